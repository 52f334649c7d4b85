// Warns if the keys of a join would match but for their spelling, as 101.0 and 101 would.
//
// By default, keys match only if they are spelt the same, so such a join silently loses its rows.
// Looking at every key would slow all joins down, so only the first keys of both sides are
// compared. Their styles, such as leading zeros, are compared too, because the first rows of two
// large files may have no key in common.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <outcore/query/execute/join_keys.hpp>
#include <outcore/query/table/index_keys.hpp>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The first keys of one side of a join.
class key_sample {
 public:
  /// The ways in which two spellings may stand for one key.
  enum class difference : std::uint8_t { padding, number, date, letter_case };

  /// `column` must have an origin.
  explicit key_sample(const traced_column& column) {
    constexpr std::size_t most_rows = 1000;
    constexpr std::size_t longest = 64;
    std::size_t rows = 0;
    try {
      for (const row& cells : column.origin->preview({column.origin_index})) {
        if (!trimmed(cells[0]).empty() && cells[0].size() <= longest &&
            !is_usual_marker(cells[0])) {
          cells_.emplace(cells[0]);
        }
        if (++rows == most_rows) {
          return;
        }
      }
    } catch (const format_error&) {  // NOLINT(bugprone-empty-catch): the join reports a bad row
                                     // when it gets there
    }
    is_whole_ = column.origin->is_previewed_whole;
  }

  struct finding {
    difference kind;
    std::string own;
    std::string other;
  };

  /// A key of this side that has no match in `other`, though it would if it were spelt otherwise.
  [[nodiscard]] std::optional<finding> near_match(const key_sample& other) const {
    std::map<meaning, std::string_view> known;
    for (const std::string& cell : other.cells_) {
      for (meaning& each : meanings_of(cell)) {
        known.emplace(std::move(each), cell);
      }
    }
    for (const std::string& cell : cells_) {
      for (const meaning& each :
           other.cells_.contains(cell) ? std::vector<meaning>() : meanings_of(cell)) {
        const auto found = known.find(each);
        if (found != known.end() && !cells_.contains(found->second) &&
            (each.first != difference::date || shape_of(cell) != shape_of(found->second))) {
          return finding{each.first, cell, std::string(found->second)};
        }
      }
    }
    return std::nullopt;
  }

  /// Finds a style, such as padding or leading zeros, that this side's keys have and the other
  /// side's lack. Returns nothing if the samples have a key in common.
  [[nodiscard]] std::optional<finding> own_style(const key_sample& other) const {
    if ((is_whole_ && other.is_whole_) || cells_.empty() || other.cells_.empty() ||
        has_any([&](std::string_view cell) { return other.cells_.contains(cell); })) {
      return std::nullopt;
    }
    const std::string_view first = *cells_.begin();
    const std::string_view facing = *other.cells_.begin();
    const auto is_padded = [](std::string_view cell) { return trimmed(cell) != cell; };
    const auto is_plain = [](std::string_view cell) {
      return std::ranges::all_of(cell, is_digit) && (cell[0] != '0' || cell == "0");
    };
    const auto has_zeros = [&](std::string_view cell) {
      const std::optional<number_text> number = parse_number(cell);
      return number && (number->fraction.empty()
                            ? first.size() > 1 && first[0] == '0' && cell.size() == first.size()
                            : number->fraction.find_first_not_of('0') == std::string_view::npos);
    };
    const auto is_date = [](std::string_view cell) { return date_text::parse(cell).has_value(); };
    const auto is_shaped_alike = [&](std::string_view cell) {
      return shape_of(cell) == shape_of(facing);
    };

    std::optional<difference> kind;
    if (2 * static_cast<std::size_t>(std::ranges::count_if(cells_, is_padded)) > cells_.size() &&
        !other.has_any(is_padded)) {
      kind = difference::padding;
    } else if (has_only(has_zeros) && other.has_only(is_plain) &&
               other.has_any([&](std::string_view cell) {
                 return cell.size() != first.size() || first[0] != '0';
               })) {
      kind = difference::number;
    } else if (has_only(is_date) && other.has_only(is_date) && other.has_only(is_shaped_alike) &&
               !has_any(is_shaped_alike)) {
      kind = difference::date;
    }
    return kind ? std::optional(finding{*kind, std::string(first), std::string(facing)})
                : std::nullopt;
  }

  /// The first key for which `test` holds, or an empty one.
  template <class Test>
  [[nodiscard]] std::string_view first_that(const Test& test) const {
    const auto found = std::ranges::find_if(cells_, test);
    return found == cells_.end() ? std::string_view() : *found;
  }

 private:
  using meaning = std::pair<difference, std::string>;

  template <class Test>
  [[nodiscard]] bool has_any(const Test& test) const {
    return std::ranges::any_of(cells_, test);
  }
  template <class Test>
  [[nodiscard]] bool has_only(const Test& test) const {
    return std::ranges::all_of(cells_, test);
  }

  /// The cell with 9 for each digit, and a for each letter.
  static std::string shape_of(std::string_view cell) {
    std::string shape(cell);
    std::ranges::replace_if(shape, is_digit, '9');
    std::ranges::replace_if(shape, is_letter, 'a');
    return shape;
  }

