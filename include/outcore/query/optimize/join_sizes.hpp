// Estimates the rows of the join of any set of a graph's tables. The estimate does not depend on
// the order of the joins, so all orders are judged alike.
//
// The tables are added from the largest to the smallest. An equality keeps 1/n of the pairs, where
// n is the number of distinct values. Several equalities with the same table are seldom
// independent: usually they are one key of several columns. So together they keep no fewer pairs
// than a key of the smaller table would. join_graph.hpp defines a class of equal columns, and an
// attachment.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <map>
#include <numeric>
#include <outcore/query/optimize/join_graph.hpp>
#include <outcore/query/optimize/selectivity.hpp>
#include <outcore/query/types/stable_order.hpp>
#include <utility>
#include <vector>

namespace outcore::detail::logical {

class join_sizes {
 public:
  /// `estimates` has one for each table. Keeps references to the graph and the estimates.
  join_sizes(const join_graph& graph, std::vector<const row_estimate*> estimates)
      : graph_(&graph),
        estimates_(std::move(estimates)),
        largest_first_(all_indexes(estimates_.size())),
        neighbours_(estimates_.size()) {
    put_largest_first(largest_first_, [this](std::size_t table) { return unfiltered(table); });
    for (const join_graph::column_class& columns : graph.classes) {
      add_class(columns);
    }
    for (const auto& [test, tables] : graph.conditions) {
      shares_.emplace_back(tables, share_of(test));
    }
    for (std::size_t table = 0; table < estimates_.size(); ++table) {
      factors_.push_back(graph.is_attachment(only(table)) ? factor_of_attachment(table)
                                                          : rows_of_table(table));
    }
  }

  /// The rows of a table, or of the join of several.
  [[nodiscard]] double rows_of(table_set tables) const {
    if (std::has_single_bit(tables)) {
      return rows_of_table(first_of(tables));
    }
    double rows = 1;
    table_set added = 0;
    for (const std::size_t table : largest_first_) {
      if (is_within(only(table), tables)) {
        rows = std::min(most_rows, rows * factors_[table] / divisor_for(table, added));
        added |= only(table);
      }
    }
    for (const auto& [read, share] : shares_) {
      rows *= is_within(read, tables) ? share : 1;
    }
    return std::max(1.0, rows);
  }

  /// Whether there is an equality between the two sets, so that a hash join can be used.
  [[nodiscard]] bool have_key(table_set left, table_set right) const noexcept {
    for (; right != 0; right &= right - 1) {
      if ((neighbours_[first_of(right)] & left) != 0) {
        return true;
      }
    }
    return false;
  }

 private:
  static constexpr double most_rows = 1e100;

  /// A column of a class: its table, and how many values it is drawn from.
  using member = std::pair<std::size_t, double>;

  [[nodiscard]] double rows_of_table(std::size_t table) const noexcept {
    return std::max(1.0, estimates_[table]->rows);
  }

  [[nodiscard]] double unfiltered(std::size_t table) const noexcept {
    return std::max(rows_of_table(table), estimates_[table]->before);
  }

  void link(table_set first, table_set second) noexcept {
    for (std::size_t table = 0; table < neighbours_.size(); ++table) {
      neighbours_[table] |= (is_within(only(table), first) ? second : 0) |
                            (is_within(only(table), second) ? first : 0);
    }
  }

  void add_class(const join_graph::column_class& columns) {
    std::vector<member>& members = classes_.emplace_back();
    table_set all = 0;
    for (const std::size_t table : largest_first_) {
      if (const auto own = std::ranges::find(columns, only(table), &join_graph::condition::tables);
          own != columns.end()) {
        members.emplace_back(table, values_of(own->test).domain());
        all |= only(table);
      }
    }
    link(all, all);
  }

  [[nodiscard]] column_estimate values_of(const expression_ptr& value) const {
    const table_set read = graph_->tables_in(value);
    constexpr double guess = 1000;
    return std::has_single_bit(read) ? estimate_value(*estimates_[first_of(read)], *value)
                                     : column_estimate{read == 0 ? 1 : guess};
  }

  /// Returns the share of pairs that meet `test`. If `test` is an equality between different
  /// tables, this also records those tables as neighbours.
  double share_of(const expression_ptr& test) {
    if (test->kind != operation::equal && test->kind != operation::is_not_distinct) {
      return test->kind == operation::not_equal || test->kind == operation::logical_not
                 ? 0.9
                 : share_in_order;
    }
    const std::array sides{graph_->tables_in(test->operands[0]),
                           graph_->tables_in(test->operands[1])};
    if ((sides[0] & sides[1]) == 0) {
      link(sides[0], sides[1]);
    }
    return 1 /
           std::max(values_of(test->operands[0]).domain(), values_of(test->operands[1]).domain());
  }

  /// What an attachment's join multiplies the rows by.
  double factor_of_attachment(std::size_t table) {
    const join_graph::table& own = graph_->tables[table];
    double share = 1;
    double least = 1;
    for (const expression_ptr& test : own.conditions) {
      const double part = share_of(test);
      share *= part;
      least = std::min(least, part);
    }
    const double partners =
        rows_of_table(table) * std::max(share, std::min(least, 1 / unfiltered(table)));
    if (own.kind == join_kind::left_outer) {
      return std::max(1.0, partners);
    }
    constexpr double most_matched = 0.9;
    const double matched = std::min(most_matched, partners);
    return own.kind == join_kind::semi ? matched : 1 - matched;
  }

  /// What the equalities between `table` and the larger tables `added` divide the pairs by.
  [[nodiscard]] double divisor_for(std::size_t table, table_set added) const {
    std::map<std::size_t, double> by_partner;
    for (const std::vector<member>& members : classes_) {
      const auto own = std::ranges::find(members, table, &member::first);
      const member* partner = nullptr;
      double fewest = most_rows;
      for (auto next = members.begin(); own != members.end() && next != own; ++next) {
        if (is_within(only(next->first), added)) {
          partner = partner != nullptr ? partner : &*next;
          fewest = std::min(fewest, next->second);
        }
      }
      if (partner != nullptr) {
        const double values = std::max(fewest, own->second);
        double& all = by_partner.try_emplace(partner->first, 1).first->second;
        all = std::min(all * values, std::max({unfiltered(table), values, all}));
      }
    }
    return std::accumulate(by_partner.begin(), by_partner.end(), 1.0,
                           [](double product, const auto& each) { return product * each.second; });
  }

  const join_graph* graph_;
  std::vector<const row_estimate*> estimates_;
  std::vector<std::size_t> largest_first_;
  std::vector<table_set> neighbours_;         // For each table, those that it has an equality with.
  std::vector<std::vector<member>> classes_;  // Each in the order of `largest_first_`.
  std::vector<std::pair<table_set, double>> shares_;  // For each of the graph's other conditions.
  std::vector<double> factors_;  // For each table, what it multiplies the rows by.
};

}  // namespace outcore::detail::logical
