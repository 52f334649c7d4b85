// Works out a bound expression on one row after another.
//
// Nothing is converted until it has to be. A cell that is only passed on stays text, one that is
// compared becomes a key, and only one that is computed with becomes a `decimal`.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <outcore/query/expression/binding.hpp>
#include <outcore/query/expression/slots.hpp>
#include <outcore/query/value/key_writer.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The rule that a type calls for, or `otherwise` if it leaves that to each cell.
constexpr key_rule rule_for(query::value_type type, key_rule otherwise) noexcept {
  switch (type) {
    case query::value_type::any:
      return otherwise;
    case query::value_type::number:
      return key_rule::number;
    case query::value_type::date:
      return key_rule::date;
    default:
      return key_rule::text;
  }
}

/// Whether a comparison holds between keys.
inline bool holds_between(operation kind, std::string_view left, std::string_view right) noexcept {
  if (kind == operation::equal || kind == operation::not_equal) {
    return (left == right) == (kind == operation::equal);
  }
  const int order = left.compare(right);
  if (order == 0) {
    return kind == operation::less_equal || kind == operation::greater_equal;
  }
  return (order < 0) == (kind == operation::less || kind == operation::less_equal);
}

/// The rule for one side of a comparison by value.
inline key_rule rule_against(const expression_node& side, const expression_node& other) noexcept {
  const auto is_text = [](const expression_node& node) {
    return node.type == query::value_type::text && node.kind != operation::text;
  };
  if (is_text(side) || is_text(other)) {
    return key_rule::text;
  }
  return side.kind == operation::text ? key_rule::value : rule_for(side.type, key_rule::value);
}

/// It has scratch space, so each run of a plan takes a copy.
class evaluator {
 public:
  /// Adds the slots that it reads. `rule` is for `append_key`, and is `number` for `number`.
  evaluator(const expression_node& bound, const query::schema& columns, slot_list& slots,
            key_rule rule = key_rule::text)
      : kind_(bound.kind),
        literal_(bound.text),
        is_condition_(bound.type == query::value_type::boolean) {
    writer_ = {is_column(bound) ? column_for(columns, bound) : traced_column{{"an expression"}},
               rule};
    if (is_column(bound)) {
      place_ = slots.place_of({bound.column, false});
      if (insists(rule) && columns.internals()[bound.column].origin) {
        line_place_ = slots.place_of({bound.column, true});
      }
    } else if (is_comparison(kind_)) {
      add_side(*bound.operands[0], *bound.operands[1], columns, slots);
      add_side(*bound.operands[1], *bound.operands[0], columns, slots);
    } else {
      for (const expression_ptr& operand : bound.operands) {
        operands_.emplace_back(*operand, columns, slots,
                               is_arithmetic(kind_) ? key_rule::number : key_rule::text);
      }
    }
  }

  /// For the cell at `place`, whatever it holds.
  explicit evaluator(std::size_t place) : kind_(operation::column), place_(place) {}

  /// The value as a cell, which lasts until the next call.
  std::string_view text(execution& run, const split_row& cells) {
    return kind_ == operation::column ? cells[place_] : computed_text(run, cells);
  }

  /// Returns false for null, and then appends nothing.
  bool append_key(execution& run, const split_row& cells, byte_buffer& key) {
    const std::string_view cell = text(run, cells);
    if (!cell.empty()) {
      writer_.append(run, cell, line(cells), key);
    }
    return !cell.empty();
  }

  /// Returns false for null.
  bool number(execution& run, const split_row& cells, decimal& result) {
    if (is_arithmetic(kind_)) {
      return compute(run, cells, result);
    }
    const std::string_view cell = kind_ == operation::column ? cells[place_] : literal_;
    if (!cell.empty()) {
      writer_.to_number(run, cell, line(cells), result);
    }
    return !cell.empty();
  }

