// A physical plan: a tree of stages, each with its algorithm chosen and its expressions compiled.
#pragma once

#include <functional>
#include <outcore/query/logical/logical_plan.hpp>
#include <outcore/query/optimize/planner.hpp>
#include <span>
#include <string>
#include <vector>

namespace outcore::detail {

using row_streams = std::span<const stream<row>>;

struct stage {
  std::vector<stage> inputs{};

  /// Returns the stage's rows, given those of its inputs. It reads nothing yet.
  std::function<stream<row>(const execution_ptr&, row_streams)> connect{};

  /// Set if the stage reads the rows of this shared source. Exactly one of the stages that share a
  /// source has that source as its input.
  const logical::node* shares = nullptr;

  // The rest is set only in a plan that is to be explained.

  std::string description{};
  std::function<step_cost()> cost{};
  bool spills = false;
  bool stops_early = false;
  std::function<void()> drop_cache{};  // Empties the buffer pool of a stage that reads tables.

  [[nodiscard]] stream<row> open(const execution_ptr& run) const {
    std::vector<stream<row>> opened;
    opened.reserve(inputs.size());
    for (const stage& input : inputs) {
      opened.push_back(input.open(run));
    }
    return connect(run, opened);
  }
};

}  // namespace outcore::detail
