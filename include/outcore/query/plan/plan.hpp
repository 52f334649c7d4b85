// A query as a tree of steps, over rows whose columns are known only at run time.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <memory>
#include <optional>
#include <outcore/query/expression/user_function.hpp>
#include <outcore/query/optimize/rewrite.hpp>
#include <outcore/query/plan/group_planner.hpp>
#include <outcore/query/plan/lowering.hpp>
#include <outcore/query/plan/step_meter.hpp>
#include <outcore/query/plan/window_calls.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::query {

/// Set these with designated initializers, as in `{.kind = join_kind::semi}`.
struct join_options {
  join_kind kind = join_kind::inner;

  /// By default, a join of stored tables gets the algorithm with the least estimated cost. Other
  /// inputs get the hash join if there is an equality, else the merge join if there is one of <,
  /// <=, > and >=, else the loop join. The hash join needs an equality, and the other two take any
  /// keys. If one key says "less" and another "greater", the merge join is an interval join, and is
  /// the default for all inputs.
  std::optional<join_algorithm> algorithm{};

  /// Makes it an as-of join, which gives each left row at most one right row. This compares the
  /// times: "time >= quoted" takes the last right row at or before the left time, and so does an
  /// equality or a shared name. `>` takes the last before it, `<=` the first at or after it, and
  /// `<` the first after it. The other keys must be equalities, and the kind must not be right or
  /// full.
  std::optional<join_key> as_of{};
};

/// A plan is immutable: each step returns a new plan, which shares the nodes of this one. A step
/// checks its names and types at once, and throws `usage_error` for a mistake. No row is read until
/// `run`. Start with `scan` or `table`. A plan must not outlive the context of its inputs.
class plan {
 public:
  /// The columns of the result.
  [[nodiscard]] const schema& columns() const noexcept { return root_->columns; }

  /// The same plan, whose later steps can call `functions` by name. Several may have one name, with
  /// different parameters. They hide a function of the library with that name, but no aggregate.
  [[nodiscard]] plan with_functions(const std::vector<user_function>& functions) const {
    plan extended = *this;
    for (const user_function& each : functions) {
      extended.functions_.push_back(each.internals());
    }
    return extended;
  }

  /// The rows for which `test` is true, and not false or null.
  [[nodiscard]] plan where(const condition& test) const {
    const detail::expression_ptr bound = bind(detail::read_condition(test, columns()));
    detail::check_condition(columns(), *bound);
    return then(detail::logical::on_top_of(root_, detail::logical::filter{bound}));
  }

  /// One column for each term. A term with no name is called as it is written. A term may call
  /// window functions, such as "rank() over (order by ms)". Those cost a sort for each different
  /// partitioning and order, and one more that restores the order of the rows.
  [[nodiscard]] plan select(const std::vector<term>& terms) const {
    detail::window_planner windows;
    const detail::value_binding bind_value = [&](const detail::expression_ptr& value) {
      return detail::bind_to(columns(), functions_, value,
                             [&](const detail::expression_node& call) {
                               return detail::plan_window_call(windows, *call.window, bind_value);
                             });
    };
    std::vector<detail::named_expression> bound;
    for (const auto& [value, name] : detail::read_terms(terms, columns())) {
      if (!value) {
        std::ranges::move(detail::logical::all_columns(columns()), std::back_inserter(bound));
        continue;
      }
      const bool has_window =
          has_node(*value, [](const auto& each) { return each.window != nullptr; });
      bound.push_back({bind_value(value), !name && has_window ? written(*value) : name});
    }
    return then(detail::logical::projected(windows.in_input_order(root_), bound));
  }

  /// A stable sort, by all columns if there are no keys. Numbers come before text, and nulls last.
  [[nodiscard]] plan sort(const std::vector<key>& keys = {}) const { return ordered(keys, false); }

  /// The first row for each key, or for each whole row if there are no keys, in key order.
  [[nodiscard]] plan distinct(const std::vector<key>& keys = {}) const {
    return ordered(keys, true);
  }

  /// For each group of `groups`, its first `count` rows in the order of `keys`, or of all columns
  /// if there are none. The groups are those of `group`, and come in key order.
  [[nodiscard]] plan top_k_per_group(const std::vector<key>& groups, std::uint64_t count,
                                     const std::vector<key>& keys = {}) const {
    if (groups.empty()) {
      return sort(keys).limit(count);
    }
    detail::logical::sort step{bind_order(groups), false, count};
    step.group_keys = step.keys.size();
    std::ranges::move(bind_order(keys), std::back_inserter(step.keys));
    return then(detail::logical::on_top_of(root_, std::move(step)));
  }

