// The entries that a cell gets in an index, and the ranges of them that a condition calls for.
//
// An entry is the key of a value, cut short, and then the id of its row. So entries differ, and one
// is found at once however many rows share the value.
//
// What 1,234 or 01/02/2025 means depends on the rest of its column and on the options of a run, and
// an index must not. So such a cell has an entry for each of its readings. A range then has all the
// rows that can meet the condition and perhaps more, and the condition is tested again on each.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/query/expression/node.hpp>
#include <outcore/query/types/key_writer.hpp>
#include <outcore/storage/pages/heap_pages.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// With an id, this fits a key of the smallest page.
inline constexpr std::size_t longest_index_key = 96;

/// It orders as the id does.
inline std::string spell_id(record_id id) {
  const std::uint64_t word = big_endian(static_cast<std::uint64_t>(id));
  return std::string(as_text_view(bytes_of(word)));
}

/// The id at the end of `text`.
inline record_id id_in(std::string_view text) noexcept {
  return record_id{big_endian(
      load_object<std::uint64_t>(std::as_bytes(std::span(text)).last(word_bytes).data()))};
}

/// All keys that a `key_writer` could make of a cell, to compare it by value.
class cell_keys {
 public:
  /// They differ, and last until the next call.
  std::span<const std::string> of(std::string_view cell, query::value_type type) {
    keys_.clear();
    if (cell.empty()) {
      append_tag(key_, key_tag::null);
      finish_key();
    } else if (rule_for(data_type_of(type), key_rule::value) == key_rule::text) {
      add_text(cell);
    } else if (type == query::value_type::date && is_compact_date(cell)) {
      add_readings(with_dashes(cell));
    } else {
      add_readings(cell);
    }
    return keys_;
  }

 private:
  void add_readings(std::string_view cell) {
    if (const std::string_view iso = is_iso_date(cell) ? respell_iso_date(cell, scratch_) : "";
        !iso.empty()) {
      return add_text(iso);
    }
    const std::optional<number_text> plain = parse_number(cell);
    add_number(plain);
    if (plain && !plain->may_be_grouped()) {
      return;
    }

    for (const char mark : decimal_marks) {
      add_number(parse_formatted_number(cell, mark, scratch_));
    }
    if (!plain || keys_.size() == 1) {
      add_text(cell);
      add_dates(cell);
    }
  }

  void add_dates(std::string_view cell) {
    using enum query::date_order;
    const std::optional<date_text> date = date_text::parse(cell);
    for (const query::date_order order : {day_first, month_first, year_first}) {
      if (const auto day = date ? date->day(order) : std::nullopt) {
        add_text(date->spell(*day, scratch_));
      }
    }
  }

  void add_number(const std::optional<number_text>& number) {
    if (number) {
      append_number_key(key_, *number);
      finish_key();
    }
  }

  void add_text(std::string_view text) {
    append_text_key(key_, text.substr(0, longest_index_key));
    finish_key();
  }

  void finish_key() {
    const std::string_view cut = key_.view().substr(0, longest_index_key);
    if (std::ranges::find(keys_, cut) == keys_.end()) {
      keys_.emplace_back(cut);
    }
    key_.clear();
  }

  std::vector<std::string> keys_;
  byte_buffer key_;
  std::string scratch_;
};

/// The entries from `from` on and before `to`.
struct entry_range {
  std::string from;
  std::string to;

  friend auto operator<=>(const entry_range&, const entry_range&) = default;
};

/// In order, and apart.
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

/// For `column KIND literal`, where the literal has `key`. One that was cut may be on either side.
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

/// For a comparison, or a test for null.
inline std::optional<entry_ranges> ranges_for_test(const expression_node& test, column_id column) {
  const auto is_indexed = [&](std::size_t index) {
    return is_column(*test.operands[index]) && test.operands[index]->source->id == column;
  };
  const bool is_first = is_indexed(0);
  const expression_node& other = *test.operands[is_first ? test.operands.size() - 1 : 0];
  const bool has_literal = other.kind == operation::number || other.kind == operation::text;
  if (test.kind == operation::is_null ? !is_first : !has_literal || !(is_first || is_indexed(1))) {
    return std::nullopt;
  }

  entry_ranges ranges;
  cell_keys keys;
  for (const std::string& key : keys.of(has_literal ? other.text : "",
                                        public_type_of(test.operands[is_first ? 0 : 1]->type))) {
    ranges.push_back(range_for(is_first ? test.kind : mirrored(test.kind), key));
  }
  return united(std::move(ranges));
}

/// For a long IN. Beyond some thousands of values, their ranges would take too much memory.
inline std::optional<entry_ranges> ranges_for_list(const expression_node& test, column_id column) {
  constexpr std::size_t most_values = 4096;
  const expression_node& tested = *test.operands[0];
  if (!is_column(tested) || tested.source->id != column || test.list->size() > most_values) {
    return std::nullopt;
  }
  entry_ranges ranges;
  cell_keys keys;
  for (const std::string_view literal : *test.list) {
    for (const std::string& key : keys.of(literal, public_type_of(tested.type))) {
      ranges.push_back(range_for(operation::equal, key));
    }
  }
  return united(std::move(ranges));
}

/// Where the rows that meet a bound condition are, in an index on `column`; empty if anywhere.
inline std::optional<entry_ranges> ranges_for(const expression_node& condition, column_id column) {
  if (condition.kind == operation::is_null ||
      (is_comparison(condition.kind) && condition.kind != operation::not_equal)) {
    return ranges_for_test(condition, column);
  }
  if (condition.kind == operation::among) {
    return ranges_for_list(condition, column);
  }
  if (condition.kind != operation::logical_and && condition.kind != operation::logical_or) {
    return std::nullopt;
  }

  std::optional<entry_ranges> left = ranges_for(*condition.operands[0], column);
  std::optional<entry_ranges> right = ranges_for(*condition.operands[1], column);
  if (!left || !right) {
    return condition.kind == operation::logical_or ? std::nullopt : (left ? left : right);
  }
  if (condition.kind == operation::logical_and) {
    return intersected(*left, *right);
  }
  left->insert(left->end(), right->begin(), right->end());
  return united(std::move(*left));
}

}  // namespace outcore::detail
