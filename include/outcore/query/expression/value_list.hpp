// The list of values after IN.
//
// A short list becomes equalities, which the planner knows well. A long one must not cost a node
// for each value, or a comparison for each value and row. So its literals are packed into one
// `among` node for each way of comparing them, which runs as a lookup in a hash set.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <outcore/csv/null_markers.hpp>
#include <outcore/query/expression/node.hpp>
#include <outcore/query/types/date_text.hpp>
#include <outcore/query/types/number_text.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

inline bool is_date_literal(const expression_node& node) noexcept {
  const auto date = node.kind == operation::text ? date_text::parse(node.text) : std::nullopt;
  return date &&
         (date->day(query::date_order::day_first) || date->day(query::date_order::month_first));
}

inline bool is_clock_literal(const expression_node& node) noexcept {
  std::string_view rest = node.text;
  return node.kind == operation::text && clock_text().take(rest, false) && rest.empty();
}

/// The kinds of literal that `=` compares in different ways. An `among` node is bound and compiled
/// as an equality with its first literal is, so all of its literals must be of one kind.
enum class literal_kind : std::uint8_t {
  number,
  date,
  time_of_day,
  year_or_day,  ///< Such as '2025' or '20251231', which are dates only beside a date.
  quoted_number,
  null_marker,  ///< Such as 'NA', which equals the cells that are spelt so.
  word,
};

inline literal_kind kind_of_literal(const expression_node& literal) {
  if (literal.kind == operation::number) {
    return literal_kind::number;
  }
  if (is_date_literal(literal)) {
    return literal_kind::date;
  }
  if (is_clock_literal(literal)) {
    return literal_kind::time_of_day;
  }
  if (!as_first_day(literal.text).empty()) {
    return literal_kind::year_or_day;
  }
  if (is_usual_marker(literal.text)) {
    return literal_kind::null_marker;
  }
  return parse_number(literal.text) ? literal_kind::quoted_number : literal_kind::word;
}

class value_list {
 public:
  /// `value` is the expression before IN.
  explicit value_list(expression_ptr value) noexcept : value_(std::move(value)) {}

  void add(const expression_ptr& item) {
    constexpr std::size_t most_unpacked = 8;
    if (++count_ > most_unpacked) {
      for (const expression_ptr& earlier : std::exchange(first_items_, {})) {
        pack(earlier);
      }
      pack(item);
    } else {
      first_items_.push_back(item);
    }
  }

  /// The condition that the value is in the list, which must not be empty. The tests form a
  /// balanced tree, so there may be many.
  expression_ptr finish() {
    for (const expression_ptr& item : first_items_) {
      tests_.push_back(apply(operation::equal, {value_, item}));
    }
    for (auto& [kind, group] : literals_) {
      const auto all = std::make_shared<const row>(std::move(group.second));
      tests_.push_back(make_node({operation::among, {}, {value_, group.first}, all}));
    }
    for (; tests_.size() > 1; tests_.erase(tests_.begin(), tests_.begin() + 2)) {
      tests_.push_back(apply(operation::logical_or, {tests_[0], tests_[1]}));
    }
    return tests_[0];
  }

 private:
  void pack(const expression_ptr& item) {
    if (item->kind == operation::number || (item->kind == operation::text && !item->text.empty())) {
      auto& [first, all] = literals_[kind_of_literal(*item)];
      first = first ? first : item;
      all.push_back(item->text);
    } else if (!is_literal(item->kind) ||
               !std::exchange(has_blank_[is_empty_text(*item) ? 0 : 1], true)) {
      tests_.push_back(apply(operation::equal, {value_, item}));
    }
  }

  expression_ptr value_;
  std::size_t count_ = 0;
  std::vector<expression_ptr> first_items_;
  /// For each kind, the node of its first literal and the texts of all its literals.
  std::map<literal_kind, std::pair<expression_ptr, row>> literals_;
  std::array<bool, 2> has_blank_{};  // Whether '' and null have been tested for.
  std::deque<expression_ptr> tests_;
};

}  // namespace outcore::detail
