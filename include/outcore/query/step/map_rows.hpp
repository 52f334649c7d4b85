// The loop of every step that takes one record at a time and makes at most one of it.
#pragma once

#include <cstddef>
#include <memory>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/query/step/node.hpp>
#include <outcore/record/record_batch.hpp>
#include <outcore/stream/batch_feed.hpp>
#include <outcore/stream/operator_source.hpp>
#include <span>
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

/// `step(run, input, emit)` may call `emit` once, with a function that overwrites an `Output`. That
/// may borrow from `input`, if it always does: a batch is made of one batch of the input.
template <class Output, class Input, class Step>
class mapped_source final : public batch_source<Output> {
 public:
  mapped_source(execution_ptr run, const stream<Input>& input, Step step)
      : run_(std::move(run)),
        step_(std::move(step)),
        batch_(run_->ctx().budget(), batch_size(run_->ctx()), 0),
        input_(run_->ctx(), input.open()) {}

 private:
  std::span<const Output> produce() override {
    batch_.clear();
    const auto emit = [this](const auto& fill) { add_filled(batch_, fill); };
    while (batch_.records().empty() && !batch_.full() && !input_.peek().empty()) {
      const Input* next = input_.peek().data();
      const Input* const end = next + input_.peek().size();
      for (; next != end && !batch_.full(); ++next) {
        step_(*run_, *next, emit);
      }
      input_.consume_before(next);
    }
    return batch_.records();
  }

  execution_ptr run_;
  Step step_;
  record_batch<Output> batch_;
  batch_feed<Input> input_;
};

/// Each traversal has a copy of `step`. The size hint is that of the input.
template <class Output, class Input, class Step>
stream<Output> map_records(execution_ptr run, const stream<Input>& input, Step step) {
  auto start = [run = std::move(run), step = std::move(step)](const stream<Input>& records) {
    return std::make_shared<mapped_source<Output, Input, Step>>(run, records, step);
  };
  return make_unary<Output>("a query", input, std::move(start), true);
}

/// The same for rows of `width` cells, which `step` gets as a `split_row`.
template <class Output, class Step>
stream<Output> map_rows(execution_ptr run, const stream<row>& input, std::size_t width, Step step) {
  auto split = [step = std::move(step), cells = split_row(width)](
                   execution& shared, const row& next, const auto& emit) mutable {
    cells.load(next);
    step(shared, cells, emit);
  };
  return map_records<Output>(std::move(run), input, std::move(split));
}

/// The same cells in another order.
inline stream<row> pick_cells(execution_ptr run, const stream<row>& input,
                              const std::vector<std::size_t>& places) {
  auto pick = [places](execution& /*run*/, const split_row& cells, const auto& emit) {
    emit([&](row& picked) {
      picked.clear();
      for (const std::size_t place : places) {
        picked.push_back(cells[place]);
      }
    });
  };
  return map_rows<row>(std::move(run), input, places.size(), std::move(pick));
}

}  // namespace outcore::detail
