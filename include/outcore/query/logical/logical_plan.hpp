// A query as a tree of steps. It is plain data: a node has its columns, its inputs and what it
// does, and knows nothing of rewriting, estimating or running. Nodes never change, and plans share
// them. All expressions are bound, and name columns by their ids.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/join/condition/joined.hpp>
#include <outcore/join/cost.hpp>
#include <outcore/query/expression/terms.hpp>
#include <outcore/query/table/table_change.hpp>
#include <outcore/query/table/table_sources.hpp>
#include <utility>
#include <variant>
#include <vector>

namespace outcore::detail::logical {

/// Reads a file, or rows that a program has made.
struct scan {
  table_origin origin;

  /// Gives some columns of all rows. They may include `csv::line_number`.
  std::function<stream<row>(std::vector<std::size_t>)> select;
};

/// Reads the rows of a stored table that meet a condition, which an index may serve.
struct table {
  stored_table source;
  expression_ptr condition{};  // Null for all rows.
};

struct filter {
  expression_ptr condition;
};

/// Has one value for each of its columns, all of which have new ids.
struct project {
  std::vector<expression_ptr> values;
};

/// Orders all rows, the first few, or the first of each key. Equal rows keep their order.
struct sort {
  std::vector<key_expression> keys;
  bool is_distinct = false;
  std::optional<std::uint64_t> limit{};
};

struct limit {
  std::uint64_t count;
};

/// Yields the keys, and then one column for each aggregate in `calls`.
struct aggregate {
  std::vector<key_expression> keys;
  std::vector<expression_ptr> calls;
};

/// Its columns are the left input's, and then the right one's unless it is a semi or an anti join.
/// The inputs have no id in common. With no keys, it is a Cartesian product.
struct join {
  std::vector<key_comparison> keys;
  join_kind kind = join_kind::inner;
  std::optional<join_algorithm> algorithm{};
  bool is_as_of = false;  // The last key compares the times.
};

struct node;
using node_ptr = std::shared_ptr<const node>;

struct node {
  query::schema columns;
  std::vector<node_ptr> inputs;
  std::variant<scan, table, filter, project, sort, limit, aggregate, join, table_change> step;

  /// The step if it is a `Step`, and otherwise null.
  template <class Step>
  [[nodiscard]] const Step* as() const noexcept {
    return std::get_if<Step>(&step);
  }

  [[nodiscard]] bool has_column(column_id id) const noexcept {
    return position_of(columns, id) < columns.size();
  }
};

inline node_ptr make(node parts) {
  return std::make_shared<const node>(std::move(parts));
}

/// The same step on other inputs, which have the same columns.
inline node_ptr with_inputs(const node& model, std::vector<node_ptr> inputs) {
  return make({model.columns, std::move(inputs), model.step});
}

/// The condition of a filter or a table, or null.
inline expression_ptr condition_of(const node& top) noexcept {
  if (const filter* const step = top.as<filter>()) {
    return step->condition;
  }
  return top.as<table>() != nullptr ? top.as<table>()->condition : nullptr;
}

/// Whether all rows come from stored tables. Only then is an estimate cheap, and sound enough to
/// choose an algorithm by.
inline bool has_statistics(const node& root) noexcept {
  return root.as<scan>() == nullptr && std::ranges::all_of(root.inputs, [](const node_ptr& input) {
           return has_statistics(*input);
         });
}

}  // namespace outcore::detail::logical
