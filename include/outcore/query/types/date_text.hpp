// Reads dates, with or without a time, in the spellings that spreadsheets and logs use:
//
//     2025-12-31    2025/12/31    31/12/2025    12/31/25    31.12.2025    12/2025
//     31-Dec-25     Wed, 31 December 2025       Dec 31st, 2025
//     ... 23:59     ...T23:59:59.5Z             ... 11:59 PM              ... 23:59:59+02:00
#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/query/types/case_fold.hpp>
#include <outcore/query/types/number_text.hpp>
#include <outcore/query/types/options.hpp>
#include <span>
#include <string>
#include <string_view>

namespace outcore::detail {

inline constexpr std::array<std::string_view, 12> month_names{
    "january", "february", "march",     "april",   "may",      "june",
    "july",    "august",   "september", "october", "november", "december"};
inline constexpr std::array<std::string_view, 7> weekday_names{
    "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"};

/// As in POSIX, a year of two digits is in the 1900s from this one on, and otherwise in the 2000s.
inline constexpr int first_short_year = 69;

/// Takes one of `names`, or three or more of its first letters. Returns its number from 1, or 0.
inline int take_time_name(std::string_view& text,
                          std::span<const std::string_view> names) noexcept {
  const std::string_view word(text.begin(), std::ranges::find_if_not(text, is_letter));
  for (std::size_t index = 0; word.size() >= 3 && index < names.size(); ++index) {
    if (equal_in_any_case(word, names[index].substr(0, word.size()))) {
      text.remove_prefix(word.size());
      return static_cast<int>(index + 1);
    }
  }
  return 0;
}

/// Takes `word` in any case, and returns whether it was there.
inline bool take_word(std::string_view& text, std::string_view word) noexcept {
  const bool is_there = equal_in_any_case(text.substr(0, word.size()), word);
  text.remove_prefix(is_there ? word.size() : 0);
  return is_there;
}

/// A date as it was written, before it is known which field is which. It refers to its text.
class date_text {
 public:
  static std::optional<date_text> parse(std::string_view text) noexcept {
    date_text date;
    text = trimmed(text);
    return date.take_fields(text) && (text.empty() || (date.take_time(text) && text.empty()))
               ? std::optional(date)
               : std::nullopt;
  }

  /// Empty if there is no such day. `order` matters only if the spelling leaves it open.
  [[nodiscard]] std::optional<std::chrono::sys_days> day(query::date_order order) const noexcept {
    const auto [first, second, third] = fields_;
    const bool has_year_first = first.size == 4 || (order == query::date_order::year_first &&
                                                    first.size == 2 && third.size == 2);
    if (third.size == 0) {
      return has_year_first ? day_of(first, second, {1, 1}) : day_of(second, first, {1, 1});
    }
    if (has_year_first) {
      return day_of(first, second, third);
    }
    const bool has_month_first =
        first.is_name() || (order == query::date_order::month_first && !second.is_name());
    return has_month_first ? day_of(third, first, second) : day_of(third, second, first);
  }

  /// Where dates are written 01.02.2025, the day comes first.
  [[nodiscard]] bool is_dotted() const noexcept { return separator_ == '.'; }

  /// Overwrites `text` with the time in UTC, in a form of ISO 8601 that sorts as bytes. It leaves
  /// out midnight, and the zeros at the end of a fraction.
  std::string_view spell(std::chrono::sys_days on_day, std::string& text) const {
    const std::chrono::sys_seconds time = on_day + std::chrono::seconds(seconds_);
    on_day = std::chrono::floor<std::chrono::days>(time);
    const std::chrono::year_month_day date(on_day);
    const std::chrono::hh_mm_ss clock(time - on_day);

    text.clear();
    append_digits(text, int{date.year()}, 4);
    append_digits(text += '-', unsigned{date.month()}, 2);
    append_digits(text += '-', unsigned{date.day()}, 2);
    if (time != on_day || !fraction_.empty()) {
      append_digits(text += 'T', clock.hours().count(), 2);
      append_digits(text += ':', clock.minutes().count(), 2);
      append_digits(text += ':', clock.seconds().count(), 2);
      text.append(fraction_.empty() ? 0 : 1, '.').append(fraction_);
    }
    return text;
  }

 private:
  struct field {
    static constexpr std::size_t of_name = 3;  // No number in a date has three digits.

    int value = 0;
    std::size_t size = 0;

    [[nodiscard]] bool is_name() const noexcept { return size == of_name; }
  };

  static std::optional<std::chrono::sys_days> day_of(field year, field month, field day) noexcept {
    const int century = year.size == 4 ? 0 : (year.value < first_short_year ? 2000 : 1900);
    const auto date = std::chrono::year(century + year.value) / month.value / day.value;
    const bool fits = (year.size == 2 || year.size == 4) && month.size < 4 && day.size <= 2;
    return fits && date.ok() && date.year() > std::chrono::year(0)
               ? std::optional<std::chrono::sys_days>(date)
               : std::nullopt;
  }