  /// A number that has two readings, as 1,234 has, is left out.
  static std::vector<meaning> meanings_of(std::string_view cell) {
    cell = trimmed(cell);
    std::vector<meaning> all{{difference::padding, std::string(cell)}};
    cell_keys keys;
    for (const std::string& key : keys.of(cell, query::value_type::any)) {
      if (static_cast<key_tag>(key.front()) != key_tag::text &&
          !readings_of(notation::numbers, cell).differ) {
        all.emplace_back(difference::number, key);
      } else if (is_iso_date(std::string_view(key).substr(1))) {
        all.emplace_back(difference::date, key);
      }
    }
    fold_case(all.emplace_back(difference::letter_case, cell).second);
    return all;
  }

  std::set<std::string, std::less<>> cells_;
  bool is_whole_ = false;
};

/// Warns of keys that no way of joining can match, because they were changed on one side.
inline void warn_of_changed_keys(execution& run, const traced_column& column, const key_sample& own,
                                 const key_sample& other) {
  const auto is_rounded = [](std::string_view cell) {
    const std::size_t exponent = cell.find("E+");
    return exponent != std::string_view::npos && cell.size() == exponent + 4 && parse_number(cell);
  };
  const auto has_loose_accent = [](std::string_view cell) {
    return cell.find('\xCC') != std::string_view::npos;  // It starts U+0300 to U+033F.
  };
  const auto is_beyond_ascii = [](std::string_view cell) {
    return std::ranges::any_of(cell, [](char byte) { return (byte & 0x80) != 0; });
  };
  if (!own.first_that(is_rounded).empty() && other.first_that(is_rounded).empty()) {
    run.warn(place_of(column) + " has keys such as " + shown(own.first_that(is_rounded)),
             ", which a spreadsheet has rounded, so they cannot match; export the file again with "
             "that column as text");
  } else if (!own.first_that(has_loose_accent).empty() &&
             other.first_that(has_loose_accent).empty() &&
             !other.first_that(is_beyond_ascii).empty()) {
    run.warn(place_of(column) + " writes accents apart from their letters",
             ", as in " + shown(own.first_that(has_loose_accent)) +
                 ", and the other input does not, so such keys do not match; convert the file to "
                 "Unicode's form NFC, as `uconv -x nfc` does");
  }
}

/// Warns if the keys of the two sides have different units. A comparison by value ignores units.
inline void warn_of_units(execution& run, const expression_node& left,
                          const expression_node& right) {
  const std::string first(key_sample(*left.source).first_that(has_unit));
  const std::string second(first.empty() ? "" : key_sample(*right.source).first_that(has_unit));
  if (!second.empty() && amount_text::parse(first)->unit() != amount_text::parse(second)->unit()) {
    run.warn(place_of(*left.source) + " and " + place_of(*right.source) + " have different units",
             ", as in " + shown(first) + " and " + shown(second) +
                 ", but only their numbers are compared");
  }
}

inline void warn_of_spellings(execution& run, const expression_node& left,
                              const expression_node& right) {
  const key_sample first(*left.source);
  const key_sample second(*right.source);
  warn_of_changed_keys(run, *left.source, first, second);
  warn_of_changed_keys(run, *right.source, second, first);
  std::optional<key_sample::finding> found = first.near_match(second);
  found = found ? found : first.own_style(second);
  if (!found) {
    found = second.own_style(first);
    if (!found) {
      return;
    }
    std::swap(found->own, found->other);
  }
  constexpr std::array remedies{"", "their values, join on '", "their times, join on '",
                                "them in any case, join on '"};
  constexpr std::array suffixes{"", ":num'", ":date'", ":nocase'"};
  const auto kind = static_cast<std::size_t>(found->kind);
  run.warn(
      place_of(*left.source) + " and " + place_of(*right.source) + " spell their keys differently",
      ", as in " + shown(found->own) + " and " + shown(found->other) +
          ", and such keys do not match; to match " +
          (found->kind == key_sample::difference::padding
               ? "them without their spaces, join on 'trim(" + written(left) + ")=trim(" +
                     written(right) + ")'"
               : remedies[kind] + written(left) + '=' + written(right) + suffixes[kind]));
}

/// Returns `rows`, the result of a join on `keys`, as a stream that gives the warnings when opened.
inline stream<row> with_spelling_hints(const execution_ptr& run,
                                       const std::vector<key_comparison>& keys,
                                       const stream<row>& rows) {
  return make_unary<row>("a join", rows, [run, keys](const stream<row>& joined) {
    for (const key_comparison& key : keys) {
      const auto is_read = [](const expression_ptr& side) {
        return is_column(*side) && side->source->origin && side->type == data_type::any;
      };
      const std::vector<expression_ptr>& sides = key.comparison->operands;
      if (!run->options().on_warning || !std::ranges::all_of(sides, is_read)) {
        continue;
      }
      const key_rule rule = rule_in_join(key, left_side);
      if (rule == key_rule::value || rule == key_rule::number) {
        warn_of_units(*run, *sides[left_side], *sides[right_side]);
      } else if (is_equality(key) && key.collation == query::collation::automatic) {
        warn_of_spellings(*run, *sides[left_side], *sides[right_side]);
      }
    }
    return joined.open();
  });
}

}  // namespace outcore::detail
