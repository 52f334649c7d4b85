// Plans one join of SQL: its keys, its algorithm, the input to read first, and its Bloom filters.
//
// The library's joins compare a left value with a right one. Any other condition of an inner join
// is a filter after it. For the other kinds that would be wrong, because the condition decides
// which rows count as unmatched. There, the rows are numbered, an inner join finds the numbers that
// match, and the join of the kind that was asked for is done on the numbers.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <outcore/query/optimize/estimator.hpp>
#include <outcore/query/optimize/join_on_equality.hpp>
#include <outcore/query/optimize/place_bloom_test.hpp>
#include <outcore/query/types/stable_order.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail::logical {

class join_planner {
 public:
  /// Keeps a reference to `planning`.
  explicit join_planner(planner& planning) noexcept : estimates_(planning) {}

  /// The reference stays valid as long as the planner does. The estimate has no sample, because a
  /// sample for each table would take too much memory.
  const row_estimate& rows_of(const node_ptr& rows) {
    const row_estimate& found = estimates_.rows_of(*estimated_.emplace_back(rows));
    estimates_.drop_samples();
    return found;
  }

  /// The inputs have been planned. The result has their columns in some order, and may have more.
  node_ptr plan(join_inputs inputs, join_kind kind, std::span<const expression_ptr> conditions,
                std::optional<double> expected_rows = {}) {
    if (kind == join_kind::inner &&
        rows_of(inputs[left_side]).rows < rows_of(inputs[right_side]).rows) {
      std::swap(inputs[left_side], inputs[right_side]);
    }
    join step{.keys = {}, .kind = kind, .expected_rows = expected_rows};
    std::vector<expression_ptr> rest;
    for (const expression_ptr& condition : conditions) {
      std::optional<key_comparison> key = as_join_key(inputs, *condition);
      key = key || kind == join_kind::inner ? key : as_one_sided_key(inputs, condition);
      key ? step.keys.push_back(*key) : rest.push_back(condition);
    }
    if (!rest.empty() && kind != join_kind::inner) {
      return plan_by_numbers(inputs, kind, conditions);
    }
    if (step.expected_rows && !rest.empty()) {
      *step.expected_rows /= share_in_order;
    }
    choose_algorithm(inputs, step);
    choose_first_input(inputs, step);
    return filtered(rebuilt({{}, {}, std::move(step)}, {inputs.begin(), inputs.end()}), rest);
  }

  /// Each condition is a key, and just one of them is not an equality.
  node_ptr plan_as_of(join_inputs inputs, join_kind kind,
                      std::span<const expression_ptr> conditions) {
    join step{.keys = {}, .kind = kind, .algorithm = join_algorithm::sort_merge, .is_as_of = true};
    for (const expression_ptr& condition : conditions) {
      step.keys.push_back(as_join_key(inputs, *condition).value());
    }
    put_largest_first(step.keys, is_equality);
    choose_first_input(inputs, step);
    return rebuilt({{}, {}, std::move(step)}, {inputs.begin(), inputs.end()});
  }

 private:
  /// A condition on one input becomes a key that is null where the condition is not true.
  static std::optional<key_comparison> as_one_sided_key(const join_inputs& inputs,
                                                        const expression_ptr& condition) {
    for (const join_side side : {left_side, right_side}) {
      if (reads_only(*inputs[side], *condition)) {
        std::vector<expression_ptr> operands(2, number_literal(0));
        operands[side] = only_if(condition, number_literal(1));
        return key_comparison{.comparison = typed(operation::not_equal, std::move(operands)),
                              .is_by_value = true};
      }
    }
    return std::nullopt;
  }

