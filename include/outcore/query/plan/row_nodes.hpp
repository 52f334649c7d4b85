// The nodes that pass rows on as they come: selection, projection and limit.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <outcore/query/cost/selectivity.hpp>
#include <outcore/query/expression/evaluator.hpp>
#include <outcore/query/expression/terms.hpp>
#include <outcore/query/step/map_rows.hpp>
#include <outcore/sort/top_k.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The stage for the rows that meet `condition`. `prepare_input` gives that for some slots.
template <class Prepare>
stage filter_stage(const query::schema& columns, const expression_node& condition,
                   const std::vector<slot>& wanted, const Prepare& prepare_input,
                   std::function<step_cost(planner&)> cost) {
  slot_list slots(wanted);
  auto keep = [test = evaluator(condition, columns, slots), kept = wanted.size()](
                  execution& run, const split_row& cells, const auto& emit) mutable {
    if (test.truth(run, cells) == true) {
      emit([&](row& passed) { passed.internals().borrow(cells.first(kept)); });
    }
  };
  return {"where " + written(condition),
          {prepare_input(slots.slots())},
          [keep, width = slots.slots().size()](const execution_ptr& run, row_streams inputs) {
            return map_rows<row>(run, inputs[0], width, keep);
          },
          std::move(cost)};
}

class filter_node final : public plan_node {
 public:
  filter_node(node_ptr input, expression_ptr condition)
      : plan_node(input->columns(), input->has_statistics()),
        input_(std::move(input)),
        condition_(std::move(condition)) {}

  [[nodiscard]] row_estimate estimate(planner& planning) const override {
    return estimate_filter(planning, columns(), planning.rows_of(*input_), *condition_);
  }

  [[nodiscard]] stage prepare(const std::vector<slot>& wanted, planner& planning) const override {
    return filter_stage(
        columns(), *condition_, wanted,
        [&](const std::vector<slot>& slots) { return input_->prepare(slots, planning); },
        without_io());
  }

 private:
  node_ptr input_;
  expression_ptr condition_;
};

/// Both of two bound conditions, of which the first may be null.
inline expression_ptr both(const expression_ptr& first, const expression_ptr& second) {
  if (!first) {
    return second;
  }
  return with_type({operation::logical_and, {}, {first, second}});
}

/// Each part of an `and` goes as far down as it can. Arithmetic stays where it was asked for, as it
/// could fail on a row that a join would have dropped.
inline node_ptr filtered(const node_ptr& input, const expression_ptr& condition) {
  std::vector<expression_ptr> parts{condition};
  node_ptr below = input;
  expression_ptr rest;
  while (!parts.empty()) {
    const expression_ptr part = std::move(parts.back());
    parts.pop_back();
    if (part->kind == operation::logical_and) {
      parts.insert(parts.end(), part->operands.rbegin(), part->operands.rend());
      continue;
    }
    const bool can_fail =
        has_node(*part, [](const auto& node) { return is_arithmetic(node.kind); });
    if (node_ptr moved = can_fail ? nullptr : below->with_filter(part)) {
      below = std::move(moved);
    } else {
      rest = both(rest, part);
    }
  }
  return rest ? std::make_shared<filter_node>(below, rest) : below;
}

class project_node final : public plan_node {
 public:
  /// `terms` are bound.
  project_node(node_ptr input, std::vector<named_expression> terms)
      : plan_node(columns_for(input->columns(), terms), input->has_statistics()),
        input_(std::move(input)),
        terms_(std::move(terms)) {}

  [[nodiscard]] row_estimate estimate(planner& planning) const override {
    const row_estimate& input = planning.rows_of(*input_);
    row_estimate result{input.rows};
    std::vector<expression_ptr> values;
    for (const named_expression& term : terms_) {
      result.columns.push_back(estimate_value(input, *term.value));
      values.push_back(term.value);
    }
    result.sample = sample_view(planning, input_->columns(), input).cells(values);
    return result;
  }

  /// Picking columns costs nothing: the input is asked for just those.
  [[nodiscard]] stage prepare(const std::vector<slot>& wanted, planner& planning) const override {
    std::vector<slot> picked;
    for (const slot each : wanted) {
      const expression_node& value = *terms_[each.column].value;
      if (!is_column(value)) {
        return prepare_computed(wanted, planning);
      }
      picked.push_back({value.column, each.is_line});
    }
    return input_->prepare(picked, planning);
  }

  [[nodiscard]] node_ptr with_limit(std::uint64_t count) const override {
    node_ptr limited = input_->with_limit(count);
    return limited ? std::make_shared<project_node>(std::move(limited), terms_) : nullptr;
  }

 private:
  static query::schema columns_for(const query::schema& input,
                                   const std::vector<named_expression>& terms) {
    query::schema columns;
    for (const auto& [value, name] : terms) {
      traced_column& added = columns.internals().emplace_back(column_for(input, *value));
      added.name = name.value_or(added.name);
    }
    return columns;
  }

  [[nodiscard]] stage prepare_computed(const std::vector<slot>& wanted, planner& planning) const {
    slot_list slots;
    std::vector<evaluator> values;
    std::vector<std::string> shown;
    for (const slot each : wanted) {
      const expression_node& value = *terms_[each.column].value;
      if (each.is_line) {
        values.emplace_back(slots.place_of({value.column, true}));
      } else {
        values.emplace_back(value, input_->columns(), slots);
        shown.push_back(written(value));
      }
    }

    auto compute = [values](execution& run, const split_row& cells, const auto& emit) mutable {
      emit([&](row& computed) {
        computed.clear();
        for (evaluator& value : values) {
          computed.push_back(value.text(run, cells));
        }
      });
    };
    return {"select " + listed(shown, std::identity{}),
            {input_->prepare(slots.slots(), planning)},
            [compute, width = slots.slots().size()](const execution_ptr& run, row_streams inputs) {
              return map_rows<row>(run, inputs[0], width, compute);
            },
            without_io()};
  }

  node_ptr input_;
  std::vector<named_expression> terms_;
};

class limit_node final : public plan_node {
 public:
  limit_node(node_ptr input, std::uint64_t count)
      : plan_node(input->columns(), input->has_statistics()),
        input_(std::move(input)),
        count_(count) {}

  [[nodiscard]] row_estimate estimate(planner& planning) const override {
    return planning.rows_of(*input_).at_most(static_cast<double>(count_));
  }

  [[nodiscard]] stage prepare(const std::vector<slot>& wanted, planner& planning) const override {
    const auto start = [count = count_](const stream<row>& rows) {
      return std::make_shared<first_records<row>>(count > 0 ? rows.open() : nullptr, count);
    };
    return {"limit " + std::to_string(count_),
            {input_->prepare(wanted, planning)},
            [start](const execution_ptr& /*run*/, row_streams inputs) {
              return make_unary<row>("a query", inputs[0], start);
            },
            without_io(),
            false,
            true};
  }

 private:
  node_ptr input_;
  std::uint64_t count_;
};

}  // namespace outcore::detail
