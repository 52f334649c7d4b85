// UNION, INTERSECT and EXCEPT.
//
// All three put the rows of their queries one after another. INTERSECT and EXCEPT then group them,
// and see from which queries each group has rows. So nulls are equal, as SQL wants here, and the
// cells of both queries are read by the same rules. With ALL, equal rows of a query are numbered
// first, which makes them different.
#pragma once

#include <cstddef>
#include <outcore/query/sql/result_builder.hpp>
#include <outcore/query/sql/union_columns.hpp>
#include <utility>
#include <vector>

namespace outcore::detail::sql {

/// The rows of all `inputs`, which are equally wide, under the names of the first. If `are_marked`,
/// a last column has the index of each row's input.
inline node_ptr appended(std::vector<node_ptr> inputs, bool are_marked) {
  // A literal adapts to the type of the other queries, so use the literal and not its column.
  std::vector<std::vector<named_expression>> terms(inputs.size());
  query::schema columns;
  for (std::size_t column = 0; column < inputs[0]->columns.size(); ++column) {
    std::vector<expression_ptr> values;
    for (const node_ptr& input : inputs) {
      const auto* const step = input->as<logical::project>();
      values.push_back(step != nullptr && is_literal(step->values[column]->kind)
                           ? step->values[column]
                           : column_of(input->columns, column));
    }
    columns.internals().emplace_back(united_column(values)).name = inputs[0]->columns[column].name;
    for (std::size_t index = 0; index < inputs.size(); ++index) {
      terms[index].push_back({values[index]});
    }
  }
  if (are_marked) {
    columns.internals().push_back({{"query", query::value_type::number}});
  }
  for (std::size_t index = 0; index < inputs.size(); ++index) {
    if (are_marked) {
      terms[index].push_back({number_literal(index)});
    }
    inputs[index] = logical::projected(inputs[index], terms[index]);
  }
  return logical::make({with_new_ids(std::move(columns)), std::move(inputs), logical::append{}});
}

/// The result may have more columns than the inputs, at the end.
inline node_ptr combined(const query_tree& tree, std::vector<node_ptr> inputs) {
  for (std::size_t index = 1; index < inputs.size(); ++index) {
    if (inputs[index]->columns.size() != inputs[0]->columns.size()) {
      fail_at(tree.operands[index]->offset,
              message({"this has ", inputs[index]->columns.size(),
                       " columns, but the rows before it have ", inputs[0]->columns.size()}));
    }
  }
  const bool is_union = tree.combines == set_operation::unite;
  node_ptr rows = appended(std::move(inputs), !is_union);
  if (is_union) {
    return tree.keeps_duplicates ? rows : distinct_rows(rows);
  }

  const expression_ptr mark = logical::last_column_of(*rows);
  std::vector<key_expression> keys;
  for (const expression_ptr& column : logical::references_to(rows->columns)) {
    keys.push_back(logical::by_value(column));
  }
  if (tree.keeps_duplicates) {
    rows = logical::numbered(logical::on_top_of(rows, logical::sort{keys}), keys);
  }
  keys.back().value = logical::last_column_of(*rows);
  keys.resize(keys.size() - (tree.keeps_duplicates ? 0 : 1));

  logical::group_builder groups;
  for (const key_expression& key : keys) {
    groups.add_key(key);
  }
  const expression_ptr all = groups.add_call(typed(operation::count, {}));
  const expression_ptr second = groups.add_call(typed(operation::sum, {mark}));
  const expression_ptr test = tree.combines == set_operation::except
                                  ? typed(operation::equal, {second, number_literal(0)})
                                  : both(typed(operation::greater, {second, number_literal(0)}),
                                         typed(operation::less, {second, all}));
  return logical::on_top_of(groups.on(rows), logical::filter{test});
}

}  // namespace outcore::detail::sql
