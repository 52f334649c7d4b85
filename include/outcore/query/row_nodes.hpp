// The nodes that pass rows on as they come: selection, projection and limit.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/query/evaluator.hpp>
#include <outcore/query/map_rows.hpp>
#include <outcore/query/terms.hpp>
#include <outcore/sort/top_k.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

class filter_node final : public plan_node {
 public:
  filter_node(node_ptr input, expression_ptr condition)
      : plan_node(input->columns()), input_(std::move(input)), condition_(std::move(condition)) {}

  [[nodiscard]] stage prepare(const std::vector<slot>& wanted) const override {
    slot_list slots(wanted);
    auto keep = [test = evaluator(*condition_, columns(), slots), kept = wanted.size()](
                    execution& run, const split_row& cells, const auto& emit) mutable {
      if (test.truth(run, cells) == true) {
        emit([&](row& passed) { passed.internals().assign(cells.first(kept)); });
      }
    };
    return {"where " + written(*condition_),
            {input_->prepare(slots.slots())},
            [keep, width = slots.slots().size()](const execution_ptr& run, row_streams inputs) {
              return map_rows<row>(run, inputs[0], width, keep);
            }};
  }

 private:
  node_ptr input_;
  expression_ptr condition_;
};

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
    } else if (rest) {
      rest = with_type({operation::logical_and, {}, {rest, part}});
    } else {
      rest = part;
    }
  }
  return rest ? std::make_shared<filter_node>(below, rest) : below;
}

class project_node final : public plan_node {
 public:
  /// `terms` are bound.
  project_node(node_ptr input, std::vector<named_expression> terms)
      : plan_node(columns_for(input->columns(), terms)),
        input_(std::move(input)),
        terms_(std::move(terms)) {}

  /// Picking columns costs nothing: the input is asked for just those.
  [[nodiscard]] stage prepare(const std::vector<slot>& wanted) const override {
    std::vector<slot> picked;
    for (const slot each : wanted) {
      const expression_node& value = *terms_[each.column].value;
      if (!is_column(value)) {
        return prepare_computed(wanted);
      }
      picked.push_back({value.column, each.is_line});
    }
    return input_->prepare(picked);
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

  [[nodiscard]] stage prepare_computed(const std::vector<slot>& wanted) const {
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
            {input_->prepare(slots.slots())},
            [compute, width = slots.slots().size()](const execution_ptr& run, row_streams inputs) {
              return map_rows<row>(run, inputs[0], width, compute);
            }};
  }

  node_ptr input_;
  std::vector<named_expression> terms_;
};

class limit_node final : public plan_node {
 public:
  limit_node(node_ptr input, std::uint64_t count)
      : plan_node(input->columns()), input_(std::move(input)), count_(count) {}

  [[nodiscard]] stage prepare(const std::vector<slot>& wanted) const override {
    const auto start = [count = count_](const stream<row>& rows) {
      return std::make_shared<first_records<row>>(count > 0 ? rows.open() : nullptr, count);
    };
    return {"limit " + std::to_string(count_),
            {input_->prepare(wanted)},
            [start](const execution_ptr& /*run*/, row_streams inputs) {
              return make_unary<row>("a query", inputs[0], start);
            }};
  }

 private:
  node_ptr input_;
  std::uint64_t count_;
};

}  // namespace outcore::detail