  /// The rows in a random order, which depends only on `seed` and on the order of the input. With a
  /// `limit` after it, it draws a sample, and keeps only that many rows in memory.
  [[nodiscard]] plan shuffle(std::uint64_t seed) const {
    return then(detail::logical::on_top_of(root_, detail::logical::shuffle{seed}));
  }

  /// The rows of this plan and of `others`, which all have columns of the same names and are each
  /// in the order of `sort(keys)`, as one sequence in that order. Few inputs need no temporary
  /// space. A row that is out of order is a `format_error` with its file and line. So with no
  /// others, it checks the order.
  [[nodiscard]] plan merge(const std::vector<plan>& others,
                           const std::vector<key>& keys = {}) const {
    std::vector<detail::logical::node_ptr> inputs{root_};
    detail::logical::merge step{{bind_order(keys)}};
    for (const plan& each : others) {
      if (each.columns().names() != columns().names()) {
        detail::fail<usage_error>("the inputs of a merge must have the same columns");
      }
      inputs.push_back(each.root_);
      step.keys.push_back(then(each.root_).bind_order(keys));
    }
    return then(detail::logical::merged(std::move(inputs), std::move(step)));
  }

  /// The same rows, but a number such as 1.665 is spelt 1.6650 if it is computed or comes from
  /// Parquet or JSON. Use this for output with decimal commas, where 1.665 would be read as 1665.
  [[nodiscard]] plan with_clear_points() const {
    std::vector<detail::named_expression> terms = detail::logical::all_columns(columns());
    bool has_numbers = false;
    for (auto& [value, name] : terms) {
      if (value->source->has_decimal_points() ||
          (detail::is_number(value->type) && !value->source->origin)) {
        static const detail::function_ptr padding =
            detail::define<detail::with_clear_point>("clear_point");
        name = value->source->name;
        value = detail::bound_call(padding, {value});
        has_numbers = true;
      }
    }
    return has_numbers ? then(detail::logical::projected(root_, terms)) : *this;
  }

  /// The first rows. After a sort, this runs as a `top_k`.
  [[nodiscard]] plan limit(std::uint64_t count) const {
    return then(detail::logical::on_top_of(root_, detail::logical::limit{count}));
  }

  /// One row for each key, in key order, or with no keys one row in all. It has the keys, and then
  /// `results`. Those and `having` are made of aggregates, keys, and the names of earlier results.
  [[nodiscard]] plan group(const std::vector<key>& keys, const std::vector<term>& results,
                           const std::optional<condition>& having = {}) const {
    detail::group_planner planner(root_, functions_, bind_keys(keys));
    for (const detail::named_expression& result : detail::read_terms(results, columns())) {
      planner.add_result(result);
    }
    return then(planner.finish(having ? detail::read_condition(*having, columns()) : nullptr));
  }

  /// The pairs of rows that meet all of `keys`, in no particular order. A null matches nothing. It
  /// has the left columns and then, unless it is a semi or an anti join, the right ones. A right
  /// name that the left has too gets "_right".
  [[nodiscard]] plan join(const plan& right, const std::vector<join_key>& keys,
                          const join_options& options = {}) const {
    detail::logical::check_width(columns(), columns().size() + right.columns().size(), 2);
    const detail::logical::node_ptr other = detail::logical::apart_from(*root_, right.root_);
    plan joined = *this;
    std::ranges::copy_if(right.functions_, std::back_inserter(joined.functions_),
                         [&](const detail::function_ptr& each) {
                           return std::ranges::count(functions_, each) == 0;
                         });

    std::vector<detail::key_comparison> bound =
        detail::read_join_keys(keys, columns(), other->columns);
    if (options.as_of) {
      bound.push_back(detail::as_of_comparison(
          detail::read_join_keys({*options.as_of}, columns(), other->columns)));
    }
    for (detail::key_comparison& key : bound) {
      key.comparison =
          detail::bind_sides(*key.comparison, columns(), other->columns, joined.functions_);
    }
    return joined.then(detail::logical::joined(
        root_, other,
        {std::move(bound), options.kind, options.algorithm, options.as_of.has_value()}));
  }

