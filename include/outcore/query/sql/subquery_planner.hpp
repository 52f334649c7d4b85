// Turns the subqueries of an expression into joins.
//
// A subquery that is a whole condition of WHERE or HAVING becomes a semi or an anti join. Any other
// subquery is reduced to at most one row and left-joined to each outer row, and the expression
// reads the joined columns. The subquery may still refer to outer columns. The optimiser removes
// those references later.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/query/plan/window_planner.hpp>
#include <outcore/query/sql/scope.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail::sql {

/// A step to apply to the rows of a clause. It is a join if `rows` is set. Otherwise it computes
/// `windows`, and then filters by `conditions`.
struct pending_step {
  node_ptr rows{};
  join_kind kind = join_kind::left_outer;
  std::vector<expression_ptr> conditions{};
  window_planner windows{};

  [[nodiscard]] node_ptr on(const node_ptr& input) const {
    return rows ? logical::open_join(input, rows, kind, conditions)
                : logical::filtered(windows.on(input), conditions);
  }
};

/// The value of a subquery, given the first of its values and the number of its rows.
inline std::optional<std::string_view> only_value(std::optional<std::string_view> first,
                                                  std::optional<std::int64_t> rows) {
  if (rows > 1) {
    fail<format_error>(
        "a subquery that stands for one value has more than one row; add an aggregate or LIMIT 1, "
        "or use IN");
  }
  return first;
}

/// Plans one subquery, and lists the steps that its outer rows need.
class subquery_planner {
 public:
  /// `tests` are those of IN or ANY, with their left sides bound. Keeps a reference to `steps`.
  subquery_planner(node_ptr rows, std::vector<expression_node> tests,
                   std::vector<pending_step>& steps)
      : rows_(std::move(rows)), tests_(std::move(tests)), steps_(&steps) {}

  /// Returns the value of the subquery, which is of the kind `kind`.
  expression_ptr value(operation kind) {
    if (kind == operation::exists) {
      return is_positive(count(first_row(), {}));
    }
    check_width(1);
    if (kind == operation::subquery) {
      return scalar();
    }
    const expression_ptr& value = tests_.front().operands[0];
    const auto [all, filled] = count_all_and_filled();
    const expression_ptr lacks_value =
        typed(operation::logical_or,
              {typed(operation::is_null, {value}), typed(operation::less, {filled, all})});
    return typed(
        operation::choice,
        {has_match(), truth_literal(true), typed(operation::logical_not, {is_positive(all)}),
         truth_literal(false), lacks_value, make_node({}), truth_literal(false)});
  }

  /// Keeps the rows for which EXISTS, IN or ANY is true, or if `is_negated`, false.
  void keep_matches(operation kind, bool is_negated) {
    if (kind == operation::exists) {
      steps_->push_back({first_row(), is_negated ? join_kind::anti : join_kind::semi});
      return;
    }
    check_width(tests_.size());
    steps_->push_back({rows_, is_negated ? join_kind::anti : join_kind::semi, bound_tests()});
    if (is_negated) {
      // NOT IN is never true if either side has a null, unless the subquery has no rows.
      const auto [all, filled] = count_all_and_filled();
      const expression_ptr has_values = typed(
          operation::logical_and, {typed(operation::is_not_null, {tests_.front().operands[0]}),
                                   typed(operation::equal, {filled, all})});
      steps_->push_back(
          {.conditions = {typed(operation::logical_or,
                                {typed(operation::equal, {all, number_literal(0)}), has_values})}});
    }
  }

 private:
  void check_width(std::size_t width) const {
    if (rows_->columns.size() != width) {
      fail<usage_error>({"this subquery must have ", width, width == 1 ? " column" : " columns",
                         ", but it has ", rows_->columns.size()});
    }
  }

  [[nodiscard]] std::vector<expression_ptr> bound_tests() const {
    std::vector<expression_ptr> bound;
    bound.reserve(tests_.size());
    for (const expression_node& test : tests_) {
      bound.push_back(
          typed(test.kind, {test.operands[0], column_of(rows_->columns, bound.size())}));
    }
    return bound;
  }

