// The ranges of an index that hold all rows which may meet a condition.
#pragma once

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <optional>
#include <outcore/query/execute/reading_rules.hpp>
#include <outcore/query/table/index_keys.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The entries from `from` on and before `to`.
struct entry_range {
  std::string from;
  std::string to;

  friend auto operator<=>(const entry_range&, const entry_range&) = default;
};

/// The ranges are in order, and do not overlap.
using entry_ranges = std::vector<entry_range>;

inline entry_ranges united(entry_ranges ranges) {
  std::ranges::sort(ranges);
  entry_ranges all;
  for (entry_range& next : ranges) {
    if (!all.empty() && next.from <= all.back().to) {
      all.back().to = std::max(all.back().to, next.to);
    } else if (next.from < next.to) {
      all.push_back(std::move(next));
    }
  }
  return all;
}

inline entry_ranges intersected(const entry_ranges& left, const entry_ranges& right) {
  entry_ranges all;
  for (auto first = left.begin(), second = right.begin();
       first != left.end() && second != right.end();) {
    all.push_back({std::max(first->from, second->from), std::min(first->to, second->to)});
    ++(first->to < second->to ? first : second);
  }
  return united(std::move(all));
}

/// The range for the comparison `kind` of the column with a literal whose key is `key`. If that key
/// was cut short, entries with the same key may belong to values on either side of the literal.
inline entry_range range_for(operation kind, const std::string& key) {
  const std::string after = key + std::string(word_bytes + 1, '\xFF');
  const std::string nulls(1, static_cast<char>(key_tag::null));
  const bool is_whole = key.size() < longest_index_key;
  if (kind == operation::less || kind == operation::less_equal) {
    return {"", kind == operation::less && is_whole ? key : after};
  }
  if (kind == operation::greater || kind == operation::greater_equal) {
    return {kind == operation::greater && is_whole ? after : key, nulls};
  }
  return {key, after};
}

/// Finds the ranges in the index on one column.
class range_finder {
 public:
  /// Keeps a reference to `options`. An index that `is_outdated` was built before amounts and some
  /// spellings of dates were known, and has those cells only as text.
  range_finder(column_id column, const query::run_options& options, bool is_outdated) noexcept
      : column_(column), options_(&options), is_outdated_(is_outdated) {}

  /// The ranges that hold all rows that meet a bound condition. Returns nothing if the index cannot
  /// narrow the search.
  std::optional<entry_ranges> ranges_for(const expression_node& condition) {
    if (options_->first_year) {
      return std::nullopt;  // The entries of dates are for the usual century.
    }
    if (condition.kind == operation::is_null ||
        (is_comparison(condition.kind) && condition.kind != operation::not_equal)) {
      return for_test(condition);
    }
    if (condition.kind == operation::among) {
      return for_list(condition);
    }
    if (condition.kind != operation::logical_and && condition.kind != operation::logical_or) {
      return std::nullopt;
    }

    std::optional<entry_ranges> left = ranges_for(*condition.operands[0]);
    std::optional<entry_ranges> right = ranges_for(*condition.operands[1]);
    if (!left || !right) {
      return condition.kind == operation::logical_or ? std::nullopt : (left ? left : right);
    }
    if (condition.kind == operation::logical_and) {
      return intersected(*left, *right);
    }
    left->insert(left->end(), right->begin(), right->end());
    return united(std::move(*left));
  }

 private:
  static entry_range all_text() {
    return {std::string(1, static_cast<char>(key_tag::text)),
            std::string(1, static_cast<char>(key_tag::null))};
  }

  [[nodiscard]] bool is_indexed(const expression_node& value) const noexcept {
    return is_column(value) && value.source->id == column_;
  }

  void add(entry_ranges& ranges, operation kind, std::string_view literal, data_type type) {
    for (const std::string& key : keys_.of(literal, public_type_of(type))) {
      ranges.push_back(range_for(kind, key));
    }
  }

  /// A number in quotes is compared with text as text, and with dates as a year or a day.
  void add_as_text(entry_ranges& ranges, operation kind, const std::string& literal) {
    entry_ranges more;
    for (const std::string& text : {literal, as_first_day(literal)}) {
      add(more, kind, text.empty() ? literal : text, data_type::text);
    }
    std::ranges::move(intersected(united(std::move(more)), {all_text()}),
                      std::back_inserter(ranges));
  }

  /// The literal date '2025-12-31' is compared just as '2025-12-31' is.
  static const expression_node& as_literal(const expression_node& value) noexcept {
    constexpr std::size_t day_size = 10;
    const bool is_day = value.kind == operation::cast && value.type == data_type::date &&
                        is_date_literal(*value.operands[0]) &&
                        value.operands[0]->text.size() == day_size &&
                        is_iso_date(value.operands[0]->text);
    return is_day ? *value.operands[0] : value;
  }

  std::optional<entry_ranges> for_test(const expression_node& test) {
    const bool is_first = is_indexed(*test.operands[0]);
    const expression_node& tested = *(is_first ? test.operands.front() : test.operands.back());
    const expression_node& other =
        as_literal(*(is_first ? test.operands.back() : test.operands.front()));
    entry_ranges ranges;
    if (test.kind == operation::is_null && is_first) {
      add(ranges, operation::equal, "", tested.type);
      std::ranges::for_each(usual_markers, [&](std::string_view marker) {
        add(ranges, operation::equal, marker, tested.type);
      });
      std::ranges::for_each(options_->null_markers, [&](std::string_view marker) {
        add(ranges, operation::equal, marker, tested.type);
      });
      return united(std::move(ranges));
    }
    if (!is_indexed(tested) || (other.kind != operation::number && other.kind != operation::text)) {
      return std::nullopt;
    }

    const operation kind = is_first ? test.kind : mirrored(test.kind);
    add(ranges, kind, other.text, tested.type);
    if (other.kind == operation::text && kind != operation::equal && parse_number(other.text)) {
      add_as_text(ranges, kind, other.text);
    }
    add_if_outdated(ranges, kind, tested, other);
    return united(std::move(ranges));
  }

  /// For a long IN. Beyond some thousands of values, their ranges would take too much memory.
  std::optional<entry_ranges> for_list(const expression_node& test) {
    constexpr std::size_t most_values = 4096;
    const expression_node& tested = *test.operands[0];
    if (!is_indexed(tested) || test.list->size() > most_values) {
      return std::nullopt;
    }
    entry_ranges ranges;
    for (const std::string_view literal : *test.list) {
      add(ranges, operation::equal, literal, tested.type);
    }
    add_if_outdated(ranges, operation::equal, tested, *test.operands[1]);
    return united(std::move(ranges));
  }

  void add_if_outdated(entry_ranges& ranges, operation kind, const expression_node& tested,
                       const expression_node& literal) const {
    if (is_outdated_ && rule_in(kind, tested, literal) != key_rule::text) {
      ranges.push_back(all_text());
    }
  }

  column_id column_;
  const query::run_options* options_;
  bool is_outdated_;
  cell_keys keys_;
};

}  // namespace outcore::detail
