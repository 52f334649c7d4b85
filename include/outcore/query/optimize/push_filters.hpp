// The rule that moves each part of a condition as far down as it can go, so that fewer rows are
// sorted or joined, and an index can serve it.
//
// A part that goes below a step is tested on rows that the step might have dropped. A `query::plan`
// promises to run its steps in the order that its author gave. So in such a plan, a part that can
// fail, as arithmetic can, is not moved. SQL promises no such order, so there every part may move.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/query/logical/building_nodes.hpp>
#include <outcore/query/optimize/filter_safety.hpp>
#include <outcore/query/optimize/split_or.hpp>
#include <utility>
#include <vector>

namespace outcore::detail::logical {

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

class filter_pusher {
 public:
  explicit filter_pusher(bool is_sql) noexcept : is_sql_(is_sql) {}

  /// The rows of `input` that meet `condition`. Parts of an AND that end up in the same filter keep
  /// their order.
  [[nodiscard]] node_ptr push(node_ptr input, const expression_ptr& condition) const {
    expression_ptr rest;
    for (const expression_ptr& whole : parts_of(condition)) {
      for (const expression_ptr& part : is_sql_ ? factors_of(whole) : std::vector{whole}) {
        if (node_ptr moved = may_move(*part) ? move_below(*input, part) : nullptr) {
          input = std::move(moved);
        } else {
          rest = both(rest, part);
        }
      }
    }
    return rest ? on_top_of(input, filter{rest}) : input;
  }

 private:
  [[nodiscard]] bool may_move(const expression_node& part) const {
    return is_sql_ || !can_fail(part);
  }

  /// Returns a node that has `part` somewhere below or in `top`, or null if it cannot go there.
  [[nodiscard]] node_ptr move_below(const node& top, const expression_ptr& part) const {
    if (const table* const read = top.as<table>()) {
      return make({top.columns, {}, table{read->source, both(read->condition, part)}});
    }
    if (top.as<join>() != nullptr) {
      return below_join(top, part);
    }
    if (!is_sql_ && checks_cells(*part)) {
      return nullptr;
    }
    if (top.as<append>() != nullptr) {
      return below_append(top, part);
    }

    node_ptr moved;
    if (top.as<filter>() != nullptr) {
      moved = move_below(*top.inputs[0], part);
    } else if (const expression_ptr earlier = before(top, part); earlier && may_move(*earlier)) {
      moved = push(top.inputs[0], earlier);
    }
    return moved ? with_inputs(top, {moved}) : nullptr;
  }

  /// `part` as a condition on the one input of `top`, or null if it would then mean something else.
  [[nodiscard]] expression_ptr before(const node& top, const expression_ptr& part) const {
    if (top.as<project>() != nullptr) {
      return before_projection(top, part);
    }
    if (const sort* const order = top.as<sort>()) {
      return order->is_distinct || order->limit ? nullptr : part;
    }
    // A condition on the keys of a group-by or on the partition of a window drops whole groups.
    const aggregate* const groups = top.as<aggregate>();
    const window* const frames = top.as<window>();
    if (!is_sql_ || (groups == nullptr && frames == nullptr) || !has_node(*part, is_column)) {
      return nullptr;
    }
    const bool reads_others = has_node(*part, [&](const expression_node& each) {
      return is_column(each) &&
             std::ranges::none_of(groups != nullptr ? groups->keys : frames->partition,
                                  [&](const key_expression& key) {
                                    return is_column(*key.value) &&
                                           key.value->source->id == each.source->id;
                                  });
    });
    return reads_others || !ignores_spelling(*part) ? nullptr : part;
  }

  /// Each input must read its cells by the same rules as the union does.
  [[nodiscard]] node_ptr below_append(const node& top, const expression_ptr& part) const {
    std::vector<node_ptr> inputs;
    bool is_alike = true;
    for (const node_ptr& input : top.inputs) {
      const expression_ptr own = with_columns(part, [&](const expression_node& column) {
        expression_ptr same =
            column_of(input->columns, position_of(top.columns, column.source->id));
        is_alike = is_alike && same->type == column.type;
        return same;
      });
      if (!is_alike) {
        return nullptr;
      }
      inputs.push_back(push(input, own));
    }
    return with_inputs(top, std::move(inputs));
  }

  /// A condition on one side can go below a join, unless the join makes nulls for that side. It
  /// must also stay above the right input of an as-of join, because removing right rows changes
  /// which row is the nearest.
  [[nodiscard]] node_ptr below_join(const node& top, const expression_ptr& part) const {
    if (const node_ptr simpler = is_sql_ ? without_unmatched(top, *part) : nullptr) {
      return push(simpler, part);
    }
    const join& step = *top.as<join>();
    for (const join_side side : {left_side, right_side}) {
      const bool gets_nulls = side == left_side ? yields_unmatched_right(step.kind)
                                                : yields_unmatched_left(step.kind) || step.is_as_of;
      if (!gets_nulls && reads_only(*top.inputs[side], *part)) {
        std::vector<node_ptr> inputs = top.inputs;
        inputs[side] = push(inputs[side], is_sql_ ? part : as_named_by(*inputs[side], part));
        return with_inputs(top, std::move(inputs));
      }
    }
    return is_sql_ ? nullptr : join_on_equality(top, *part);
  }

  /// If `part` drops the rows that an outer join makes for unmatched rows of one side, returns the
  /// join that does not make them. Otherwise returns null.
  [[nodiscard]] node_ptr without_unmatched(const node& top, const expression_node& part) const {
    const join& step = *top.as<join>();
    const node_ptr& left = top.inputs[left_side];
    const node_ptr& right = top.inputs[right_side];
    if (!step.is_open() || step.is_as_of) {
      return nullptr;
    }
    if (step.kind == join_kind::full_outer && rejects_nulls(*left, part)) {
      return open_join(left, right, join_kind::left_outer, parts_of(step.condition));
    }
    return step.kind == join_kind::left_outer && rejects_nulls(*right, part)
               ? push(open_join(left, right, join_kind::inner), step.condition)
               : nullptr;
  }

  bool is_sql_;
};

inline node_ptr push_filters(const node& top) {
  const filter* const step = top.as<filter>();
  return step != nullptr ? filter_pusher(false).push(top.inputs[0], step->condition) : nullptr;
}

/// Applies the rule to all filters of an SQL query, apart from those in shared sources.
inline node_ptr with_pushed_filters(const node_ptr& top) {
  const node_ptr below = with_each_input(top, with_pushed_filters);
  const filter* const step = below->as<filter>();
  return step != nullptr ? filter_pusher(true).push(below->inputs[0], step->condition) : below;
}

}  // namespace outcore::detail::logical
