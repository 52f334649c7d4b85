// Turns one SELECT into a plan, with its clauses in the order in which SQL applies them:
//
//     FROM, WHERE, GROUP BY, HAVING, windows, QUALIFY, the result columns, DISTINCT, ORDER BY,
//     LIMIT
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/query/expression/window_parser.hpp>
#include <outcore/query/sql/from_binder.hpp>
#include <outcore/query/sql/group_binder.hpp>
#include <outcore/query/sql/result_builder.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail::sql {

inline bool has_aggregate(const expression_ptr& value) {
  return value &&
         has_node(*value, [](const expression_node& each) { return is_aggregate(each.kind); });
}

class select_binder {
 public:
  /// `tree` is a SELECT. Keeps references to all arguments.
  select_binder(binding& all, const query_tree& tree, const select_clauses& select,
                const scope& outer)
      : all_(&all), tree_(&tree), select_(&select), names_{&outer}, rows_(all, names_, &select) {}

  node_ptr bind() {
    relation from = select_->from
                        ? from_binder(*all_).bind(*select_->from, *names_.outer, *names_.outer)
                        : relation{one_row()};
    names_.columns = std::move(from.columns);
    expand_stars();
    rows_.start("WHERE");
    rows_.add_filter(select_->where);

    std::optional<group_binder> groups;
    if (has_groups()) {
      add_keys(groups.emplace(*all_, names_, *select_, rows_));
      groups->start("HAVING");
      groups->add_filter(select_->having);
    }
    value_binder& values = groups ? *groups : rows_;
    result_builder result(*tree_);
    values.start("SELECT", true);
    for (const select_item& item : items_) {
      const expression_ptr value = values.bind(item.value);
      result.add_column(value, name_of_column(item));
    }
    values.start("QUALIFY", true);
    values.add_filter(select_->qualify);
    result.add_order(values);

    const node_ptr rows = rows_.finish(from.rows, tree_->offset);
    return result.finish(groups ? groups->finish(groups->groups_of(rows), tree_->offset) : rows);
  }

 private:
  /// What a SELECT with no FROM selects from.
  [[nodiscard]] node_ptr one_row() const {
    return logical::scan_rows(all_->ctx(), {}, input_stream(all_->ctx(), std::vector<row>(1)),
                              "one row");
  }

  /// A star becomes an item for each column, whose value is bound already.
  void expand_stars() {
    for (const select_item& item : select_->items) {
      if (item.value) {
        items_.push_back(item);
        continue;
      }
      const std::string& table = item.name.text;
      if (!select_->from) {
        fail_at(item.name.offset, "a star needs FROM");
      }
      if (!table.empty() && !names_.has_table(table)) {
        at_offset(item.name.offset, [&] { fail_unknown_table({nullptr, names_.columns}, table); });
      }
      for (const scope_column& column : names_.columns) {
        if (table.empty() ? !column.needs_table : scope::is_same_name(column.table, table)) {
          expression_node value = *column.value;
          value.source = value.source ? value.source
                                      : std::make_shared<const traced_column>(column_for(value));
          value.offset = static_cast<std::uint32_t>(item.name.offset);
          items_.push_back({make_node(std::move(value)), {column.name, item.name.offset}, true});
        }
      }
    }
    logical::check_width(all_->ctx(), items_.size(), 2);
  }

  /// A column keeps its name as its table spells it. Any other value is called as it is written.
  [[nodiscard]] std::string name_of_column(const select_item& item) const {
    const scope_column* const column =
        item.has_alias || !is_column(*item.value) ? nullptr : find_column(names_, *item.value);
    return column != nullptr ? column->name : item.name.text;
  }

  [[nodiscard]] bool has_groups() const {
    const auto in_window = [](const auto& named) {
      return std::ranges::any_of(values_in(named.second), has_aggregate);
    };
    return !select_->group_by.empty() || select_->groups_by_all || select_->having ||
           has_aggregate(select_->qualify) ||
           std::ranges::any_of(items_, has_aggregate, &select_item::value) ||
           std::ranges::any_of(tree_->order, has_aggregate, &key_expression::value) ||
           std::ranges::any_of(select_->windows, in_window);
  }

  /// A key may be the number of a result column, or its alias if FROM has no column of that name.
  void add_keys(group_binder& groups) const {
    for (const expression_ptr& key : select_->group_by) {
      const std::optional<std::size_t> number = column_number(*key, items_.size());
      const bool may_be_alias =
          is_column(*key) && key->operands.empty() &&
          at_offset(key->offset, [&] { return names_.find("", key->text) == nullptr; });
      const auto named = std::ranges::find_if(items_, [&](const select_item& item) {
        return may_be_alias && item.has_alias && scope::is_same_name(item.name.text, key->text);
      });
      groups.add_key(number ? items_[*number].value : (named != items_.end() ? named->value : key));
    }
    for (const select_item& item : items_) {
      if (select_->groups_by_all && !has_aggregate(item.value) &&
          has_node(*item.value, is_column) &&
          !has_node(*item.value,
                    [](const expression_node& each) { return each.window != nullptr; })) {
        groups.add_key(item.value);
      }
    }
  }

  binding* all_;
  const query_tree* tree_;
  const select_clauses* select_;
  scope names_;
  value_binder rows_;
  std::vector<select_item> items_;
};

}  // namespace outcore::detail::sql
