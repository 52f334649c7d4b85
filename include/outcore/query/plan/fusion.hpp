// Tells the lowering which steps of a plan can be fused into a pipeline, and which need no work of
// their own at all.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <outcore/query/execute/aggregate_builder.hpp>
#include <outcore/query/optimize/cost_model.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Whether `top` is an operator that gives states, from which a pipeline computes its columns.
inline bool yields_states(const logical::node& top) noexcept {
  return top.as<logical::aggregate>() != nullptr || top.as<logical::window>() != nullptr;
}

/// Whether `top` needs a pipeline: a filter, a projection, or a step that `yields_states`.
inline bool is_in_pipeline(const logical::node& top) noexcept {
  return logical::condition_of(top) || top.as<logical::bloom_test>() != nullptr ||
         top.as<logical::project>() != nullptr || yields_states(top);
}

/// If `top` is a projection that only picks the wanted columns, the slots of its input.
inline std::optional<std::vector<slot>> picked_by(const logical::node& top,
                                                  std::vector<slot> wanted) {
  const auto* const step = top.as<logical::project>();
  for (slot& each : wanted) {
    const expression_node* const value =
        step != nullptr ? step->values[position_of(top.columns, each.column)].get() : nullptr;
    if (value == nullptr || !is_column(*value)) {
      return std::nullopt;
    }
    each.column = value->source->id;
  }
  return step != nullptr ? std::optional(std::move(wanted)) : std::nullopt;
}

/// Whether the stage of `top` yields its cells in the order of `wanted`. A join yields the left
/// cells before the right ones, and shared rows have every cell that any of their uses wants. Other
/// operators yield cells in the wanted order.
inline bool is_in_order(const logical::node& top, const std::vector<slot>& wanted) noexcept {
  if (top.as<logical::shared>() != nullptr) {
    return false;
  }
  return top.as<logical::join>() == nullptr || std::ranges::is_sorted(wanted, {}, [&](slot each) {
           return cost_model::side_of(top, each);
         });
}

/// Adds a filter or a projection to a pipeline. Returns the levels that it adds to expressions.
inline std::size_t fuse(const logical::node& top, compiler& code,
                        std::vector<const logical::node*>& filters) {
  const auto* const step = top.as<logical::project>();
  if (step == nullptr) {
    filters.push_back(&top);
    return 0;
  }
  std::size_t depth = 0;
  for (std::size_t index = 0; index < step->values.size(); ++index) {
    code.define_column(top.columns.internals()[index].id, step->values[index]);
    depth = std::max<std::size_t>(depth, step->values[index]->depth);
  }
  return depth;
}

/// If all wanted cells can be decoded from the key of the distinct `top`, they need not be stored
/// beside that key. In that case this returns an equivalent group-by, and otherwise null.
inline logical::node_ptr as_groups(const logical::node& top, const std::vector<slot>& wanted) {
  const std::vector<key_expression>& keys = top.as<logical::sort>()->keys;
  query::schema columns;
  for (const key_expression& key : keys) {
    if (!is_column(*key.value) || !aggregate_builder::is_spelled(key) ||
        keys.size() > aggregate_builder::most_spelled) {
      return nullptr;
    }
    columns.internals().push_back(*key.value->source);
  }
  const auto is_key = [&](slot each) {
    return !each.is_line && position_of(columns, each.column) < columns.size();
  };
  return !keys.empty() && std::ranges::all_of(wanted, is_key)
             ? logical::make({columns, top.inputs, logical::aggregate{keys, {}}})
             : nullptr;
}

}  // namespace outcore::detail
