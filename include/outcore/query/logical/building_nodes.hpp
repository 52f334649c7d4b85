// Builds the nodes that SQL and its optimiser need. These name columns only by their ids, so unlike
// those of make_nodes.hpp they keep names that repeat.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <map>
#include <outcore/query/expression/building.hpp>
#include <outcore/query/logical/make_nodes.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail::logical {

inline std::vector<expression_ptr> references_to(const query::schema& columns) {
  std::vector<expression_ptr> all;
  all.reserve(columns.size());
  for (const traced_column& column : columns.internals()) {
    all.push_back(reference_to(column));
  }
  return all;
}

inline void append_columns(query::schema& columns, std::span<const traced_column> more) {
  columns.internals().reserve(columns.size() + more.size());
  columns.internals().insert(columns.internals().end(), more.begin(), more.end());
}

/// The projection that passes on `columns`, which `input` has, with their ids.
inline node_ptr keeping(const node_ptr& input, const query::schema& columns) {
  return make({columns, {input}, project{references_to(columns)}});
}

/// The rows that meet all of `conditions`, of which there may be none.
inline node_ptr filtered(const node_ptr& input, std::span<const expression_ptr> conditions) {
  return conditions.empty() ? input : on_top_of(input, filter{joined_by(conditions)});
}

/// Any step on other inputs, which may have more columns than before.
inline node_ptr rebuilt(node model, std::vector<node_ptr> inputs) {
  const auto* const pairs = model.as<join>();
  const bool has_input_columns = model.as<filter>() != nullptr || model.as<sort>() != nullptr ||
                                 model.as<limit>() != nullptr || model.as<window>() != nullptr;
  if (has_input_columns || pairs != nullptr) {
    query::schema columns = inputs[0]->columns;
    if (const auto* const step = model.as<window>()) {
      append_columns(columns, std::span(model.columns.internals()).last(step->calls.size()));
    } else if (pairs != nullptr && yields_pairs(pairs->kind)) {
      append_columns(columns, inputs[right_side]->columns.internals());
    }
    model.columns = std::move(columns);
  }
  model.inputs = std::move(inputs);
  return make(std::move(model));
}

/// A join that has yet to be planned. An inner join is a filter on a product.
inline node_ptr open_join(const node_ptr& left, const node_ptr& right, join_kind kind,
                          std::span<const expression_ptr> conditions = {}, bool is_as_of = false) {
  const bool is_product = kind == join_kind::inner && !is_as_of;
  const join step{.keys = {},
                  .kind = kind,
                  .is_as_of = is_as_of,
                  .condition = is_product ? nullptr : joined_by(conditions)};
  const node_ptr pairs = rebuilt({{}, {}, step}, {left, right});
  return is_product ? filtered(pairs, conditions) : pairs;
}

/// A use of the rows of `source`, whose columns have new ids.
inline node_ptr use_of(const node_ptr& source) {
  return make({with_new_ids(source->columns), {}, shared{source}});
}

/// The rows of `input` as a use of a shared source, with the same ids. The node can be an input in
/// several places, as long as no join sees its columns on both sides.
inline node_ptr as_shared(const node_ptr& input) {
  return make({input->columns, {}, shared{keeping(input, input->columns)}});
}

/// Collects the keys and the aggregates of a group-by, each once.
class group_builder {
 public:
  /// Returns the key's column. A key that is a column keeps its id.
  expression_ptr add_key(const key_expression& key) {
    for (std::size_t index = 0; index < keys_.size(); ++index) {
      if (are_alike(*step_.keys[index].value, *key.value)) {
        return keys_[index];
      }
    }
    step_.keys.push_back(key);
    return keys_.emplace_back(is_column(*key.value) ? key.value : new_column_for(*key.value));
  }

  /// Returns the column of a bound aggregate.
  expression_ptr add_call(const expression_ptr& call) {
    for (std::size_t index = 0; index < calls_.size(); ++index) {
      if (are_alike(*step_.calls[index], *call)) {
        return calls_[index];
      }
    }
    step_.calls.push_back(call);
    return calls_.emplace_back(new_column_for(*call));
  }

  [[nodiscard]] const std::vector<key_expression>& keys() const noexcept { return step_.keys; }
  [[nodiscard]] const std::vector<expression_ptr>& key_columns() const noexcept { return keys_; }

  [[nodiscard]] node_ptr on(const node_ptr& input, bool may_skip_empty = false) const {
    node made{{}, {input}, aggregate{step_.keys, step_.calls, may_skip_empty}};
    for (const std::vector<expression_ptr>* part : {&keys_, &calls_}) {
      for (const expression_ptr& column : *part) {
        made.columns.internals().push_back(*column->source);
      }
    }
    return make(std::move(made));
  }

 private:
  aggregate step_;
  std::vector<expression_ptr> keys_;
  std::vector<expression_ptr> calls_;
};

/// A key under which values are equal as they are for SQL's `=`.
inline key_expression by_value(const expression_ptr& value) {
  return {.value = value, .is_by_value = true};
}

/// The rows of `input` with one more column, which numbers them from 1 in each partition. The rows
/// of a partition must be together.
inline node_ptr numbered(const node_ptr& input, std::vector<key_expression> partition = {}) {
  query::schema columns = input->columns;
  traced_column& number = columns.internals().emplace_back();
  number = {{"row_number()", query::value_type::number}, nullptr, 0, new_column_ids(1)};
  return make({std::move(columns), {input}, window{std::move(partition), {}, {window_call{}}}});
}

inline expression_ptr last_column_of(const node& rows) {
  return reference_to(rows.columns.internals().back());
}

/// Rewrites each shared source once, however many uses it has.
class source_rewriter {
 public:
  /// Returns the use `top`, with `rewrite(source)` as its source.
  node_ptr operator()(const node& top, const std::function<node_ptr(const node_ptr&)>& rewrite) {
    const node_ptr& source = top.as<shared>()->source;
    if (!done_.contains(source)) {
      done_.emplace(source, rewrite(source));
    }
    return make({top.columns, {}, shared{done_[source]}});
  }

 private:
  std::map<node_ptr, node_ptr> done_;
};

/// The same step, with `rewrite(input)` in the place of each input.
inline node_ptr with_each_input(const node_ptr& top,
                                const std::function<node_ptr(const node_ptr&)>& rewrite) {
  std::vector<node_ptr> inputs;
  inputs.reserve(top->inputs.size());
  for (const node_ptr& input : top->inputs) {
    inputs.push_back(rewrite(input));
  }
  if (inputs == top->inputs) {
    return top;
  }
  const bool has_more_columns =
      !std::ranges::equal(inputs, top->inputs, [](const node_ptr& now, const node_ptr& before) {
        return now->columns.size() == before->columns.size();
      });
  return has_more_columns ? rebuilt(*top, std::move(inputs)) : with_inputs(*top, std::move(inputs));
}

}  // namespace outcore::detail::logical
