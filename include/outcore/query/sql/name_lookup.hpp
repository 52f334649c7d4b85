// Finds the column that a name in an expression stands for, or says why there is none.
#pragma once

#include <algorithm>
#include <outcore/query/sql/scope.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail::sql {

inline std::string table_of(const expression_node& column) {
  return column.operands.empty() ? "" : column.operands[0]->text;
}

/// Returns the column from `names` or from a scope around it, or null. A table hides any table of
/// the same name in an outer scope.
inline const scope_column* find_column(const scope& names, const expression_node& column) {
  const std::string table = table_of(column);
  for (const scope* level = &names; level != nullptr; level = level->outer) {
    if (const scope_column* const found = level->find(table, column.text);
        found != nullptr || (!table.empty() && level->has_table(table))) {
      return found;
    }
  }
  return nullptr;
}

[[noreturn]] inline void fail_unknown_table(const scope& names, const std::string& table) {
  std::vector<std::string> tables;
  for (const scope* level = &names; level != nullptr; level = level->outer) {
    for (const scope_column& each : level->columns) {
      if (!each.table.empty() && std::ranges::count(tables, each.table) == 0) {
        tables.push_back(each.table);
      }
    }
  }
  fail<usage_error>({"there is no table ", shown(table), " here; ", offered("tables", tables)});
}

[[noreturn]] inline void fail_unknown_column(const scope& names, const expression_node& column) {
  const std::string table = table_of(column);
  const scope* level = &names;
  while (level != nullptr && (table.empty() ? level->columns.empty() : !level->has_table(table))) {
    level = level->outer;
  }
  if (level == nullptr && !table.empty()) {
    fail_unknown_table(names, table);
  }
  if (table.empty() && folded_name(column.text).starts_with("current_")) {
    fail<usage_error>({column.text, " is not supported; write the value, as in date '2025-12-31'"});
  }
  std::vector<std::string> known;
  for (const scope_column& each : (level != nullptr ? *level : names).columns) {
    if (table.empty() ? !each.needs_table : scope::is_same_name(each.table, table)) {
      known.push_back(each.name);
    }
  }
  fail<usage_error>({"there is no column ", shown(column.text),
                     table.empty() ? "" : " in " + shown(table), "; ", offered("columns", known)});
}

/// The window with the parts that it takes from a named one.
inline window_clause with_base(window_clause window,
                               std::span<const std::pair<placed_name, window_clause>> named) {
  if (window.base.empty()) {
    return window;
  }
  const auto found = std::ranges::find_if(
      named, [&](const auto& each) { return scope::is_same_name(each.first.text, window.base); });
  if (found == named.end()) {
    fail<usage_error>({"there is no window ", shown(window.base),
                       "; name it in WINDOW, before any window that builds on it"});
  }
  const window_clause base = with_base(found->second, {named.begin(), found});
  if (!window.partition.empty() || (!window.order.empty() && !base.order.empty()) ||
      (base.frame && (window.frame || !window.order.empty()))) {
    fail<usage_error>({"a window that builds on ", shown(window.base),
                       " can only add an order or a frame that it lacks"});
  }
  window.partition = base.partition;
  window.order = window.order.empty() ? base.order : window.order;
  window.frame = window.frame ? window.frame : base.frame;
  return window;
}

}  // namespace outcore::detail::sql