  node_ptr plan_by_numbers(join_inputs inputs, join_kind kind,
                           std::span<const expression_ptr> conditions) {
    const auto add_numbers = [&](join_side side) {
      inputs[side] = as_shared(numbered(inputs[side]));
      return last_column_of(*inputs[side]);
    };
    std::vector numbers{add_numbers(left_side)};
    if (kind == join_kind::full_outer) {
      numbers.push_back(add_numbers(right_side));
    }

    node matches{{}, {plan(inputs, join_kind::inner, conditions)}, project{numbers}};
    std::vector<expression_ptr> keys;
    for (const expression_ptr& number : numbers) {
      const expression_ptr copy = new_column_for(*number);
      matches.columns.internals().push_back(*copy->source);
      keys.push_back(typed(operation::equal, {number, copy}));
    }
    if (kind == join_kind::left_outer) {
      const query::schema& right = inputs[right_side]->columns;
      append_columns(matches.columns, right.internals());
      std::ranges::move(references_to(right),
                        std::back_inserter(std::get<project>(matches.step).values));
    }
    const bool is_full = kind == join_kind::full_outer;
    const node_ptr first = plan({inputs[left_side], make(std::move(matches))},
                                is_full ? join_kind::left_outer : kind, std::span(keys).first(1));
    return is_full ? plan({first, inputs[right_side]}, kind, std::span(keys).last(1)) : first;
  }

  /// Where this sets no algorithm, the cost model chooses one when the plan is lowered.
  void choose_algorithm(const join_inputs& inputs, join& step) {
    constexpr double few_rows = 8;
    const std::array sides{&rows_of(inputs[left_side]), &rows_of(inputs[right_side])};
    std::vector<key_comparison> equalities = step.keys;
    std::erase_if(equalities, std::not_fn(is_equality));
    if (equalities.empty() && (step.keys.empty() || is_at_most_one_row(*inputs[left_side]) ||
                               is_at_most_one_row(*inputs[right_side]))) {
      step.algorithm = join_algorithm::block_nested_loop;
    } else if (!equalities.empty() && has_intervals(step.keys)) {
      // If the equalities leave few pairs, trying them all costs less than sorting both inputs.
      const double pairs =
          join_estimator(estimates_.planning(), sides, equalities, join_kind::inner)
              .result({})
              .rows;
      step.algorithm = pairs <= few_rows * (sides[0]->rows + sides[1]->rows)
                           ? join_algorithm::grace_hash
                           : join_algorithm::sort_merge;
    }
  }

  static bool is_at_most_one_row(const node& top) noexcept {
    if (const aggregate* const groups = top.as<aggregate>()) {
      return groups->keys.empty();
    }
    if (const shared* const use = top.as<shared>()) {
      return is_at_most_one_row(*use->source);
    }
    return top.inputs.size() == 1 && is_at_most_one_row(*top.inputs[0]);
  }

  /// The smaller input is read first in two cases: if a Bloom filter of its keys would drop many
  /// rows of the other input, or if filters have dropped so many of its rows that the size of its
  /// file would make a hash join choose the wrong build side.
  void choose_first_input(join_inputs& inputs, join& step) {
    constexpr double selective = 0.7;
    const std::array sides{&rows_of(inputs[left_side]), &rows_of(inputs[right_side])};
    step.input_rows = {sides[left_side]->rows, sides[right_side]->rows};
    const join_side first =
        sides[left_side]->rows < sides[right_side]->rows ? left_side : right_side;
    const join_side second = other(first);
    const bool may_drop =
        first == left_side ? !yields_unmatched_right(step.kind) : !yields_unmatched_left(step.kind);
    for (std::size_t index = 0; may_drop && index < step.keys.size(); ++index) {
      const key_comparison& key = step.keys[index];
      const column_estimate own = estimate_value(*sides[first], *key.comparison->operands[first]);
      const column_estimate facing =
          estimate_value(*sides[second], *key.comparison->operands[second]);
      const double share = own.distinct / std::max(own.domain(), facing.domain());
      if (is_equality(key) && !key.matches_null && share < selective) {
        const bloom_test test{new_column_ids(1), key.comparison->operands[second],
                              rule_in_join(key, second), share};
        step.blooms.push_back({test.filter, index, own.distinct});
        inputs[second] = bloom_placer(test).place(inputs[second], test.value);
      }
    }
    const bool is_hashed =
        step.algorithm.value_or(usual_algorithm(step.keys)) == join_algorithm::grace_hash;
    if (!step.blooms.empty() ||
        (is_hashed && sides[first]->rows < selective * sides[first]->before)) {
      step.read_first = first;
    }
  }

  std::vector<node_ptr> estimated_;  // Keeps the nodes alive that the estimator knows.
  estimator estimates_;
};

}  // namespace outcore::detail::logical
