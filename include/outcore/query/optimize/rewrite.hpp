// Applies the rewrite rules to a logical plan, from its leaves up.
#pragma once

#include <array>
#include <outcore/query/optimize/limit_sorts.hpp>
#include <outcore/query/optimize/push_filters.hpp>
#include <utility>
#include <vector>

namespace outcore::detail::logical {

/// A rule gets a node whose inputs have been rewritten. It returns a better node with the same
/// columns and the same rows, or null.
inline constexpr std::array rules{push_filters, limit_sorts};

inline node_ptr rewritten(node_ptr root) {
  std::vector<node_ptr> inputs;
  inputs.reserve(root->inputs.size());
  for (const node_ptr& input : root->inputs) {
    inputs.push_back(rewritten(input));
  }
  if (inputs != root->inputs) {
    root = with_inputs(*root, std::move(inputs));
  }
  for (const auto rule : rules) {
    if (node_ptr better = rule(*root)) {
      root = std::move(better);
    }
  }
  return root;
}

}  // namespace outcore::detail::logical
