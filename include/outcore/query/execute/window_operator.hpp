// The operator for window functions: one pass over rows that are sorted by partition and order.
//
// A row waits in a queue until all of its frames have their results. For a frame that ends at the
// current row, that takes one more row. For a frame that ends with the partition, the whole
// partition waits, and spills if it must.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <outcore/query/execute/frame_aggregator.hpp>
#include <outcore/query/execute/row_orders.hpp>
#include <outcore/query/expression/window.hpp>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// What the records of a window's input hold, and the rows of its output.
///
/// An input record has a `grouped_key` of its partition and its order. For each frame it has a
/// cell with the row's partial aggregate, and a cell with the key of each RANGE bound with an
/// offset. The cells that are passed on come last. An output row has those, then the counters, and
/// then the state of each frame.
struct window_layout {
  struct frame {
    window_frame shape;
    std::vector<accumulator> accumulators;
  };

  std::vector<frame> frames;
  std::vector<window_counter> counters;
};

class window_rows final : public batch_source<row> {
 public:
  window_rows(context& ctx, window_layout layout, const stream<keyed_row>& records)
      : layout_(std::move(layout)),
        waiting_(ctx),
        copies_(ctx.budget(), 0, "the rows of a window"),
        rows_(ctx.budget(), batch_size(ctx), 0),
        input_(ctx, records.open()) {
    for (const auto& [shape, accumulators] : layout_.frames) {
      frames_.emplace_back(ctx, accumulators, !shape.edges[0].is_open(), shape.may_end_early);
    }
  }

 private:
  std::span<const row> produce() override {
    rows_.clear();
    while (!rows_.full()) {
      if (!waiting_.empty() && std::ranges::all_of(frames_, &frame_aggregator::has_result)) {
        add_filled(rows_, [this](row& result) { take_row(result.internals()); });
      } else if (const std::span<const keyed_row> unread = input_.peek(); !unread.empty()) {
        add(unread.front());
        input_.consume_before(unread.data() + 1);
      } else if (waiting_.empty()) {
        break;
      } else {
        input_.close();
        end_partition();
      }
    }
    return rows_.records();
  }

  void take_row(byte_buffer& cells) {
    cells.assign(waiting_.front().content.view());
    waiting_.pop();
    for (frame_aggregator& frame : frames_) {
      frame.take_result(cells);
    }
  }

  void end_partition() {
    for (frame_aggregator& frame : frames_) {
      frame.end_partition();
    }
    counts_ = {};
  }

  [[nodiscard]] std::uint64_t& count(window_counter which) noexcept {
    return counts_[static_cast<std::size_t>(which)];
  }

  /// Moves the counters on to the row with this key.
  void count_row(const keyed_row& record) {
    using enum window_counter;
    if (count(row_number) > 0 && group_of_row{}(record) != group_of_row{}(previous_)) {
      end_partition();
    }
    if (++count(row_number) == 1 || record.key.view() != previous_.key.view()) {
      previous_.key = record.key;
      count(rank) = count(row_number);
      ++count(dense_rank);
    }
  }

  void add(const keyed_row& record) {
    const std::string_view cells = record.cells.internals().view();
    if (const std::size_t size = record.key.size() + cells.size(); size > 256) [[unlikely]] {
      constexpr std::size_t copies_a_frame = 4;
      copies_.resize(std::max(copies_.size(), size * (2 + (copies_a_frame * frames_.size()))));
    }
    count_row(record);
    const char* next = cells.data();
    for (std::size_t index = 0; index < frames_.size(); ++index) {
      add_to_frame(frames_[index], layout_.frames[index].shape, record, next);
    }

    passed_.assign({next, cells.data() + cells.size()});
    for (const window_counter which : layout_.counters) {
      std::array<char, line_speller::longest> digits{};
      append_cell(passed_,
                  {digits.data(),
                   std::to_chars(digits.data(), digits.data() + digits.size(), count(which)).ptr});
    }
    waiting_.push(window_entry::of("", passed_.view()));
  }

  /// Takes the frame's cells from `next`.
  void add_to_frame(frame_aggregator& frame, const window_frame& shape, const keyed_row& record,
                    const char*& next) {
    // For ROWS and GROUPS, a place is the number of the row or group in big-endian form. An offset
    // is added, so that the start of a frame is never negative.
    const std::uint64_t here = (std::uint64_t{1} << 62U) + count(shape.unit == frame_unit::rows
                                                                     ? window_counter::row_number
                                                                     : window_counter::dense_rank);
    std::array<std::uint64_t, 3> numbers{0, 0, big_endian(here)};
    std::array edges{frame_aggregator::open_start, frame_aggregator::open_end};
    const std::string_view state = take_cell(next);
    for (std::size_t side = 0; side < edges.size(); ++side) {
      if (const frame_bound& edge = shape.edges[side]; edge.value) {
        edges[side] = take_cell(next);
      } else if (edge.steps) {
        numbers[side] = big_endian(here + static_cast<std::uint64_t>(*edge.steps));
        edges[side] = as_text_view(bytes_of(numbers[side]));
      }
    }
    frame.add(
        shape.unit == frame_unit::range ? order_of_row(record) : as_text_view(bytes_of(numbers[2])),
        state, edges[0], edges[1]);
  }

  window_layout layout_;
  std::deque<frame_aggregator> frames_;
  queue<window_entry> waiting_;
  std::array<std::uint64_t, 3> counts_{};  // By `window_counter`.
  keyed_row previous_;                     // Only its key is set.
  byte_buffer passed_;
  memory_reservation copies_;  // For the buffers above, if rows are large.
  record_batch<row> rows_;
  batch_feed<keyed_row> input_;
};

}  // namespace outcore::detail
