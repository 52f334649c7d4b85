// The optimiser of SQL. It applies these rules, in this order:
//
//     unnest.hpp            correlated subqueries become joins
//     inline_shared.hpp     a subquery with one use takes the place of that use
//     push_filters.hpp      conditions move down, and may make an outer join an inner one
//     join_order.hpp        the joins are put in order
//     plan_join.hpp         each join gets its keys, its algorithm and its Bloom filters
//
// No rule chooses columns. The lowering asks each step only for those that are used.
#pragma once

#include <cstddef>
#include <functional>
#include <outcore/query/optimize/inline_shared.hpp>
#include <outcore/query/optimize/join_order.hpp>
#include <outcore/query/optimize/plan_join.hpp>
#include <outcore/query/optimize/unnest.hpp>
#include <utility>
#include <vector>

namespace outcore::detail::logical {

class optimizer {
 public:
  /// `options` say how the cells of samples are read.
  optimizer(context& ctx, const query::run_options& options)
      : planning_(ctx, options), joins_(planning_) {}
  optimizer(const optimizer&) = delete;
  optimizer& operator=(const optimizer&) = delete;
  ~optimizer() = default;

  /// `root` must be a projection. The result has the same columns, and can run.
  node_ptr optimize(const node_ptr& root) {
    const node_ptr plain = unnester()(root);
    planning_.set_root(plain);
    return improve(shared_inliner(*plain)(plain));
  }

 private:
  node_ptr improve(const node_ptr& top) { return plan_joins(with_pushed_filters(top)); }

  node_ptr plan_joins(const node_ptr& top) {
    if (top->as<shared>() != nullptr) {
      return sources_(*top, std::bind_front(&optimizer::improve, this));
    }
    if (join_graph::starts_at(*top)) {
      return keeping(plan_graph(join_graph(top)), top->columns);
    }
    node_ptr below = with_each_input(top, std::bind_front(&optimizer::plan_joins, this));
    const join* const step = below->as<join>();
    if (step == nullptr || !step->is_open()) {
      return below;
    }
    const join_inputs inputs{below->inputs[left_side], below->inputs[right_side]};
    const std::vector<expression_ptr> conditions = parts_of(step->condition);
    return keeping(step->is_as_of ? joins_.plan_as_of(inputs, step->kind, conditions)
                                  : joins_.plan(inputs, step->kind, conditions),
                   top->columns);
  }

  node_ptr plan_graph(join_graph graph) {
    std::vector<const row_estimate*> estimates;
    for (join_graph::table& each : graph.tables) {
      each.rows = plan_joins(each.rows);
      estimates.push_back(&joins_.rows_of(each.rows));
    }
    const join_sizes sizes(graph, std::move(estimates));
    const join_order order(graph, sizes);

    const std::function<node_ptr(table_set)> build = [&](table_set tables) {
      if (std::has_single_bit(tables)) {
        return graph.tables[first_of(tables)].rows;
      }
      const table_set right = order.right_of(tables);
      const table_set left = tables & ~right;
      const std::vector<expression_ptr> conditions = graph.conditions_between(left, right);
      if (!graph.is_attachment(right)) {
        return joins_.plan({build(left), build(right)}, join_kind::inner, conditions,
                           sizes.rows_of(tables));
      }
      const join_graph::table& own = graph.tables[first_of(right)];
      return filtered(
          joins_.plan({build(left), own.rows}, own.kind, own.conditions, sizes.rows_of(tables)),
          conditions);
    };
    return build(order.all());
  }

  planner planning_;
  join_planner joins_;
  source_rewriter sources_;
};

}  // namespace outcore::detail::logical
