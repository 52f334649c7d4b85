// Finds and replaces the outer columns of a plan: those that it reads, but that none of its steps
// yields. A subquery that has any is called correlated.
#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <outcore/query/logical/building_nodes.hpp>
#include <utility>
#include <variant>
#include <vector>

namespace outcore::detail::logical {

/// Some columns by their ids, each with a reference to it or with what is to replace it.
using column_map = std::map<column_id, expression_ptr>;

/// Calls `use` for each expression of a step that SQL makes. `use` may replace the expression.
inline void for_each_expression(node& top, const std::function<void(expression_ptr&)>& use) {
  const auto use_any = [&](expression_ptr& value) { value ? use(value) : void(); };
  const auto use_keys = [&](std::vector<key_expression>& keys) {
    std::ranges::for_each(keys, use_any, &key_expression::value);
  };
  if (auto* const test = std::get_if<filter>(&top.step)) {
    use(test->condition);
  } else if (auto* const values = std::get_if<project>(&top.step)) {
    std::ranges::for_each(values->values, use_any);
  } else if (auto* const order = std::get_if<sort>(&top.step)) {
    use_keys(order->keys);
  } else if (auto* const groups = std::get_if<aggregate>(&top.step)) {
    use_keys(groups->keys);
    std::ranges::for_each(groups->calls, use_any);
  } else if (auto* const pairs = std::get_if<join>(&top.step)) {
    use_any(pairs->condition);
  } else if (auto* const frames = std::get_if<window>(&top.step)) {
    use_keys(frames->partition);
    use_keys(frames->order);
    for (window_call& call : frames->calls) {
      use_any(call.aggregate);
      std::ranges::for_each(call.frame.edges, use_any, &frame_bound::value);
    }
  }
}

inline void collect_columns(const expression_ptr& value, column_map& found) {
  if (is_column(*value)) {
    found.emplace(value->source->id, value);
  }
  for (const expression_ptr& operand : value->operands) {
    collect_columns(operand, found);
  }
}

inline column_map columns_in(const expression_ptr& value) {
  column_map found;
  collect_columns(value, found);
  return found;
}

inline bool reads_any(const expression_node& value, const column_map& columns) {
  return has_node(value, [&](const expression_node& each) {
    return is_column(each) && columns.contains(each.source->id);
  });
}

/// The same expression, in which the columns of `changes` are replaced.
inline expression_ptr replaced(const expression_ptr& value, const column_map& changes) {
  return !reads_any(*value, changes)
             ? value
             : with_columns(value, [&](const expression_node& column) {
                 const auto found = changes.find(column.source->id);
                 return found != changes.end() ? found->second : make_node(column);
               });
}

/// Remembers the outer columns of each node that it is asked about.
class outer_columns {
 public:
  const column_map& of(const node_ptr& top) {
    if (const auto known = known_.find(top); known != known_.end()) {
      return known->second;
    }
    column_map found;
    node own{{}, {}, top->inputs.empty() ? decltype(node::step)(append{}) : top->step};
    for_each_expression(own, [&](const expression_ptr& value) { collect_columns(value, found); });
    // The right input of a join may read the left one, so the inputs are taken from right to left.
    for (auto input = top->inputs.rbegin(); input != top->inputs.rend(); ++input) {
      std::erase_if(found, [&](const auto& each) { return (*input)->has_column(each.first); });
      found.insert(of(*input).begin(), of(*input).end());
    }
    return known_[top] = std::move(found);
  }

  bool reads_any(const node_ptr& top, const column_map& columns) {
    return std::ranges::any_of(of(top),
                               [&](const auto& each) { return columns.contains(each.first); });
  }

  /// The same plan, in which the outer columns of `changes` are replaced.
  node_ptr replaced(const node_ptr& top, const column_map& changes) {
    if (!reads_any(top, changes)) {
      return top;
    }
    node copy = *top;
    for_each_expression(copy,
                        [&](expression_ptr& value) { value = logical::replaced(value, changes); });
    for (node_ptr& input : copy.inputs) {
      input = replaced(input, changes);
    }
    return make(std::move(copy));
  }

 private:
  std::map<node_ptr, column_map> known_;
};

}  // namespace outcore::detail::logical
