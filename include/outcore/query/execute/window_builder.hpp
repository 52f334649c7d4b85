// Compiles the two pipelines around a window's operator: the one that makes a state of each row,
// and the one that makes results of the states of the frames.
//
// The aggregates that have the same frame share one state, as those of a group-by do.
#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <map>
#include <outcore/query/execute/aggregate_builder.hpp>
#include <outcore/query/execute/window_operator.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

inline bool are_alike(const window_frame& left, const window_frame& right) {
  const auto is_same = [](const frame_bound& first, const frame_bound& second) {
    return first.steps == second.steps &&
           (first.value && second.value ? are_alike(*first.value, *second.value)
                                        : first.value == second.value);
  };
  return left.unit == right.unit && std::ranges::equal(left.edges, right.edges, is_same);
}

class window_builder {
 public:
  /// The last of `columns` are those of the calls. Defines them for the compiler of the pipeline
  /// that reads the window's rows. Keeps a reference to `step`.
  window_builder(const window_step& step, const query::schema& columns, compiler& reader)
      : step_(&step) {
    const std::span added = std::span(columns.internals()).last(step.calls.size());
    std::vector<std::pair<std::vector<expression_ptr>, query::schema>> calls;  // For each frame.
    for (std::size_t index = 0; index < added.size(); ++index) {
      const window_call& call = step.calls[index];
      if (!call.aggregate) {
        counters_.emplace(added[index].id, call.counter);
        continue;
      }
      const auto same = std::ranges::find_if(
          shapes_, [&](const window_frame& each) { return are_alike(each, call.frame); });
      const auto frame = static_cast<std::size_t>(same - shapes_.begin());
      if (frame == shapes_.size()) {
        shapes_.push_back(call.frame);
        calls.emplace_back();
      }
      calls[frame].first.push_back(call.aggregate);
      calls[frame].second.internals().push_back(added[index]);
    }
    for (const auto& [aggregates, results] : calls) {
      frames_.emplace_back(no_keys_, aggregates, results, reader);
    }
  }
  window_builder(const window_builder&) = delete;
  window_builder& operator=(const window_builder&) = delete;
  ~window_builder() = default;

  /// Completes the pipeline that feeds the operator, given the slots that the reader has asked for.
  /// Returns the cell of each slot in the operator's rows.
  std::vector<std::size_t> finish(const std::vector<slot>& slots, compiler& code, pipeline& feed) {
    // Each slot is first given a part of the row, and a cell within that part.
    std::vector<slot> passed;
    std::vector<std::pair<std::size_t, std::size_t>> places;
    for (const slot each : slots) {
      const auto frame = std::ranges::find_if(
          frames_, [&](const aggregate_builder& states) { return states.has_slot(each); });
      if (frame != frames_.end()) {
        places.emplace_back(2 + static_cast<std::size_t>(frame - frames_.begin()),
                            frame->add_accumulator(each, code));
      } else if (counters_.contains(each.column)) {
        places.emplace_back(1, layout_.counters.size());
        layout_.counters.push_back(counters_[each.column]);
      } else {
        places.emplace_back(0, passed.size());
        passed.push_back(each);
      }
    }

    std::vector<std::size_t> starts{0, passed.size(), passed.size() + layout_.counters.size()};
    std::vector<instruction_id> leading;
    for (std::size_t index = 0; index < frames_.size(); ++index) {
      starts.push_back(starts.back() + frames_[index].accumulators().size());
      add_frame(frames_[index], shapes_[index], code, leading);
    }
    feed.outputs = {{compile_grouped_key(step_->partition, step_->order, code),
                     code.pack(std::move(leading), passed)}};

    std::vector<std::size_t> cells;
    cells.reserve(places.size());
    for (const auto& [part, cell] : places) {
      cells.push_back(starts[part] + cell);
    }
    return cells;
  }

  /// It is complete after `finish`.
  [[nodiscard]] const window_layout& layout() const noexcept { return layout_; }

 private:
  /// Adds the cells that the operator needs for one frame, unless none of its results is wanted.
  void add_frame(const aggregate_builder& states, const window_frame& shape, compiler& code,
                 std::vector<instruction_id>& cells) {
    if (states.accumulators().empty()) {
      return;
    }
    layout_.frames.push_back({shape, states.accumulators()});
    cells.push_back(states.compile_state(code));
    for (const frame_bound& edge : shape.edges) {
      if (edge.value) {
        key_expression key = step_->order.front();
        key.value = edge.value;
        cells.push_back(code.row_key({key}, key_rule::value));
      }
    }
  }

  const window_step* step_;
  std::vector<key_expression> no_keys_;
  std::vector<window_frame> shapes_;
  std::deque<aggregate_builder> frames_;  // One for each of `shapes_`.
  std::map<column_id, window_counter> counters_;
  window_layout layout_;
};

}  // namespace outcore::detail
