// Reshapes records one at a time on the caller's thread, where an operator's output has to become
// rows. Anything that computes belongs in a pipeline instead.
#pragma once

#include <cstddef>
#include <cstdint>
#include <outcore/csv/row_cursor.hpp>
#include <outcore/record/record_batch.hpp>
#include <outcore/record/row.hpp>
#include <outcore/stream/batch_feed.hpp>
#include <outcore/stream/operator_source.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

[[gnu::always_inline]] inline std::size_t heap_owned_by(const row& cells) noexcept {
  return cells.internals().heap();
}

/// Overwrites an old record of `batch` by `fill`, and counts what that allocates.
template <class T, class Fill>
[[gnu::always_inline]] inline void add_filled(record_batch<T>& batch, const Fill& fill) {
  std::size_t added = 0;
  batch.add([&](T& record) {
    const std::size_t before = heap_owned_by(record);
    fill(record);
    added = heap_owned_by(record) - before;
    return added;
  });
  batch.reserve_for(added);
}

/// `step(input, emit)` may call `emit` once, with a function that overwrites an `Output`. Each
/// output batch is made from one input batch, so that function may make the output refer to the
/// bytes of `input`. It must then do so for every record.
template <class Output, class Input, class Step>
class mapped_source final : public batch_source<Output> {
 public:
  mapped_source(context& ctx, const stream<Input>& input, Step step, bool keeps_rows)
      : step_(std::move(step)),
        keeps_rows_(keeps_rows),
        batch_(ctx.budget(), batch_size(ctx), 0),
        input_(ctx, input.open()) {}

  bool offers_frames() noexcept override { return keeps_rows_ && input_.source().offers_frames(); }

 private:
  byte_span produce_frames(std::size_t most) override { return input_.source().next_frames(most); }

  std::span<const Output> produce() override {
    batch_.clear();
    const auto emit = [this](const auto& fill) { add_filled(batch_, fill); };
    while (batch_.records().empty() && !batch_.full() && !input_.peek().empty()) {
      const Input* next = input_.peek().data();
      const Input* const end = next + input_.peek().size();
      for (; next != end && !batch_.full(); ++next) {
        step_(*next, emit);
      }
      input_.consume_before(next);
    }
    return batch_.records();
  }

  Step step_;
  bool keeps_rows_;
  record_batch<Output> batch_;
  batch_feed<Input> input_;
};

/// Each traversal has a copy of `step`. The size hint is that of the input. Set `keeps_rows` if
/// `step` only drops the key of a keyed row. Frames can then bypass it.
template <class Output, class Input, class Step>
stream<Output> map_records(context& ctx, const stream<Input>& input, Step step,
                           bool keeps_rows = false) {
  auto start = [&ctx, step = std::move(step), keeps_rows](const stream<Input>& records) {
    return make_shared_as<batch_source<Output>, mapped_source<Output, Input, Step>>(
        ctx, records, step, keeps_rows);
  };
  return make_unary<Output>("a query", input, std::move(start), true);
}

/// The cells of one row at a time, by their index. It refers to the row.
class split_row {
 public:
  explicit split_row(std::size_t width = 0) : cells_(width) {}

  /// `stored` must have at least `size()` cells, in the form that a `row` keeps.
  [[gnu::always_inline]] void load(const char* stored) noexcept {
    start_ = stored;
    for (std::string_view& cell : cells_) {
      cell = take_cell(stored);
    }
  }

  [[nodiscard]] std::size_t size() const noexcept { return cells_.size(); }
  std::string_view operator[](std::size_t index) const noexcept { return cells_[index]; }

  /// The first cells, in the form that a `row` keeps.
  [[nodiscard]] std::string_view first(std::size_t count) const noexcept {
    return {start_, count == 0 ? start_ : cells_[count - 1].data() + cells_[count - 1].size()};
  }

 private:
  std::vector<std::string_view> cells_;
  const char* start_ = nullptr;
};

/// Picks some cells of rows that a program has made, and checks that each row has `width`.
/// `selected` may include `csv::line_number`, for which rows count from 1.
inline stream<row> select_checked(context& ctx, const stream<row>& rows, const std::string& name,
                                  std::size_t width, std::vector<std::size_t> selected) {
  auto select = [=, selected = std::move(selected), cells = split_row(width),
                 line = std::uint64_t{0}](const row& next, const auto& emit) mutable {
    if (++line; next.size() != width) {
      fail<format_error>({place_in(name, line, 0), ": the row has ", next.size(),
                          " cells, but the schema has ", width, " columns"});
    }
    cells.load(next.internals().data());
    emit([&](row& picked) {
      picked.clear();
      for (const std::size_t column : selected) {
        column == csv::line_number ? picked.push_back(std::to_string(line))
                                   : picked.push_back(cells[column]);
      }
    });
  };
  return map_records<row>(ctx, rows, std::move(select));
}

}  // namespace outcore::detail
