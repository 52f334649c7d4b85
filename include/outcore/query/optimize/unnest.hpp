// The rule that turns every correlated subquery into a plain join, so that none is run once for
// each outer row.
#pragma once

#include <functional>
#include <optional>
#include <outcore/query/optimize/pull_correlation.hpp>
#include <outcore/query/optimize/push_domain.hpp>
#include <utility>
#include <vector>

namespace outcore::detail::logical {

class unnester {
 public:
  /// `top` must have no outer columns. The result may have more columns than `top`. It works from
  /// the outside in, so a nested subquery reads only columns of its own join by the time it is met.
  node_ptr operator()(const node_ptr& top) {
    if (top->as<shared>() != nullptr) {
      return sources_(*top, std::ref(*this));
    }
    const join* const step = top->as<join>();
    if (step == nullptr || analysis_.of(top->inputs[right_side]).empty()) {
      return with_each_input(top, std::ref(*this));
    }

    node_ptr left = top->inputs[left_side];
    const node_ptr& subquery = top->inputs[right_side];
    const column_map& outer = analysis_.of(subquery);
    std::optional<pulled_subquery> right =
        step->is_as_of ? std::nullopt : correlation_puller(analysis_, outer).pull(subquery);
    if (!right || !analysis_.of(right->rows).empty()) {
      left = as_shared(left);
      const carried_rows all = domain_pusher(analysis_, outer, left).push(subquery);
      right = {all.rows, all.matching(outer)};
    }
    std::ranges::move(parts_of(step->condition), std::back_inserter(right->conditions));
    return open_join((*this)(left), (*this)(right->rows), step->kind, right->conditions,
                     step->is_as_of);
  }

 private:
  outer_columns analysis_;
  source_rewriter sources_;
};

}  // namespace outcore::detail::logical