  /// Empty for null.
  std::optional<bool> truth(execution& run, const split_row& cells) {
    if (is_comparison(kind_)) {
      const std::string_view left = operands_[0].own_key(run, cells);
      const std::string_view right = operands_[1].own_key(run, cells);
      return left.empty() || right.empty() ? std::nullopt
                                           : std::optional(holds_between(kind_, left, right));
    }
    if (is_logic(kind_)) {
      return combine_truths(run, cells);
    }
    if (kind_ == operation::is_null || kind_ == operation::is_not_null) {
      return operands_[0].text(run, cells).empty() == (kind_ == operation::is_null);
    }
    const std::string_view cell = kind_ == operation::column ? cells[place_] : "";
    return cell.empty() ? std::nullopt : std::optional(cell == "true");
  }

 private:
  void add_side(const expression_node& side, const expression_node& other,
                const query::schema& columns, slot_list& slots) {
    const auto is_spelling = [&](const expression_node& node) {
      return kind_ <= operation::not_equal && node.kind == operation::text &&
             !is_date_literal(node);
    };
    const key_rule rule =
        is_spelling(side) || is_spelling(other) ? key_rule::text : rule_against(side, other);
    evaluator& added = operands_.emplace_back(side, columns, slots, rule);

    if (side.kind == operation::text && is_column(other)) {
      added.writer_ = {column_for(columns, other), rule};  // '01/02/2025' is as the column has it.
    } else if (other.type == query::value_type::number) {
      added.writer_.expect_numbers();
    }
  }

  [[nodiscard]] std::string_view line(const split_row& cells) const noexcept {
    return line_place_ ? cells[*line_place_] : std::string_view();
  }

  /// Empty for null. That of a literal is made once.
  std::string_view own_key(execution& run, const split_row& cells) {
    if (key_.size() == 0 || (kind_ != operation::number && kind_ != operation::text)) {
      key_.clear();
      append_key(run, cells, key_);
    }
    return key_.view();
  }

  [[gnu::noinline]] std::string_view computed_text(execution& run, const split_row& cells) {
    if (is_arithmetic(kind_)) {
      decimal value;
      return compute(run, cells, value) ? spell(value, literal_) : "";
    }
    if (is_condition_) {
      const std::optional<bool> value = truth(run, cells);
      return !value ? "" : (*value ? "true" : "false");
    }
    return literal_;
  }

  [[gnu::noinline]] bool compute(execution& run, const split_row& cells, decimal& result) {
    decimal right;
    const bool has_left = operands_[0].number(run, cells, result);
    const bool has_right = kind_ == operation::negate || operands_[1].number(run, cells, right);
    if (!has_left || !has_right || (kind_ == operation::divide && right.digits == 0)) {
      return false;
    }

    if (kind_ == operation::negate) {
      result = -result;
    } else if (kind_ == operation::add || kind_ == operation::subtract) {
      result = result + (kind_ == operation::add ? right : -right);
    } else {
      result = kind_ == operation::multiply ? result * right : result / right;
    }
    return true;
  }

  /// The right operand is left alone if the left one decides, so that one can guard it.
  std::optional<bool> combine_truths(execution& run, const split_row& cells) {
    const std::optional<bool> left = operands_[0].truth(run, cells);
    if (kind_ == operation::logical_not) {
      return left ? std::optional(!*left) : std::nullopt;
    }
    const bool deciding = kind_ == operation::logical_or;
    if (left == deciding) {
      return deciding;
    }
    const std::optional<bool> right = operands_[1].truth(run, cells);
    return right == deciding || left ? right : std::nullopt;
  }

  operation kind_;
  std::string literal_;  // Or the last result of arithmetic.
  bool is_condition_ = false;
  std::size_t place_ = 0;
  std::optional<std::size_t> line_place_;
  std::vector<evaluator> operands_;
  key_writer writer_;
  byte_buffer key_;
};

}  // namespace outcore::detail
