// Quick tests on the shape of a text, which spare most cells the full reading of a date.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/query/types/number_text.hpp>
#include <string>
#include <string_view>

namespace outcore::detail {

/// A quick way to rule out most text. A date starts or ends with a digit, or else has one shortly
/// before the AM, PM or zone at its end.
inline bool may_be_date(std::string_view text) noexcept {
  constexpr std::size_t shortest = 6;
  constexpr std::size_t longest_ending = std::string_view("9 p.m. UTC").size();
  if (text.size() < shortest) {
    return text.size() >= 4 ? is_digit(text.front()) || is_digit(text.back())
                            : text.size() == 3 && is_digit(text[0]) && to_lower(text[2]) == 'm';
  }
  const char last = to_lower(text.back());
  if (last == ' ' || last == '\t') {
    return may_be_date(trimmed(text));
  }
  if (is_digit(text.front()) || is_digit(last) || is_digit(text[text.size() - 4])) {
    return true;
  }
  if ((text[3] == ' ' || text[3] == ',') && std::ranges::any_of(text.substr(4, 6), is_digit)) {
    return true;  // It may start as "Jan 4" or "Thu Jan 4", and end with the name of a zone.
  }
  const bool may_end_so = last == 'm' || last == '.' || last == 'z' || last == 'c' || last == 't';
  return may_end_so &&
         std::ranges::any_of(text.substr(text.size() - std::min(text.size(), longest_ending)),
                             is_digit);
}

/// Whether the text is like 20251231.
inline bool is_compact_date(std::string_view text) noexcept {
  return text.size() == 8 && std::ranges::all_of(text, is_digit);
}

inline std::string with_dashes(std::string_view compact) {
  return std::string(compact).insert(6, 1, '-').insert(4, 1, '-');
}

/// The day in ISO 8601 that a literal such as '2025' or '20251231' stands for among dates. Empty
/// for any other text.
inline std::string as_first_day(std::string_view text) {
  if (text.size() == 4 && std::ranges::all_of(text, is_digit)) {
    return std::string(text) + "-01-01";
  }
  return is_compact_date(text) ? with_dashes(text) : "";
}

/// Whether the text starts as 2025-12-31 does.
inline bool is_iso_date(std::string_view text) noexcept {
  return text.size() >= 10 && text[4] == '-' && text[7] == '-' && is_digit(text[9]) &&
         is_digit(text[0]) && is_digit(text[3]);
}

/// What `date_text::spell` gives for the usual forms of ISO 8601, without reading their fields.
/// Empty for any other text. The result may lie in `scratch`.
inline std::string_view respell_iso_date(std::string_view text, std::string& scratch) {
  constexpr std::size_t day_size = 10;
  constexpr std::size_t second_size = 19;
  if (!is_iso_date(text) || text.size() == day_size) {
    return text.substr(0, is_iso_date(text) ? day_size : 0);
  }

  text.remove_suffix(text.ends_with('Z') ? 1 : 0);
  const bool has_time = text.size() >= second_size &&
                        (text[day_size] == 'T' || text[day_size] == ' ') && text[13] == ':' &&
                        text[16] == ':' && text[17] < '6' && is_digit(text[18]) &&
                        text.substr(11, 2) < "24";
  if (!has_time || (text.size() > second_size &&
                    (text[second_size] != '.' ||
                     !std::ranges::all_of(text.substr(second_size + 1), is_digit)))) {
    return {};
  }
  while (text.size() > second_size && (text.back() == '0' || text.back() == '.')) {
    text.remove_suffix(1);
  }
  scratch.assign(text)[day_size] = 'T';
  return std::string_view(scratch).substr(
      0, text.substr(day_size + 1) == "00:00:00" ? day_size : text.size());
}

/// Whether the text has a day, a month and a year of four digits, which need not make sense, and
/// then anything.
inline bool starts_like_date(std::string_view text) noexcept {
  const std::size_t day = take_digits(text).size();
  const char gap = text.empty() ? '\0' : text.front();
  const std::size_t second_gap = text.find(gap, 1);
  if (day == 0 || day > 2 || (gap != '/' && gap != '.' && gap != '-') || second_gap < 2 ||
      second_gap > 5) {
    return false;
  }
  text.remove_prefix(second_gap + 1);
  return take_digits(text).size() == 4;
}

}  // namespace outcore::detail
