// The rule that moves each part of a condition as far down as it can go, so that fewer rows are
// sorted or joined, and an index can serve it.
//
// A part that goes below a step is tested on rows that the step might have dropped. So a part that
// can be an error, as arithmetic can, stays where it was asked for.
#pragma once

#include <cstddef>
#include <outcore/query/optimize/join_on_equality.hpp>
#include <utility>
#include <vector>

namespace outcore::detail::logical {

inline node_ptr push_filter(const node_ptr& input, const expression_ptr& condition);

inline bool can_fail(const expression_node& condition) {
  return has_node(condition, [](const expression_node& each) {
    return each.kind == operation::cast || (each.function && each.function->can_fail);
  });
}

/// Whether a condition reads cells that were declared to be numbers or dates, and may not be.
inline bool checks_cells(const expression_node& condition) {
  return has_node(condition, [](const expression_node& each) {
    return is_column(each) && each.source->origin && insists(rule_for(each.type, key_rule::value));
  });
}

/// The condition with each column replaced by its value. Returns null if that would change how a
/// literal is compared, or make the condition large.
inline expression_ptr before_projection(const node& projection, const expression_ptr& condition) {
  constexpr std::size_t most_added = 64;
  const auto value_of = [&](const expression_node& column) -> const expression_ptr& {
    return projection.as<project>()->values[position_of(projection.columns, column.source->id)];
  };
  std::size_t added = 0;
  const bool must_stay = has_node(*condition, [&](const expression_node& each) {
    return is_column(each) &&
           (is_literal(value_of(each)->kind) || (added += value_of(each)->size - 1) > most_added);
  });
  return must_stay || condition->depth + added > query::deepest_expression
             ? nullptr
             : with_columns(condition, value_of);
}

/// A condition on one side can go below a join, unless the join makes nulls for that side. It must
/// also stay above the right input of an as-of join, because removing right rows changes which row
/// is the nearest.
inline node_ptr below_join(const node& top, const expression_ptr& part) {
  const join& step = *top.as<join>();
  for (const join_side side : {left_side, right_side}) {
    const bool gets_nulls = side == left_side ? yields_unmatched_right(step.kind)
                                              : yields_unmatched_left(step.kind) || step.is_as_of;
    if (!gets_nulls && reads_only(*top.inputs[side], *part)) {
      std::vector<node_ptr> inputs = top.inputs;
      inputs[side] = push_filter(inputs[side], as_named_by(*inputs[side], part));
      return with_inputs(top, std::move(inputs));
    }
  }
  return join_on_equality(top, *part);
}

/// Returns a node that has `part` somewhere below or in `top`, or null if it cannot go there.
inline node_ptr move_below(const node& top, const expression_ptr& part) {
  if (const table* const read = top.as<table>()) {
    return make({top.columns, {}, table{read->source, both(read->condition, part)}});
  }
  if (top.as<join>() != nullptr) {
    return below_join(top, part);
  }
  if (checks_cells(*part)) {
    return nullptr;
  }

  node_ptr moved;
  if (top.as<filter>() != nullptr) {
    moved = move_below(*top.inputs[0], part);
  } else if (const sort* const order = top.as<sort>();
             order != nullptr && !order->is_distinct && !order->limit) {
    moved = push_filter(top.inputs[0], part);
  } else if (const expression_ptr earlier =
                 top.as<project>() != nullptr ? before_projection(top, part) : nullptr;
             earlier && !can_fail(*earlier)) {
    moved = push_filter(top.inputs[0], earlier);
  }
  return moved ? with_inputs(top, {moved}) : nullptr;
}

/// The rows of `input` that meet `condition`. The parts of an AND keep their order where they meet.
inline node_ptr push_filter(const node_ptr& input, const expression_ptr& condition) {
  std::vector<expression_ptr> parts{condition};
  node_ptr below = input;
  expression_ptr rest;
  while (!parts.empty()) {
    const expression_ptr part = std::move(parts.back());
    parts.pop_back();
    if (part->kind == operation::logical_and) {
      parts.insert(parts.end(), part->operands.rbegin(), part->operands.rend());
    } else if (node_ptr moved = can_fail(*part) ? nullptr : move_below(*below, part)) {
      below = std::move(moved);
    } else {
      rest = both(rest, part);
    }
  }
  return rest ? on_top_of(below, filter{rest}) : below;
}

inline node_ptr push_filters(const node& top) {
  const filter* const step = top.as<filter>();
  return step != nullptr ? push_filter(top.inputs[0], step->condition) : nullptr;
}

}  // namespace outcore::detail::logical
