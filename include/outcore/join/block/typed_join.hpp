// The output end of a hash or loop join, which turns matches into rows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/join/block/block_join.hpp>
#include <outcore/join/block/stream_input.hpp>
#include <outcore/join/output/join_source.hpp>
#include <outcore/join/output/row_batch.hpp>
#include <outcore/join/output/row_pieces.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

constexpr wanted_rows rows_wanted_by(join_kind kind) noexcept {
  return {.pairs = yields_pairs(kind),
          .unmatched = {yields_unmatched_left(kind), yields_unmatched_right(kind)},
          .matched = {kind == join_kind::semi, false}};
}

/// The task of joining all of two inputs.
template <class Kernel, class Left, class Right>
join_task whole_task(join_job& job, const Kernel& kernel, const stream<Left>& left,
                     const stream<Right>& right, join_kind kind) {
  join_task task;
  task.inputs[left_side].live =
      std::make_shared<stream_input<Left, left_side, Kernel>>(job, kernel, left);
  task.inputs[right_side].live =
      std::make_shared<stream_input<Right, right_side, Kernel>>(job, kernel, right);
  task.wanted = rows_wanted_by(kind);
  task.may_partition = kernel.traits().hashes;
  return task;
}

/// Prefetches the records of a match some way after `index`. That pays because another core was the
/// last to touch them.
inline void prefetch_after(std::span<const stored_row> matches, std::size_t index) noexcept {
  constexpr std::size_t lookahead = 24;
  const stored_row& later = matches[std::min(index + lookahead, matches.size() - 1)];
  __builtin_prefetch(later[left_side]);
  __builtin_prefetch(later[right_side]);
}

template <join_kind Kind, class Left, class Right, class Row = join_row<Kind, Left, Right>>
class block_join_outlet final : public batch_source<Row> {
 public:
  template <class Kernel>
  block_join_outlet(context& ctx, const std::shared_ptr<const Kernel>& kernel,
                    const stream<Left>& left, const stream<Right>& right)
      : rows_(ctx), pieces_(ctx, *this, traded_), join_(ctx, kernel) {
    if constexpr (fixed_size_record<Row>) {
      join_.job().make_rows = &make_rows;
    }
    join_.add(whole_task(join_.job(), *kernel, left, right, Kind));
  }

  piece_source<Row>* as_pieces() noexcept override {
    if constexpr (fixed_size_record<Row>) {
      return &pieces_;
    } else {
      return nullptr;
    }
  }

 private:
  template <class T>
  static auto side_of(const std::byte* record) noexcept {
    if constexpr (fixed_size_record<T>) {
      return object_side<T>{reinterpret_cast<const T*>(record)};
    } else {
      return encoded_side<T>{record == nullptr ? std::nullopt
                                               : std::optional(payload_after_hash(record))};
    }
  }

  static made_rows make_rows(std::span<const stored_row> matches, std::span<std::byte> room) {
    const std::size_t count = std::min(matches.size(), room.size() / sizeof(Row));
    std::byte* rows = room.data();
    for (const stored_row& match : matches.first(count)) {
      row_batch<Kind, Left, Right>::construct(std::exchange(rows, rows + sizeof(Row)),
                                              side_of<Left>(match[left_side]),
                                              side_of<Right>(match[right_side]));
    }
    return {count, count * sizeof(Row)};
  }

  std::span<const Row> produce() override {
    rows_.clear();
    std::size_t traded = 0;
    join_.pull([&](std::span<const stored_row> matches) {
      if (traded = join_.trade_rows(traded_).count; traded > 0) {
        return traded;
      }
      const std::size_t heap = join_.job().largest_decoded();
      std::size_t count = 0;
      for (; count < matches.size() && !rows_.full(); ++count) {
        prefetch_after(matches, count);
        rows_.add(side_of<Left>(matches[count][left_side]),
                  side_of<Right>(matches[count][right_side]), heap);
      }
      return count;
    });
    return traded > 0 ? as_records<Row>(traded_.bytes().first(traded * sizeof(Row))) : rows_.rows();
  }

  row_batch<Kind, Left, Right> rows_;  // The rows that the caller has built.
  memory_block traded_;                // The rows that a worker has built.
  row_pieces<Row> pieces_;
  block_join join_;
};

template <join_kind Kind, class Kernel, class Left, class Right>
stream<join_row<Kind, Left, Right>> make_block_join(context& ctx, stream<Left> left,
                                                    stream<Right> right,
                                                    std::shared_ptr<const Kernel> kernel) {
  return make_join<Kind>(
      std::move(left), std::move(right),
      [&ctx, kernel = std::move(kernel)](const stream<Left>& first, const stream<Right>& second) {
        return std::make_shared<block_join_outlet<Kind, Left, Right>>(ctx, kernel, first, second);
      });
}

}  // namespace outcore::detail
