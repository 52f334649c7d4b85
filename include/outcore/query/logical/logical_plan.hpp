// A query as a tree of steps. It is plain data: a node has its columns, its inputs and what it
// does, and knows nothing of rewriting, estimating or running. Nodes never change, and plans share
// them. All expressions are bound, and name columns by their ids.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/join/block/join_kernel.hpp>
#include <outcore/join/condition/joined.hpp>
#include <outcore/join/cost.hpp>
#include <outcore/parquet/read/file_list.hpp>
#include <outcore/query/expression/terms.hpp>
#include <outcore/query/expression/window.hpp>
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

  /// Set for Parquet files, of which a plan may read only some row groups.
  std::shared_ptr<const pq::file_list> parquet{};
};

/// Reads the rows of a stored table that meet a condition, which an index may serve.
struct table {
  stored_table source;
  expression_ptr condition{};  // Null for all rows.
};

struct filter {
  expression_ptr condition;
};

/// Drops most of the rows that can have no partner in a join further up. That join fills a Bloom
/// filter with the keys of its other input, before it reads these rows.
struct bloom_test {
  std::uint64_t filter;  // Names the filter within the plan.
  expression_ptr value;
  key_rule rule;
  double share;  // The share of the rows that are expected to pass.
};

/// Has one value for each of its columns. A column that is only passed on may keep its id.
struct project {
  std::vector<expression_ptr> values;
};

/// Orders all rows, the first few, or the first of each key. Equal rows keep their order.
struct sort {
  std::vector<key_expression> keys;
  bool is_distinct = false;
  std::optional<std::uint64_t> limit{};
  std::size_t group_keys = 0;  // If not 0, the limit is for each group of this many leading keys.
};

/// Puts all rows in a random order, or draws the first few of that order.
struct shuffle {
  std::uint64_t seed;
  std::optional<std::uint64_t> limit{};
};

/// Merges inputs that are in order already, and checks that they are. They have the same columns,
/// which get new ids.
struct merge {
  std::vector<std::vector<key_expression>> keys;  // For each input.
};

/// The rows of one input after another. Columns are matched by position, and get new ids.
struct append {};

/// Yields up to `count` rows, after leaving out the first `skipped`.
struct limit {
  std::uint64_t count;
  std::uint64_t skipped = 0;
};

/// Yields the input's columns, and then one for each call.
using window = window_step;

/// Yields the keys, and then one column for each aggregate in `calls`.
struct aggregate {
  std::vector<key_expression> keys;
  std::vector<expression_ptr> calls;

  /// An aggregate with no keys yields a row even for an empty input. If this is set, the consumer
  /// does not need that row.
  bool may_skip_empty = false;
};

/// A Bloom filter that a join fills with the values of one of its keys.
struct bloom_source {
  std::uint64_t filter;
  std::size_t key;
  double values;  // How many different ones are expected.
};

/// Its columns are the left input's, and then the right one's unless it is a semi or an anti join.
/// The inputs have no id in common. With no keys, it is a Cartesian product.
///
/// SQL states a join by its `condition` alone, and the right input may read columns of the left
/// one, as a correlated subquery does. Such a join cannot run until the optimiser has planned it.
struct join {
  std::vector<key_comparison> keys;
  join_kind kind = join_kind::inner;
  std::optional<join_algorithm> algorithm{};
  bool is_as_of = false;  // The last key compares the times.
  expression_ptr condition{};

  // The optimiser of SQL sets the rest.

  std::optional<double> expected_rows{};
  std::optional<std::array<double, 2>>
      input_rows{};                       // The rows that each input is expected to have.
  std::optional<join_side> read_first{};  // This input is read whole before the other is opened.
  std::vector<bloom_source> blooms{};     // The filters that are filled from that input.

  /// Whether the optimiser is still free to choose the keys and the order.
  [[nodiscard]] bool is_open() const noexcept {
    return keys.empty() && !algorithm && !expected_rows;
  }
};

struct node;
using node_ptr = std::shared_ptr<const node>;

/// One use of rows that are computed once, however many nodes have this `source`. The columns
/// match those of the source by position. It has no inputs, so no rule changes the source for the
/// sake of one use.
struct shared {
  node_ptr source;
};

struct node {
  query::schema columns;
  std::vector<node_ptr> inputs;
  std::variant<scan, table, shared, filter, bloom_test, project, sort, shuffle, merge, append,
               limit, window, aggregate, join, table_change>
      step;

  // `make` sets these two.
  std::size_t height = 1;  // The nodes on the longest path down, also through shared sources.
  double weight = 1;       // The nodes of the tree. One that is an input twice counts twice.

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
  parts.height = 1 + (parts.as<shared>() != nullptr ? parts.as<shared>()->source->height : 0);
  parts.weight = 1;
  for (const node_ptr& input : parts.inputs) {
    parts.height = std::max(parts.height, input->height + 1);
    parts.weight += input->weight;
  }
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
  return root.as<scan>() == nullptr && root.as<shared>() == nullptr &&
         std::ranges::all_of(root.inputs,
                             [](const node_ptr& input) { return has_statistics(*input); });
}

}  // namespace outcore::detail::logical
