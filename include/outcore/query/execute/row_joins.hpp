// The library's joins, on keyed rows, with the kind chosen at run time.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/join/block/hash_kernel.hpp>
#include <outcore/join/block/loop_kernel.hpp>
#include <outcore/join/block/typed_join.hpp>
#include <outcore/join/cost.hpp>
#include <outcore/join/sort_merge_join.hpp>
#include <outcore/query/execute/row_rules.hpp>
#include <span>
#include <string_view>
#include <utility>

namespace outcore::detail {

struct row_join {
  join_kind kind = join_kind::inner;
  join_algorithm algorithm = join_algorithm::grace_hash;
  bool keys_are_equal = true;  // Otherwise the left one is less, which only a merge join takes.
  further_comparisons further{};
  std::array<std::size_t, 2> widths{};  // The cells that each side gives the result.
  merge_shape shape = merge_shape::plain;

  /// The cells of a keyed row, as it keeps them; empty if the side is missing.
  using side_cells = std::optional<std::string_view>;

  static side_cells cells_of(const keyed_row& side) noexcept {
    return side.cells.internals().view();
  }

  static side_cells cells_of(const std::optional<keyed_row>& side) noexcept {
    return side ? cells_of(*side) : std::nullopt;
  }

  void append_side(join_side side, side_cells cells, byte_buffer& result) const {
    if (!cells) {
      result.end_at(std::fill_n(result.room_for(widths[side]), widths[side], '\0'));
      return;
    }
    const char* start = cells->data();
    for (std::size_t count = further.kinds.size(); count > 0; --count) {
      take_cell(start);
    }
    result.append({start, cells->data() + cells->size()});
  }

  void make_row(side_cells left, side_cells right, row& result) const {
    result.clear();
    append_side(left_side, left, result.internals());
    append_side(right_side, right, result.internals());
  }
};

/// Makes each row straight from the stored bytes of a match.
class row_join_outlet final : public batch_source<row> {
 public:
  template <class Kernel>
  row_join_outlet(context& ctx, row_join settings, const std::shared_ptr<const Kernel>& kernel,
                  const stream<keyed_row>& left, const stream<keyed_row>& right)
      : settings_(std::move(settings)),
        rows_(ctx.budget(), batch_size(ctx), 0),
        join_(ctx, kernel) {
    join_.add(whole_task(join_.job(), *kernel, left, right, settings_.kind));
  }

 private:
  static row_join::side_cells cells_of(const std::byte* frame) noexcept {
    if (frame == nullptr) {
      return std::nullopt;
    }
    const char* next = as_text_view(payload_after_hash(frame)).data();
    take_cell(next);  // The key.
    return take_cell(next);
  }

  std::span<const row> produce() override {
    rows_.clear();
    join_.pull([this](std::span<const stored_row> matches) {
      std::size_t count = 0;
      for (; count < matches.size() && !rows_.full(); ++count) {
        prefetch_after(matches, count);
        add_filled(rows_, [&](row& result) {
          settings_.make_row(cells_of(matches[count][left_side]),
                             cells_of(matches[count][right_side]), result);
        });
      }
      return count;
    });
    return rows_.records();
  }

  row_join settings_;
  record_batch<row> rows_;
  block_join join_;
};

template <template <class, class, class> class Kernel, class Condition>
stream<row> join_by_blocks(context& ctx, const row_join& settings, Condition condition,
                           const stream<keyed_row>& left, const stream<keyed_row>& right) {
  auto start = [&ctx, settings,
                kernel = std::make_shared<const Kernel<keyed_row, keyed_row, Condition>>(std::move(
                    condition))](const stream<keyed_row>& first, const stream<keyed_row>& second) {
    return std::make_shared<row_join_outlet>(ctx, settings, kernel, first, second);
  };
  return make_binary<row>("a join", left, right, std::move(start));
}

/// `merge(kind)` starts the join. The kinds that yield pairs are one outer join, `widest`, of which
/// they drop some rows.
template <class Merge, class Widest>
stream<row> join_by_merging(context& ctx, const row_join& settings, const Merge& merge,
                            Widest widest) {
  if (!yields_pairs(settings.kind)) {
    return map_records<row>(ctx, settings.kind == join_kind::semi ? merge(semi) : merge(anti),
                            [settings](const keyed_row& record, const auto& emit) {
                              emit([&](row& result) {
                                settings.make_row(record.cells.internals().view(), {}, result);
                              });
                            });
  }
  return map_records<row>(ctx, merge(widest), [settings](const auto& pair, const auto& emit) {
    const row_join::side_cells left = row_join::cells_of(pair.left);
    const row_join::side_cells right = row_join::cells_of(pair.right);
    if ((left || yields_unmatched_right(settings.kind)) &&
        (right || yields_unmatched_left(settings.kind))) {
      emit([&](row& result) { settings.make_row(left, right, result); });
    }
  });
}

template <template <join_kind, class, class, class> class Algorithm, class Rule, class Widest>
stream<row> join_sorted_rows(context& ctx, const row_join& settings, const Rule& rule,
                             const std::array<stream<keyed_row>, 2>& inputs, Widest widest) {
  const auto merge = [&]<join_kind Kind>(join_kind_tag<Kind> /*kind*/) {
    return join_sorted<Algorithm, Kind>(ctx, inputs[0], inputs[1], rule);
  };
  return join_by_merging(ctx, settings, merge, widest);
}

inline stream<row> merge_rows(context& ctx, const row_join& settings,
                              const std::array<stream<keyed_row>, 2>& inputs) {
  if (settings.shape != merge_shape::plain) {
    const row_rule rule{settings.shape, settings.further};
    return settings.shape == merge_shape::as_of
               ? join_sorted_rows<as_of_join>(ctx, settings, rule, inputs, left_outer)
               : join_sorted_rows<interval_join>(ctx, settings, rule, inputs, full_outer);
  }
  const auto merge_on = [&](auto comparison) {
    const auto condition = on(key_of_row{}, comparison, key_of_row{}).where(settings.further);
    return join_sorted_rows<merge_join>(ctx, settings, condition, inputs, full_outer);
  };
  return settings.keys_are_equal ? merge_on(std::equal_to<>{}) : merge_on(std::less<>{});
}

/// Each row has the left cells, and then the right ones.
inline stream<row> join_rows(context& ctx, const row_join& settings, const stream<keyed_row>& left,
                             const stream<keyed_row>& right) {
  if (settings.algorithm == join_algorithm::sort_merge) {
    return merge_rows(ctx, settings, {left, right});
  }

  // With no predicate, a semi or anti join can stop at the first match of a frequent key.
  const auto equal = on(key_of_row{}, key_of_row{});
  if (settings.algorithm == join_algorithm::block_nested_loop) {
    return join_by_blocks<loop_kernel>(ctx, settings, equal.where(settings.further), left, right);
  }
  return settings.further.kinds.empty()
             ? join_by_blocks<hash_kernel>(ctx, settings, equal, left, right)
             : join_by_blocks<hash_kernel>(ctx, settings, equal.where(settings.further), left,
                                           right);
}

}  // namespace outcore::detail
