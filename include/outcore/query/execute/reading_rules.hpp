// Decides how the text of an operand is read: by which key rule, and in which column's notation.
#pragma once

#include <cstddef>
#include <memory>
#include <outcore/query/expression/binding.hpp>
#include <outcore/query/expression/syntax.hpp>
#include <outcore/query/expression/value_list.hpp>
#include <outcore/query/types/key_writer.hpp>
#include <outcore/stream/as_stream.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The rule for one side of a comparison by value.
inline key_rule rule_against(const expression_node& side, const expression_node& other) noexcept {
  const auto is_text = [](const expression_node& node) {
    return node.type == data_type::text && node.kind != operation::text;
  };
  if (is_text(side) || is_text(other)) {
    return key_rule::text;
  }
  return side.kind == operation::text ? key_rule::value : rule_for(side.type, key_rule::value);
}

/// The rule for one side of the comparison `kind`. A cell equals a text literal that is not a date
/// or a time only if it is spelt the same.
inline key_rule rule_in(operation kind, const expression_node& side,
                        const expression_node& other) noexcept {
  const auto is_spelling = [&](const expression_node& node) {
    return kind <= operation::not_equal && node.kind == operation::text && !is_date_literal(node) &&
           !is_clock_literal(node);
  };
  return is_spelling(side) || is_spelling(other) ? key_rule::text : rule_against(side, other);
}

/// Returns the operand whose column gives the notation for `side`. A literal such as '01/02/2025'
/// is read in the notation of the column that it is compared with.
inline const expression_node& model_for(const expression_node& side,
                                        const expression_node& other) noexcept {
  return side.kind == operation::text && other.source ? other : side;
}

/// The first operand below `node` that is a cell of an input, or null.
inline const expression_node* first_cell_in(const expression_node& node) {
  return find_node(
      node, [](const expression_node& each) { return is_column(each) && each.source->origin; });
}

/// Whether `node` is a column of integers or decimals that a file stores as such. Reading its cells
/// cannot fail, so the numbers of their rows need not be carried along for a message.
inline bool is_exact_number(const expression_node& node) noexcept {
  return is_column(node) && node.source->is_spelt_from(query::value_type::number) &&
         node.source->stored_type()->kind != parquet::kind::real;
}

/// Whether `node` writes numbers and dates just as its first operand does.
inline bool keeps_notation(const expression_node& node) noexcept {
  const bool trims = node.kind == operation::call && !node.function->is_user_code &&
                     node.operands.size() == 1 && node.function->name.ends_with("trim");
  return node.type == data_type::text && (trims || node.kind == operation::cast);
}

/// Returns a column for text that was computed from `cell`, such as a price without its currency
/// sign. The text's notation may differ from the cell's, and the text cannot be read ahead. So it
/// is read as a pipe is: earlier rows decide the notation, and the job stops if a later row shows
/// that they were misread.
inline traced_column as_unsurveyed(traced_column cell) {
  auto origin = std::make_shared<table_origin>(*cell.origin);
  origin->is_previewed_whole = false;
  origin->preview = [ctx = origin->ctx](const std::vector<std::size_t>& /*columns*/) {
    return input_stream(*ctx, std::vector<row>());
  };
  cell.origin = std::move(origin);
  return cell;
}

/// The column that says how the text of `node` is read.
inline std::shared_ptr<const traced_column> column_to_read(const expression_node& node) {
  if (node.source) {
    return node.source;
  }
  if (keeps_notation(node)) {
    return column_to_read(*node.operands[0]);
  }
  const expression_node* const cell = node.type == data_type::text ? first_cell_in(node) : nullptr;
  return std::make_shared<const traced_column>(
      cell != nullptr ? as_unsurveyed(*cell->source)
                      : traced_column{{written(node), public_type_of(node.type)}});
}

}  // namespace outcore::detail
