// Adds the results of the ranked aggregates to the rows of a group-by or of `aggregate`.
//
//     records ─┬─▶ the group-by of the other aggregates ─▶ rows with gaps ─┬─▶ rows
//              └─▶ a `ranked_column` for each field ───────────────────────┘
//
// The input is read once. Each branch has every key, in key order, so they are read side by side.
// If there are no other aggregates, the keys come from the first column.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/group/aggregate_concept.hpp>
#include <outcore/group/ranked_column.hpp>
#include <outcore/group/segmented.hpp>
#include <span>
#include <tuple>
#include <utility>

namespace outcore::detail {

template <class Set>
inline constexpr bool has_ranked = false;
template <class... Aggregates>
inline constexpr bool has_ranked<aggregate_set<Aggregates...>> =
    (ranked_aggregate<Aggregates> || ...);

template <class T, class KeyOf, class Set>
class ranked_columns;

template <class T, class KeyOf, class... Aggregates>
class ranked_columns<T, KeyOf, aggregate_set<Aggregates...>> {
  using key_type = group_key<KeyOf, T>;

 public:
  static constexpr bool has_others = !(ranked_aggregate<Aggregates> && ...);

  /// Keeps a reference to `key_of`.
  ranked_columns(context& ctx, const KeyOf& key_of, const aggregate_set<Aggregates...>& all,
                 std::optional<std::uint64_t> records)
      : ctx_(&ctx), key_of_(&key_of) {
    for_each_link([&](auto index, auto& link) {
      const auto& aggregate = all.template get<index>();
      for_each_link([&](auto /*index*/, const auto& other) {
        if constexpr (std::is_same_v<decltype(link.column), decltype(other.column)>) {
          link.column =
              other.is_owner && other.column->serves(aggregate) ? other.column : link.column;
        }
      });
      if (!link.column) {
        link.column =
            std::make_shared<typename decltype(link.column)::element_type>(ctx, aggregate, records);
        link.is_owner = true;
      }
      link.result = link.column->add_result(aggregate.fraction);
    });
  }

  /// The records of `input`, which are added to the columns as they pass. The caller must read all
  /// of them, and then call `end_input`.
  stream<T> watch(const stream<T>& input) {
    return opened_stream<T>("the input of an aggregate",
                            std::make_shared<watcher>(*this, input.open()));
  }

  void end_input() {
    for_each_column([](auto& column) { column.end_input(); });
  }

  /// Moves every column to its next group, and returns the key. Returns null after the last group.
  const key_type* next_group() {
    const key_type* key = nullptr;
    for_each_column(
        [&](auto& column) { key = column.next_group() ? std::addressof(column.key()) : nullptr; });
    return key;
  }

  /// Fills in the results of the current group. They start at member `First` of `row`.
  template <std::size_t First, class Row>
  void fill(Row& row) {
    for_each_link([&](auto index, const auto& link) {
      std::get<First + index>(row) = link.column->result_at(link.result);
    });
  }

 private:
  /// Where an aggregate gets its result. Several may share a column, of which one is the owner.
  template <class Aggregate>
  struct link_for {
    std::shared_ptr<ranked_column<key_type, Aggregate>> column;
    std::size_t result = 0;
    bool is_owner = false;
  };

  class watcher final : public batch_source<T> {
   public:
    watcher(ranked_columns& owner, std::shared_ptr<batch_source<T>> source)
        : owner_(&owner), input_(*owner.ctx_, std::move(source)) {}

   private:
    /// A whole array arrives as one batch. Pass on a piece at a time, so that it stays in the
    /// cache.
    std::span<const T> produce() override {
      std::span<const T> piece = input_.peek();
      piece = piece.first(std::min(piece.size(), divide_up(256_KiB, sizeof(T))));
      input_.consume_before(piece.data() + piece.size());
      owner_->for_each_column([&](auto& column) { column.add(piece, *owner_->key_of_); });
      return piece;
    }

    ranked_columns* owner_;
    batch_feed<T> input_;
  };

  /// Calls `visit(index, link)` for each ranked aggregate.
  template <std::size_t Index = 0, class Visitor>
  void for_each_link(const Visitor& visit) {
    if constexpr (Index < sizeof...(Aggregates)) {
      if constexpr (ranked_aggregate<std::tuple_element_t<Index, std::tuple<Aggregates...>>>) {
        visit(std::integral_constant<std::size_t, Index>{}, std::get<Index>(links_));
      }
      for_each_link<Index + 1>(visit);
    }
  }

  template <class Visitor>
  void for_each_column(const Visitor& visit) {
    for_each_link([&](auto /*index*/, const auto& link) {
      if (link.is_owner) {
        visit(*link.column);
      }
    });
  }

  context* ctx_;
  const KeyOf* key_of_;
  std::tuple<link_for<Aggregates>...> links_;
};

/// The rows of a group-by that has ranked aggregates.
template <class Grouping>
class ranked_rows final : public batch_source<typename Grouping::row> {
  using row = typename Grouping::row;
  using input = typename Grouping::input;
  using columns = ranked_columns<input, decltype(Grouping::key), decltype(Grouping::aggregates)>;

 public:
  /// Reads all of `records`. `group_others(stream)` must start the group-by of the other
  /// aggregates.
  template <class GroupOthers>
  ranked_rows(context& ctx, std::shared_ptr<const Grouping> grouping, const stream<input>& records,
              const GroupOthers& group_others)
      : grouping_(std::move(grouping)),
        columns_(ctx, grouping_->key, grouping_->aggregates, records.size_hint()),
        rows_(ctx.budget(), batch_size(ctx), 0) {
    const stream<input> watched = columns_.watch(records);
    if constexpr (columns::has_others) {
      others_.emplace(ctx, group_others(watched));
    } else {
      for_each_batch(watched, [](std::span<const input> /*batch*/) {});
    }
    columns_.end_input();
  }

 private:
  std::span<const row> produce() override {
    rows_.clear();
    while (!rows_.full()) {
      const auto* const key = columns_.next_group();
      if (key == nullptr) {
        break;
      }
      row next = row_with_gaps(*key);
      columns_.template fill<1>(next);
      rows_.add_copy(next);
    }
    return rows_.records();
  }

  row row_with_gaps([[maybe_unused]] const typename Grouping::key_type& key) {
    if constexpr (columns::has_others) {
      const std::span<const row> unread = others_->peek();
      if (unread.empty() || compare_owned(std::get<0>(unread.front()), key) != 0) {
        fail<format_error>({"the groups of a group-by do not agree: ", changing_key});
      }
      others_->consume_before(unread.data() + 1);
      return unread.front();
    } else {
      return grouping_->aggregates.finish(grouping_->aggregates.start(), key);
    }
  }

  std::shared_ptr<const Grouping> grouping_;
  columns columns_;
  record_batch<row> rows_;
  std::optional<batch_feed<row>> others_;
};

}  // namespace outcore::detail
