// The tables of a tree of joins and the conditions between them, without the order of the joins.
//
// Inner joins can be done in any order. A left, semi or anti join can be done at any point after
// the tables that its condition reads have been joined. So its right input counts as a table too,
// and is called an attachment. An attachment is always the whole right input of a join.
//
// Equalities between columns are kept as classes. From a = b and b = c follows a = c, which may be
// the best join to start with.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <outcore/query/logical/outer_columns.hpp>
#include <outcore/query/optimize/push_filters.hpp>
#include <utility>
#include <vector>

namespace outcore::detail::logical {

/// Some tables of a graph, as one bit for each.
using table_set = std::uint64_t;

inline constexpr std::size_t most_ordered_tables = 64;

constexpr table_set only(std::size_t table) noexcept {
  return table_set{1} << table;
}

constexpr bool is_within(table_set part, table_set whole) noexcept {
  return (part & ~whole) == 0;
}

constexpr std::size_t first_of(table_set tables) noexcept {
  return static_cast<std::size_t>(std::countr_zero(tables));
}

class join_graph {
 public:
  struct table {
    node_ptr rows;
    join_kind kind = join_kind::inner;         // Any other kind makes it an attachment.
    std::vector<expression_ptr> conditions{};  // Those of an attachment's join.
    table_set needs = 0;                       // The other tables that they read.
  };

  struct condition {
    expression_ptr test;
    table_set tables;
  };

  /// Columns that are all equal, each of another table.
  using column_class = std::vector<condition>;

  /// Whether `top` is a join whose place in the order is free, or a filter on one.
  static bool starts_at(const node& top) noexcept {
    if (top.as<filter>() != nullptr) {
      return starts_at(*top.inputs[0]);
    }
    const join* const step = top.as<join>();
    return step != nullptr && step->is_open() && !step->is_as_of &&
           !yields_unmatched_right(step->kind);
  }

  /// A condition on one table moves into that table's plan.
  explicit join_graph(const node_ptr& top) {
    std::vector<expression_ptr> tests;
    collect(top, tests);
    for (const expression_ptr& test : tests) {
      add_condition(test);
    }
    for (column_class& columns : classes) {
      keep_one_for_each_table(columns);
    }
    for (std::size_t index = 0; index < tables.size(); ++index) {
      settle_attachment(index);
    }
  }

  [[nodiscard]] table_set tables_in(const expression_ptr& value) const {
    table_set found = 0;
    for (const auto& [id, column] : columns_in(value)) {
      const auto owner = std::ranges::find_if(
          tables, [&, own = id](const table& each) { return each.rows->has_column(own); });
      found |= only(static_cast<std::size_t>(owner - tables.begin()));
    }
    return found;
  }

  [[nodiscard]] bool is_attachment(table_set some) const noexcept {
    return std::has_single_bit(some) && tables[first_of(some)].kind != join_kind::inner;
  }

  /// Whether the rows of `right` can be joined to those of `left`.
  [[nodiscard]] bool can_join(table_set left, table_set right) const noexcept {
    return !is_attachment(left) &&
           (!is_attachment(right) || is_within(tables[first_of(right)].needs, left));
  }

  /// The conditions that can first be tested when `left` and `right` have been joined, apart from
  /// those of an attachment's own join.
  [[nodiscard]] std::vector<expression_ptr> conditions_between(table_set left,
                                                               table_set right) const {
    std::vector<expression_ptr> found;
    for (const column_class& columns : classes) {
      const auto column_in = [&](table_set some) {
        return std::ranges::find_if(
            columns, [&](const condition& each) { return is_within(each.tables, some); });
      };
      if (column_in(left) != columns.end() && column_in(right) != columns.end()) {
        found.push_back(typed(operation::equal, {column_in(left)->test, column_in(right)->test}));
      }
    }
    for (const auto& [test, read] : conditions) {
      if (is_within(read, left | right) && !is_within(read, left) &&
          (!is_within(read, right) || is_attachment(right))) {
        found.push_back(test);
      }
    }
    return found;
  }

  std::vector<table> tables;  // The first is never an attachment.
  std::vector<column_class> classes;
  std::vector<condition> conditions;

 private:
  /// Collects the tables and the conditions below `top`. Once the graph has reached its most joins,
  /// each remaining subtree counts as one table.
  void collect(const node_ptr& top, std::vector<expression_ptr>& tests) {
    if (!starts_at(*top) || joins_ + 1 == most_ordered_tables) {
      tables.push_back({top});
    } else if (const filter* const test = top->as<filter>()) {
      collect(top->inputs[0], tests);
      std::ranges::move(parts_of(test->condition), std::back_inserter(tests));
    } else {
      ++joins_;
      const join& step = *top->as<join>();
      collect(top->inputs[left_side], tests);
      if (step.kind == join_kind::inner) {
        collect(top->inputs[right_side], tests);
      } else {
        tables.push_back({top->inputs[right_side], step.kind, parts_of(step.condition)});
      }
    }
  }

  void filter_table(std::size_t index, const expression_ptr& test) {
    tables[index].rows = filter_pusher(true).push(tables[index].rows, test);
  }

  void add_condition(const expression_ptr& test) {
    const table_set read = std::max(tables_in(test), only(0));
    if (std::has_single_bit(read) && !is_attachment(read)) {
      filter_table(first_of(read), test);
      return;
    }
    const auto is_plain = [&](const expression_ptr& side) {
      return is_column(*side) && side->type == test->operands[0]->type &&
             !is_attachment(tables_in(side));
    };
    if (test->kind == operation::equal && std::ranges::all_of(test->operands, is_plain)) {
      const std::size_t first = class_of(test->operands[0]);
      if (const std::size_t second = class_of(test->operands[1]); second != first) {
        std::ranges::move(std::exchange(classes[second], {}), std::back_inserter(classes[first]));
      }
      return;
    }
    conditions.push_back({test, read});
    for (std::size_t index = 0; test->kind == operation::logical_or && index < tables.size();
         ++index) {
      if (const expression_ptr implied = implied_for(*tables[index].rows, test);
          implied && !is_attachment(only(index))) {
        filter_table(index, implied);
      }
    }
  }

  /// The index of the column's class, which is added if there is none.
  std::size_t class_of(const expression_ptr& column) {
    for (std::size_t index = 0; index < classes.size(); ++index) {
      if (std::ranges::any_of(classes[index], [&](const condition& each) {
            return each.test->source->id == column->source->id;
          })) {
        return index;
      }
    }
    classes.push_back({{column, tables_in(column)}});
    return classes.size() - 1;
  }

  void keep_one_for_each_table(column_class& columns) {
    for (const condition& each : std::exchange(columns, {})) {
      const auto same = std::ranges::find(columns, each.tables, &condition::tables);
      if (same == columns.end()) {
        columns.push_back(each);
      } else {
        filter_table(first_of(each.tables), typed(operation::equal, {same->test, each.test}));
      }
    }
  }

  void settle_attachment(std::size_t index) {
    table& own = tables[index];
    for (const expression_ptr& whole : std::exchange(own.conditions, {})) {
      for (const expression_ptr& test : factors_of(whole)) {
        if (is_within(tables_in(test), only(index))) {
          filter_table(index, test);
        } else {
          own.conditions.push_back(test);
          own.needs |= tables_in(test) & ~only(index);
        }
      }
    }
  }

  std::size_t joins_ = 0;
};

}  // namespace outcore::detail::logical
