// Fills in the report of a plan: the estimates, and the rows, I/O and time of each step in a run.
//
// Time is charged to the step whose code is running. I/O cannot be charged that way, because
// workers read ahead and write behind while the caller is in another step. So temporary I/O is
// charged to the step that ran last among those that can spill, and reads of tables to the step
// that ran last among those that read tables. All other I/O is charged to the root step, which in
// that case is a change to a table.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/query/plan/plan_report.hpp>
#include <outcore/query/plan/stage.hpp>
#include <outcore/stream/operator_source.hpp>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Appends the estimates of `step` and of all steps below it to `steps`. `wanted` is the share of
/// the step's rows that are read before a later limit stops the plan. A step that can spill reads
/// all of its input, whatever that share is.
inline void add_steps(const stage& step, std::size_t depth, double wanted,
                      std::vector<query::plan_step>& steps) {
  const step_cost cost = step.cost();
  const double done = step.spills ? 1 : wanted;
  steps.push_back({step.description, depth, {cost.rows * wanted, cost.bytes * done}});
  for (const stage& input : step.inputs) {
    const double passed = step.stops_early ? cost.rows / std::max(1.0, input.cost().rows) : 1;
    add_steps(input, depth + 1, done * passed, steps);
  }
}

inline query::plan_report estimate_steps(const stage& root, const planner& planning) {
  query::plan_report report;
  add_steps(root, 0, 1, report.steps);
  report.page_size = planning.page_size();
  for (query::plan_step& step : report.steps) {
    step.estimated.pages /= static_cast<double>(report.page_size);
  }
  return report;
}

class step_meter {
 public:
  /// Runs the plan `root`, discards its rows, and adds the measurements to `report`. The report
  /// must come from `estimate_steps` for the same plan.
  static void run(const stage& root, const execution_ptr& run, query::plan_report& report) {
    step_meter meter(run->ctx(), report);
    const stream<row> rows = meter.open(root, run);
    meter.last_ = meter.read_counters();
    for (const auto source = rows.open(); !source->next().empty();) {
    }
    meter.settle();
    report.is_measured = true;
  }

 private:
  using clock = std::chrono::steady_clock;

  class metered_source final : public batch_source<row> {
   public:
    metered_source(step_meter& meter, std::size_t step, const stream<row>& rows)
        : meter_(&meter), step_(step), source_(meter.within(step, [&] { return rows.open(); })) {}

   private:
    std::span<const row> produce() override {
      const std::span<const row> rows = meter_->within(step_, [&] { return source_->next(); });
      meter_->figures(step_).rows += static_cast<double>(rows.size());
      if (rows.empty()) {
        meter_->reader_ = meter_->reader_ == step_ ? 0 : meter_->reader_;
        meter_->spiller_ = meter_->spiller_ == step_ ? 0 : meter_->spiller_;
      }
      return rows;
    }

    step_meter* meter_;
    std::size_t step_;
    std::shared_ptr<batch_source<row>> source_;
  };

  struct reading {
    std::uint64_t spilled;
    std::uint64_t read;
    std::uint64_t written;
    clock::time_point time;
  };

  step_meter(context& ctx, query::plan_report& report) : ctx_(&ctx), report_(&report) {}

  stream<row> open(const stage& step, const execution_ptr& run) {
    const std::size_t index = stages_.size();
    stages_.push_back(&step);
    if (step.drop_cache) {
      step.drop_cache();
    }
    std::vector<stream<row>> inputs;
    inputs.reserve(step.inputs.size());
    for (const stage& input : step.inputs) {
      inputs.push_back(open(input, run));
    }
    const auto start = [this, index](const stream<row>& rows) {
      return std::make_shared<metered_source>(*this, index, rows);
    };
    return make_unary<row>("a query", step.connect(run, inputs), start, true);
  }

  template <class Action>
  std::invoke_result_t<const Action&> within(std::size_t step, const Action& action) {
    const std::size_t outer = running_;
    switch_to(step);
    auto result = action();
    switch_to(outer);
    return result;
  }

  void switch_to(std::size_t step) {
    settle();
    running_ = step;
    spiller_ = stages_[step]->spills ? step : spiller_;
    reader_ = stages_[step]->drop_cache ? step : reader_;
  }

  [[nodiscard]] query::step_figures& figures(std::size_t step) const noexcept {
    return report_->steps[step].measured;
  }

  [[nodiscard]] reading read_counters() const noexcept {
    const counters& counts = ctx_->internals().counters;
    return {counts.bytes_read + counts.bytes_written, counts.database_bytes_read,
            counts.database_bytes_written, clock::now()};
  }

  /// Charges the I/O and the time since the previous call to the steps, as the top of this file
  /// describes.
  void settle() {
    const auto in_pages = [this](std::uint64_t bytes) {
      return static_cast<double>(bytes) / static_cast<double>(report_->page_size);
    };
    const reading before = std::exchange(last_, read_counters());
    figures(spiller_).pages += in_pages(last_.spilled - before.spilled);
    figures(reader_).pages += in_pages(last_.read - before.read);
    figures(0).pages += in_pages(last_.written - before.written);
    figures(running_).seconds += std::chrono::duration<double>(last_.time - before.time).count();
  }

  context* ctx_;
  query::plan_report* report_;
  reading last_{};
  std::vector<const stage*> stages_;  // In the order of the report.
  std::size_t running_ = 0;
  std::size_t spiller_ = 0;
  std::size_t reader_ = 0;
};

}  // namespace outcore::detail
