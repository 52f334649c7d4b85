// What EXPLAIN calls each step of a plan.
#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <optional>
#include <outcore/query/execute/join_keys.hpp>
#include <outcore/query/expression/term_reader.hpp>
#include <outcore/query/logical/logical_plan.hpp>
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
         (step.keys.empty() ? "" : " on ") + listed(step.keys, [](const key_comparison& key) {
           return written(*key.comparison) + suffix_for(key.collation);
         });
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

/// For any node but a join. A table's node is described by its condition.
inline std::string describe_step(const logical::node& node, const std::vector<slot>& wanted) {
  if (const auto* const step = node.as<logical::scan>()) {
    return "scan " + step->origin.name + ": " + describe_columns(node.columns, wanted);
  }
  if (const auto* const step = node.as<logical::sort>()) {
    return (step->is_distinct ? "distinct"
                              : (step->limit ? "top " + std::to_string(*step->limit) : "sort")) +
           " by " + listed(step->keys, written_key);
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
    return "limit " + std::to_string(step->count);
  }
  return node.as<logical::project>() != nullptr ? describe_projection(node, wanted)
                                                : "where " + written(*logical::condition_of(node));
}

}  // namespace outcore::detail
