// What the stage of one step needs from the lowering: the stages of its inputs, and the estimates.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <outcore/query/execute/bloom_filter.hpp>
#include <outcore/query/optimize/cost_model.hpp>
#include <outcore/query/plan/stage.hpp>
#include <outcore/query/plan/step_names.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// A stage whose rows have the wanted slots among their cells.
struct cell_source {
  stage rows;
  std::vector<std::size_t> cells{};  // For each slot, its cell. Empty if they are in order.
};

/// A pipeline, and the stage that it reads.
struct pipeline_feed {
  stage input;
  pipeline_ptr steps;
};

/// Compiles the outputs of a pipeline.
using output_maker = std::function<void(compiler&, pipeline&)>;

/// A stage refers to its maker only in its `cost` function.
class stage_maker {
 public:
  /// Set `shows_steps` to explain or analyse the plan. Nothing is then fused, so that each step has
  /// a stage with its own description, rows and time.
  stage_maker(context& ctx, const query::run_options& options, bool shows_steps)
      : planning_(ctx, options), costs_(planning_), shows_steps_(shows_steps) {}
  stage_maker(const stage_maker&) = delete;
  stage_maker& operator=(const stage_maker&) = delete;
  virtual ~stage_maker() = default;

  /// The stage whose rows have one cell for each of `wanted`. Set `leave_plan` for the final
  /// output, where empty strings become null.
  virtual stage rows_of(const logical::node& top, const std::vector<slot>& wanted,
                        bool leave_plan) = 0;

  /// The pipeline that makes the outputs of `add_outputs` from the rows of `top`.
  virtual pipeline_feed feed_from(const logical::node& top, const output_maker& add_outputs) = 0;

  [[nodiscard]] planner& planning() noexcept { return planning_; }
  [[nodiscard]] cost_model& costs() noexcept { return costs_; }
  [[nodiscard]] bool shows_steps() const noexcept { return shows_steps_; }

  /// The Bloom filter with this name in the plan.
  const bloom_ptr& bloom(std::uint64_t name) {
    bloom_ptr& filter = (*blooms_)[name];
    filter = filter ? filter : std::make_shared<bloom_filter>();
    return filter;
  }

  /// All Bloom filters of the plan. They are complete when the plan is.
  [[nodiscard]] const auto& blooms() const noexcept { return blooms_; }

  /// The bytes that the programs of all joins of the plan take. The sum is complete when the plan
  /// is.
  [[nodiscard]] const auto& join_memory() const noexcept { return join_memory_; }

  /// `made`, with what EXPLAIN says about it.
  stage described(stage made, const logical::node& top, const std::vector<slot>& wanted) {
    if (shows_steps_) {
      made.description = made.description.empty() ? describe_step(top, wanted) : made.description;
      made.cost = [this, &top, wanted] { return costs_.cost_of(top, wanted); };
    }
    return made;
  }

 private:
  using bloom_map = std::map<std::uint64_t, bloom_ptr>;

  planner planning_;
  cost_model costs_;
  bool shows_steps_;
  std::shared_ptr<bloom_map> blooms_ = std::make_shared<bloom_map>();
  std::shared_ptr<std::size_t> join_memory_ = std::make_shared<std::size_t>();
};

/// The inputs of a stage that has just one.
inline std::vector<stage> one_input(stage input) {
  std::vector<stage> inputs;
  inputs.push_back(std::move(input));
  return inputs;
}

/// The slots of `to` that are in the same positions as `wanted` is in `from`.
inline std::vector<slot> by_position(std::vector<slot> wanted, const query::schema& from,
                                     const query::schema& to) noexcept {
  for (slot& each : wanted) {
    each.column = to.internals()[position_of(from, each.column)].id;
  }
  return wanted;
}

}  // namespace outcore::detail
