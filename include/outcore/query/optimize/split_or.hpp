// The rules that get simpler conditions out of an OR.
//
//     (a.k = b.k and a.x = 1 and b.y = 2) or (a.k = b.k and a.x = 3)
//
// All branches have `a.k = b.k`, so that is taken out, and can be the key of a join. The rest
// implies `a.x = 1 or a.x = 3`, which can be tested as soon as `a` is read.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/query/expression/building.hpp>
#include <outcore/query/optimize/join_on_equality.hpp>
#include <vector>

namespace outcore::detail::logical {

inline bool are_same_test(const expression_node& left, const expression_node& right) {
  return are_alike(left, right) || (is_comparison(left.kind) && right.kind == mirrored(left.kind) &&
                                    are_alike(*left.operands[0], *right.operands[1]) &&
                                    are_alike(*left.operands[1], *right.operands[0]));
}

/// Conditions that together mean the same as `condition`: what all branches of an OR have, and then
/// the OR of the rest.
inline std::vector<expression_ptr> factors_of(const expression_ptr& condition) {
  if (condition->kind != operation::logical_or) {
    return {condition};
  }
  std::vector<std::vector<expression_ptr>> branches;
  for (const expression_ptr& branch : parts_of(condition, operation::logical_or)) {
    branches.push_back(parts_of(branch));
  }
  std::vector<expression_ptr> factors;
  for (const expression_ptr& part : branches.front()) {
    const auto is_same = [&](const expression_ptr& each) { return are_same_test(*each, *part); };
    if (std::ranges::all_of(
            branches, [&](const auto& parts) { return std::ranges::any_of(parts, is_same); })) {
      factors.push_back(part);
    }
  }
  if (factors.empty()) {
    return {condition};
  }

  std::vector<expression_ptr> rests;
  for (std::vector<expression_ptr>& parts : branches) {
    for (const expression_ptr& factor : factors) {
      std::erase_if(parts,
                    [&](const expression_ptr& each) { return are_same_test(*each, *factor); });
    }
    if (parts.empty()) {
      return factors;
    }
    rests.push_back(joined_by(parts));
  }
  factors.push_back(joined_by(rests, operation::logical_or));
  return factors;
}

/// A condition on `input` alone that follows from the OR `condition`, or null.
inline expression_ptr implied_for(const node& input, const expression_ptr& condition) {
  std::vector<expression_ptr> branches = parts_of(condition, operation::logical_or);
  for (expression_ptr& branch : branches) {
    std::vector<expression_ptr> own = parts_of(branch);
    std::erase_if(own, [&](const expression_ptr& part) {
      return !reads_only(input, *part) || !has_node(*part, is_column) || can_fail(*part);
    });
    if (own.empty()) {
      return nullptr;
    }
    branch = joined_by(own);
  }
  return joined_by(branches, operation::logical_or);
}

}  // namespace outcore::detail::logical
