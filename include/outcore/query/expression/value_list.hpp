// The list of values after IN.
//
// A short list becomes equalities, which the planner knows well. A long one must not cost a node
// for each value, or a comparison for each value and row. So its literals are packed into one
// `among` node for each way of comparing them, which runs as a lookup in a hash set.
#pragma once

#include <array>
#include <cstddef>
#include <deque>
#include <memory>
#include <optional>
#include <outcore/query/expression/node.hpp>
#include <outcore/query/types/date_text.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

inline bool is_date_literal(const expression_node& node) noexcept {
  const auto date = node.kind == operation::text ? date_text::parse(node.text) : std::nullopt;
  return date &&
         (date->day(query::date_order::day_first) || date->day(query::date_order::month_first));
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
    for (auto& [first, all] : literals_) {
      if (first) {
        tests_.push_back(make_node(
            {operation::among, {}, {value_, first}, std::make_shared<const row>(std::move(all))}));
      }
    }
    for (; tests_.size() > 1; tests_.erase(tests_.begin(), tests_.begin() + 2)) {
      tests_.push_back(apply(operation::logical_or, {tests_[0], tests_[1]}));
    }
    return tests_[0];
  }

 private:
  void pack(const expression_ptr& item) {
    if (item->kind == operation::number || (item->kind == operation::text && !item->text.empty())) {
      auto& [first, all] =
          literals_[item->kind == operation::number ? 0 : (is_date_literal(*item) ? 1 : 2)];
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
  std::array<std::pair<expression_ptr, row>, 3> literals_;  // Numbers, dates, and other text.
  std::array<bool, 2> has_blank_{};  // Whether '' and null have been tested for.
  std::deque<expression_ptr> tests_;
};

}  // namespace outcore::detail
