// The last steps of a query: its result columns, DISTINCT, ORDER BY and LIMIT.
//
// A key of the order that is not among the result columns is computed beside them, and dropped at
// the end.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <outcore/query/execute/row_sequences.hpp>
#include <outcore/query/sql/value_binder.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail::sql {

/// The index of the result column that a whole number in GROUP BY or ORDER BY stands for.
inline std::optional<std::size_t> column_number(const expression_node& key, std::size_t width) {
  const std::optional<std::int64_t> number = whole_literal(key);
  if (number && (*number < 1 || static_cast<std::size_t>(*number) > width)) {
    fail_at(key.offset,
            message({"there is no result column ", key.text, ": they count from 1 to ", width}));
  }
  if (key.kind == operation::text) {
    fail_at(
        key.offset,
        "this is text, which is the same for all rows; the name of a column goes in double quotes");
  }
  return number ? std::optional(static_cast<std::size_t>(*number - 1)) : std::nullopt;
}

/// One row for each different row of `input`, with the same column ids.
inline node_ptr distinct_rows(const node_ptr& input) {
  logical::aggregate step;
  for (const expression_ptr& column : logical::references_to(input->columns)) {
    step.keys.push_back(logical::by_value(column));
  }
  return logical::on_top_of(input, std::move(step));
}

class result_builder {
 public:
  /// Keeps a reference to `tree`.
  explicit result_builder(const query_tree& tree) noexcept : tree_(&tree) {}

  void add_column(expression_ptr value, std::string name) {
    terms_.push_back({std::move(value), std::move(name)});
    width_ = terms_.size();
  }

  /// Binds ORDER BY and DISTINCT ON. Call this after the last `add_column`.
  void add_order(value_binder& values) {
    values.start("ORDER BY", true);
    for (const key_expression& key : tree_->order) {
      const bool is_all = is_column(*key.value) && key.value->operands.empty() &&
                          folded_name(key.value->text) == "all" && !find_named(*key.value);
      for (std::size_t index = 0; index < (is_all ? width_ : 1); ++index) {
        order_.emplace_back(is_all ? index : term_for(key.value, values), key);
      }
    }
    if (tree_->select) {
      for (const expression_ptr& key : tree_->select->distinct_on) {
        distinct_on_.push_back(term_for(key, values));
      }
    }
  }

  /// The top of the plan is a projection.
  [[nodiscard]] node_ptr finish(const node_ptr& input) const {
    const node_ptr all = logical::projected(input, terms_);
    std::vector<key_expression> keys;
    keys.reserve(order_.size());
    for (auto [term, key] : order_) {
      key.value = column_of(all->columns, term);
      keys.push_back(std::move(key));
    }
    node_ptr rows = is_distinct() ? distinct_rows(all) : first_of_each(all, keys);

    const std::optional<std::uint64_t>& limit = tree_->limit;
    if (!keys.empty()) {
      rows = logical::on_top_of(
          rows, logical::sort{keys, false,
                              limit ? std::optional(rows_to_read(*limit, tree_->skipped)) : limit});
    }
    if (tree_->skipped > 0 || (limit && keys.empty())) {
      rows = logical::on_top_of(
          rows, logical::limit{limit.value_or(std::numeric_limits<std::uint64_t>::max()),
                               tree_->skipped});
    }
    query::schema shown = all->columns;
    shown.internals().resize(width_);
    return binding::checked(rows == all ? all : logical::keeping(rows, shown), tree_->offset);
  }

 private:
  [[nodiscard]] bool is_distinct() const noexcept {
    return tree_->select && tree_->select->is_distinct;
  }

  /// The result column that a bare name stands for.
  [[nodiscard]] std::optional<std::size_t> find_named(const expression_node& key) const {
    std::optional<std::size_t> found;
    for (std::size_t index = 0; is_column(key) && key.operands.empty() && index < width_; ++index) {
      if (scope::is_same_name(terms_[index].name.value_or(""), key.text)) {
        if (found && !are_alike(*terms_[*found].value, *terms_[index].value)) {
          fail_at(key.offset, "more than one result column is called " + shown(key.text));
        }
        found = index;
      }
    }
    return found;
  }

  /// A key is the number or the name of a result column, or else any value.
  std::size_t term_for(const expression_ptr& key, value_binder& values) {
    std::optional<std::size_t> found = column_number(*key, width_);
    found = found ? found : find_named(*key);
    if (found) {
      return *found;
    }
    const expression_ptr value = values.bind(key);
    const auto same = std::ranges::find_if(
        terms_, [&](const named_expression& each) { return are_alike(*each.value, *value); });
    if (same != terms_.end()) {
      return static_cast<std::size_t>(same - terms_.begin());
    }
    if (is_distinct()) {
      fail_at(key->offset, "after SELECT DISTINCT, ORDER BY can only use the result columns");
    }
    terms_.push_back({value});
    return terms_.size() - 1;
  }

  /// For DISTINCT ON, the first row of each key in the query's order.
  [[nodiscard]] node_ptr first_of_each(const node_ptr& rows,
                                       const std::vector<key_expression>& order) const {
    if (distinct_on_.empty()) {
      return rows;
    }
    logical::sort step{.keys = {}, .limit = 1, .group_keys = distinct_on_.size()};
    for (const std::size_t term : distinct_on_) {
      step.keys.push_back(logical::by_value(column_of(rows->columns, term)));
    }
    step.keys.insert(step.keys.end(), order.begin(), order.end());
    return logical::on_top_of(rows, std::move(step));
  }

  const query_tree* tree_;
  std::vector<named_expression> terms_;  // The result columns, and then the hidden ones.
  std::size_t width_ = 0;
  std::vector<std::pair<std::size_t, key_expression>> order_;  // Each key with its term.
  std::vector<std::size_t> distinct_on_;
};

}  // namespace outcore::detail::sql
