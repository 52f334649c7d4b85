// The entries that a cell gets in an index.
//
// An entry is the key of a value, cut short if it is long, followed by the id of its row. So all
// entries differ, and one search finds a row's entry however many rows share the value.
//
// What 1,234 or 01/02/2025 means depends on the rest of its column and on the options of a run. An
// index must depend on neither, so such a cell has an entry for each of its readings. A range then
// has all the rows that can meet the condition and perhaps more, and the condition is tested again
// on each row.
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
#include <vector>

namespace outcore::detail {

/// The most bytes of a value's key in an entry. With the row's id, an entry fits in a B+ tree's key
/// at any page size.
inline constexpr std::size_t longest_index_key = 96;

/// Returns `id` as big-endian bytes, which sort as the ids do.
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
  /// Returns the keys of `cell`, without duplicates. They are valid until the next call.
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
      add_number(parse_infinity(cell));
      add_amounts(cell);
    }
  }

  void add_amounts(std::string_view cell) {
    const std::optional<amount_text> amount = amount_text::parse(cell);
    for (const char mark :
         amount ? std::span<const char>(decimal_marks) : std::span<const char>()) {
      if (std::optional<number_text> number =
              parse_formatted_number(amount->digits(), mark, scratch_)) {
        number->is_negative = amount->is_negative();
        add_number(number);
      }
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
    if (const std::optional<std::string_view> partial = spell_partial_date(cell, scratch_)) {
      add_text(*partial);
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

}  // namespace outcore::detail