  static field take_field(std::string_view& text) noexcept {
    const std::string_view digits = take_digits(text);
    if (digits.empty()) {
      const int month = take_time_name(text, month_names);
      return {month, month > 0 ? field::of_name : 0};
    }
    static_cast<void>(take_word(text, "st") || take_word(text, "nd") || take_word(text, "rd") ||
                      take_word(text, "th"));
    return digits.size() <= 2 || digits.size() == 4
               ? field{value_of_digits(digits, 0), digits.size()}
               : field{};
  }

  /// Takes one of "/-.," and a space, or either. Returns the first, or 0.
  static char take_gap(std::string_view& text) noexcept {
    const char gap = text.empty() ? '\0' : text.front();
    if (gap != '/' && gap != '-' && gap != '.' && gap != ',' && gap != ' ') {
      return 0;
    }
    text.remove_prefix(1);
    take_prefix(text, ' ');
    return gap;
  }

  bool take_fields(std::string_view& text) noexcept {
    if (take_time_name(text, weekday_names) > 0) {
      take_gap(text);
    }

    auto& [first, second, third] = fields_;
    first = take_field(text);
    separator_ = first.size > 0 ? take_gap(text) : '\0';
    second = separator_ != 0 ? take_field(text) : field{};
    const bool has_name = first.is_name() || second.is_name();
    if (second.size == 0 || text.empty()) {
      const bool has_year = second.size == 4 || (first.size == 4 && second.size >= 2);
      return has_year && (has_name || separator_ == '/' || separator_ == '-');
    }

    const char gap = take_gap(text);
    third = gap != 0 ? take_field(text) : field{};
    const bool is_version = is_dotted() && third.size <= 2 && first.size + second.size < 4;
    return third.size > 0 &&
           (has_name || (gap == separator_ && gap != ' ' && gap != ',' && !is_version));
  }

  /// Takes up to two digits that are at most `most`, and returns them or -1.
  static int take_up_to(std::string_view& text, int most) noexcept {
    std::string_view start = text.substr(0, 2);
    const std::string_view digits = take_digits(start);
    text.remove_prefix(digits.size());
    return digits.empty() || value_of_digits(digits, 0) > most ? -1 : value_of_digits(digits, 0);
  }

  bool take_time(std::string_view& text) noexcept {
    if (!take_prefix(text, 'T') && !take_prefix(text, ", ") && !take_prefix(text, ' ') &&
        !take_prefix(text, ':')) {
      return false;
    }
    int hours = take_up_to(text, 24);
    const int minutes = take_prefix(text, ':') ? take_up_to(text, 59) : -1;
    const int seconds = take_prefix(text, ':') ? take_up_to(text, 60) : 0;
    if (take_prefix(text, '.') || take_prefix(text, ',')) {
      fraction_ = take_digits(text);
      fraction_ = fraction_.substr(0, fraction_.find_last_not_of('0') + 1);
    }

    take_separator(text, '.');
    if (const bool is_late = take_word(text, "pm") || take_word(text, "p.m.");
        is_late || take_word(text, "am") || take_word(text, "a.m.")) {
      hours = hours < 1 || hours > 12 ? -1 : (hours % 12) + (is_late ? 12 : 0);
    }
    seconds_ = (((hours * 60) + minutes) * 60) + seconds;
    text = trimmed(text);
    return hours >= 0 && minutes >= 0 && seconds >= 0 && take_zone(text);
  }

  bool take_zone(std::string_view& text) noexcept {
    static_cast<void>(take_word(text, "z") || take_word(text, "utc") || take_word(text, "gmt"));
    if (!text.starts_with('+') && !text.starts_with('-')) {
      return true;
    }
    const int sign = take_sign(text) ? -1 : 1;
    const int hours = take_up_to(text, 23);
    const int minutes = take_prefix(text, ':') || !text.empty() ? take_up_to(text, 59) : 0;
    seconds_ -= sign * ((hours * 60) + minutes) * 60;
    return hours >= 0 && minutes >= 0;
  }

  std::array<field, 3> fields_{};
  char separator_ = 0;
  int seconds_ = 0;  // From midnight in UTC, so they may be negative.
  std::string_view fraction_;
};

/// A quick way to rule out most text. A date starts or ends with a digit, or else has one shortly
/// before the AM, PM or zone at its end.
inline bool may_be_date(std::string_view text) noexcept {
  constexpr std::size_t shortest = 6;
  constexpr std::size_t longest_ending = std::string_view("9 p.m. UTC").size();
  if (text.size() < shortest) {
    return false;
  }
  const char last = to_lower(text.back());
  if (is_digit(text.front()) || is_digit(last) || is_digit(text[text.size() - 4]) || last == ' ' ||
      last == '\t') {
    return true;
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

/// Whether it has a day, a month and a year of four digits, which need not make sense, and then
/// anything.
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
