// What EXPLAIN calls each step of a plan.
#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <optional>
#include <outcore/query/execute/join_keys.hpp>
#include <outcore/query/expression/term_reader.hpp>
#include <outcore/query/logical/logical_plan.hpp>
#include <span>
#include <string>
#include <vector>

namespace outcore::detail {

inline std::string describe_columns(const query::schema& columns, const std::vector<slot>& wanted) {
  std::vector<std::string> names;
  for (const slot each : wanted) {
    if (!each.is_line && each.column != row_id_column) {
      names.push_back(columns[position_of(columns, each.column)].name);
    }
  }
  return names.empty() ? "no columns" : listed(names, name_as_written);
}

inline std::string describe_reading(const logical::node& node,
                                    const std::optional<index_search>& search,
                                    const std::vector<slot>& wanted) {
  const std::string name = name_as_written(node.as<logical::table>()->source.name);
  return (search
              ? "index scan " + name + " on " + name_as_written(node.columns[search->column].name)
              : "table scan " + name) +
         ": " + describe_columns(node.columns, wanted);
}

inline std::string describe_join(const logical::join& step, join_algorithm algorithm,
                                 merge_shape shape) {
  constexpr std::array kinds{"inner", "left", "right", "full", "semi", "anti"};
  constexpr std::array algorithms{" hash join", " merge join", " loop join"};
  const char* const special = shape == merge_shape::as_of ? " as-of join" : " interval join";
  if (step.keys.empty() && step.kind == join_kind::inner) {
    return "cross product";
  }
  return std::string(kinds[static_cast<std::size_t>(step.kind)]) +
         (shape == merge_shape::plain ? algorithms[static_cast<std::size_t>(algorithm)] : special) +
         (step.keys.empty() ? "" : " on ") +
         listed(step.keys,
                [](const key_comparison& key) {
                  return written(*key.comparison) + suffix_for(key.collation) +
                         (key.matches_null ? " (nulls match)" : "");
                }) +
         (!step.read_first
              ? ""
              : (step.read_first == left_side ? ", left input first" : ", right input first"));
}

inline std::string describe_projection(const logical::node& node, const std::vector<slot>& wanted) {
  std::vector<std::string> values;
  for (const slot each : wanted) {
    if (!each.is_line) {
      values.push_back(
          written(*node.as<logical::project>()->values[position_of(node.columns, each.column)]));
    }
  }
  return "select " + listed(values, std::identity{});
}

inline std::string describe_sort(const logical::sort& step) {
  const auto groups_end = step.keys.begin() + static_cast<std::ptrdiff_t>(step.group_keys);
  return (step.is_distinct ? "distinct"
                           : (step.limit ? "top " + std::to_string(*step.limit) : "sort")) +
         (step.group_keys > 0
              ? " per " + listed(std::vector(step.keys.begin(), groups_end), written_key)
              : "") +
         " by " + listed(std::vector(groups_end, step.keys.end()), written_key);
}

inline std::string describe_window(const logical::node& node) {
  const logical::window& step = *node.as<logical::window>();
  const std::span added = std::span(node.columns.internals()).last(step.calls.size());
  return "window" + std::string(step.partition.empty() ? "" : " per ") +
         listed(step.partition, written_key) + (step.order.empty() ? "" : " by ") +
         listed(step.order, written_key) + ": " +
         listed(added, [](const traced_column& each) { return each.name; });
}

/// For the steps that only SQL and window functions make. It is empty for any other.
inline std::string describe_sql_step(const logical::node& node, const std::vector<slot>& wanted) {
  if (const auto* const step = node.as<logical::bloom_test>()) {
    return "Bloom filter on " + written(*step->value);
  }
  if (node.as<logical::shared>() != nullptr) {
    return "shared subquery: " + describe_columns(node.columns, wanted);
  }
  if (node.as<logical::window>() != nullptr) {
    return describe_window(node);
  }
  return node.as<logical::append>() != nullptr ? "union all" : "";
}

/// For any node but a join. A table's node is described by its condition.
inline std::string describe_step(const logical::node& node, const std::vector<slot>& wanted) {
  if (std::string text = describe_sql_step(node, wanted); !text.empty()) {
    return text;
  }
  if (const auto* const step = node.as<logical::scan>()) {
    return "scan " + step->origin.name + ": " + describe_columns(node.columns, wanted);
  }
  if (const auto* const step = node.as<logical::sort>()) {
    return describe_sort(*step);
  }
  if (const auto* const step = node.as<logical::shuffle>()) {
    return (step->limit ? "sample " + std::to_string(*step->limit) : "shuffle") +
           " with the seed " + std::to_string(step->seed);
  }
  if (const auto* const step = node.as<logical::merge>()) {
    return (node.inputs.size() > 1 ? "merge by " : "check the order by ") +
           listed(step->keys[0], written_key);
  }
  if (const auto* const step = node.as<logical::aggregate>()) {
    return (step->keys.empty() ? "aggregate" : "group by " + listed(step->keys, written_key)) +
           (step->calls.empty() ? "" : ": ") +
           listed(step->calls, [](const expression_ptr& call) { return written(*call); });
  }
  if (const auto* const step = node.as<table_change>()) {
    constexpr std::array actions{"insert into new table ", "rewrite table ", "insert into table ",
                                 "delete from table "};
    return actions[static_cast<std::size_t>(step->kind)] + name_as_written(step->name);
  }
  if (const auto* const step = node.as<logical::limit>()) {
    return "limit " + (step->count == unlimited ? "all" : std::to_string(step->count)) +
           (step->skipped > 0 ? " offset " + std::to_string(step->skipped) : "");
  }
  return node.as<logical::project>() != nullptr ? describe_projection(node, wanted)
                                                : "where " + written(*logical::condition_of(node));
}

}  // namespace outcore::detail