  /// Every pair of rows, with the columns of a join.
  [[nodiscard]] plan cross(const plan& right) const { return join(right, {}); }

  /// The steps that would run in `ctx`, with estimates. To estimate an input that is not a stored
  /// table, this reads some of its rows. A pipe can still be read afterwards.
  [[nodiscard]] plan_report explain(context& ctx, const run_options& options = {}) const {
    detail::lowering stages(ctx, options, true);
    return detail::estimate_steps(lower(stages), stages.planning());
  }

  /// As `explain`, but it also runs the plan, drops the rows, and says what each step took. It
  /// empties the buffer pool of a database first. Steps that `run` would fuse are run apart.
  [[nodiscard]] plan_report analyze(context& ctx, run_options options = {}) const {
    detail::lowering stages(ctx, options, true);
    const detail::stage root = lower(stages);
    plan_report report = detail::estimate_steps(root, stages.planning());
    detail::step_meter::run(root, std::make_shared<detail::execution>(ctx, std::move(options)),
                            report);
    return report;
  }

  /// The rows of the result. Work starts at `begin()`, and costs what the library's operators do.
  /// It can be done again and again, unless an input is a pipe. The stream may outlive the plan. A
  /// cell that is wrong for its use is a `format_error` that gives the file, the line and the
  /// column.
  [[nodiscard]] stream<row> run(context& ctx, run_options options = {}) const {
    return detail::run_plan(ctx, detail::logical::rewritten(root_), std::move(options));
  }

  /// For the library's own use.
  explicit plan(detail::logical::node_ptr root) noexcept : root_(std::move(root)) {}
  [[nodiscard]] const detail::logical::node_ptr& internals() const noexcept { return root_; }

 private:
  [[nodiscard]] std::vector<detail::key_expression> bind_keys(const std::vector<key>& keys) const {
    std::vector<detail::key_expression> bound = detail::read_keys(keys, columns());
    for (detail::key_expression& each : bound) {
      each.value = bind(each.value);
    }
    return bound;
  }

  /// As `bind_keys`, but no keys stand for all columns.
  [[nodiscard]] std::vector<detail::key_expression> bind_order(const std::vector<key>& keys) const {
    std::vector<detail::key_expression> bound = bind_keys(keys);
    if (std::ranges::any_of(
            bound, [](const detail::key_expression& each) { return each.name.has_value(); })) {
      detail::fail<usage_error>("only the key of a group can have a name");
    }
    if (keys.empty()) {
      detail::logical::check_width(columns(), columns().size(), 1 + detail::columns_a_key);
      for (std::size_t index = 0; index < columns().size(); ++index) {
        bound.push_back({detail::column_of(columns(), index)});
      }
    }
    return bound;
  }

  [[nodiscard]] plan ordered(const std::vector<key>& keys, bool is_distinct) const {
    return then(
        detail::logical::on_top_of(root_, detail::logical::sort{bind_order(keys), is_distinct}));
  }

  [[nodiscard]] detail::expression_ptr bind(const detail::expression_ptr& value) const {
    return detail::bind_to(columns(), functions_, value);
  }

  /// The plan with a further step, which knows the same functions.
  [[nodiscard]] plan then(detail::logical::node_ptr root) const {
    plan next = *this;
    next.root_ = std::move(root);
    return next;
  }

  detail::stage lower(detail::lowering& stages) const {
    return stages.lower(detail::logical::rewritten(root_));
  }

  detail::logical::node_ptr root_;
  detail::function_list functions_;
};

/// The rows of a CSV file, whose columns are of type `any`. Only those that are used are copied.
inline plan scan(const csv::reader& file) {
  return plan(detail::logical::scan_file(file));
}

/// The rows of any range, each of which has a cell for each of `columns`. An lvalue is referenced,
/// and an rvalue is moved in. `name` is for messages, in which a row is a line.
template <row_range Range>
plan scan(context& ctx, schema columns, Range&& rows, const std::string& name = "a range") {
  return plan(detail::logical::scan_rows(
      ctx, std::move(columns), detail::input_stream(ctx, std::forward<Range>(rows)), name));
}

/// A temporary table that the plan keeps in memory, outside of the budget.
inline plan table(context& ctx, schema columns, std::vector<row> rows) {
  return scan(ctx, std::move(columns), std::move(rows), "a table");
}

}  // namespace outcore::query