  static expression_ptr is_positive(const expression_ptr& count) {
    return typed(operation::greater, {count, number_literal(0)});
  }

  /// A plan that is empty if and only if the subquery is. It leaves out the steps that cannot
  /// change that.
  [[nodiscard]] node_ptr first_row() const {
    node_ptr rows = rows_;
    while (true) {
      const auto* const order = rows->as<logical::sort>();
      const auto* const first = rows->as<logical::limit>();
      if (rows->as<logical::project>() == nullptr && (order == nullptr || order->limit == 0) &&
          (first == nullptr || first->count == 0 || first->skipped > 0)) {
        return rows->as<logical::shared>() != nullptr ? logical::on_top_of(rows, logical::limit{1})
                                                      : rows;
      }
      rows = rows->inputs[0];
    }
  }

  /// Adds the aggregates of `rows` to each outer row, and returns their values.
  std::vector<expression_ptr> attach(const node_ptr& rows, std::vector<expression_ptr> calls) {
    logical::group_builder groups;
    for (expression_ptr& call : calls) {
      call =
          call->kind == operation::count ? or_zero(groups.add_call(call)) : groups.add_call(call);
    }
    steps_->push_back({groups.on(rows, true)});
    return calls;
  }

  expression_ptr count(const node_ptr& rows, const std::vector<expression_ptr>& conditions) {
    return attach(logical::filtered(rows, conditions), {typed(operation::count, {})}).front();
  }

  /// The number of the subquery's rows, and of those whose value is not null.
  std::pair<expression_ptr, expression_ptr> count_all_and_filled() {
    const std::vector<expression_ptr> counts = attach(
        rows_,
        {typed(operation::count, {}), typed(operation::count, {column_of(rows_->columns, 0)})});
    return {counts[0], counts[1]};
  }

  /// Whether the test holds for some row. An inequality does if it holds for the least or the
  /// greatest value, which saves trying every pair.
  expression_ptr has_match() {
    const operation kind = tests_.front().kind;
    if (kind == operation::equal) {
      return is_positive(count(rows_, bound_tests()));
    }
    const expression_ptr& value = tests_.front().operands[0];
    expression_ptr column = column_of(rows_->columns, 0);
    column = column->type == data_type::any && rule_against(*column, *value) == key_rule::text
                 ? make_cast(column, data_type::text)
                 : column;
    const std::vector<expression_ptr> ends =
        attach(rows_, {typed(operation::minimum, {column}), typed(operation::maximum, {column})});
    return typed(operation::logical_or,
                 {typed(kind, {value, ends[0]}), typed(kind, {value, ends[1]})});
  }

  expression_ptr scalar() {
    const node_ptr& input = rows_->as<logical::project>() != nullptr ? rows_->inputs[0] : rows_;
    const auto* const groups = input != rows_ ? input->as<logical::aggregate>() : nullptr;
    if (groups == nullptr || !groups->keys.empty()) {
      const expression_ptr column = column_of(rows_->columns, 0);
      return read_like(*call_of<only_value>(attach(rows_, {typed(operation::first, {column}),
                                                           typed(operation::count, {})}),
                                            "only_value"),
                       *column);
    }

    // Move the expression over the aggregates above the join. An outer row with no match then gets
    // null for each aggregate, and 0 for a count.
    logical::column_map counts;
    for (std::size_t index = 0; index < groups->calls.size(); ++index) {
      if (groups->calls[index]->kind <= operation::count_distinct) {
        counts[input->columns.internals()[index].id] = or_zero(column_of(input->columns, index));
      }
    }
    steps_->push_back({logical::make(
        {input->columns, input->inputs, logical::aggregate{{}, groups->calls, true}})});
    return logical::replaced(rows_->as<logical::project>()->values[0], counts);
  }

  node_ptr rows_;
  std::vector<expression_node> tests_;
  std::vector<pending_step>* steps_;
};

}  // namespace outcore::detail::sql
