// Reads dates, with or without a time, as spreadsheets, databases and logs spell them:
//
//     2025-12-31    2025/12/31    31/12/2025    12/31/25    31.12.2025    20251231T235959Z
//     31-Dec-25     31DEC2025     Wed, 31 December 2025     Dec 31st, 2025 at 11:59 PM
//     12/2025       Dec-25        Q4 2025       Wed Dec 31 23:59:59 UTC 2025
//
// clock_text.hpp has the times of day, and partial_date.hpp the spellings that lack a year.
#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <optional>
#include <outcore/query/types/case_fold.hpp>
#include <outcore/query/types/clock_text.hpp>
#include <outcore/query/types/date_shapes.hpp>
#include <outcore/query/types/options.hpp>
#include <outcore/record/decimal.hpp>
#include <outcore/record/decimal_text.hpp>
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

/// A date as it was written, before it is known which field is which. It refers to its text.
class date_text {
 public:
  /// A year of two digits is taken to be `first_year` or one of the 99 after it.
  static std::optional<date_text> parse(std::string_view text,
                                        int first_year = 1900 + first_short_year) noexcept {
    date_text date;
    date.first_year_ = first_year;
    text = trimmed(text);
    const bool is_read = text.size() > 8 && text[8] == 'T' && is_compact_date(text.substr(0, 8))
                             ? date.take_compact(text)
                             : date.take_quarter(text) || date.take_fields(text);
    return is_read && text.empty() ? std::optional(date) : std::nullopt;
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

  /// Whether the spelling is as short as Dec-25 or Q4 2025, and so may well be a code of some kind.
  [[nodiscard]] bool may_be_code() const noexcept { return may_be_code_; }

  [[nodiscard]] bool has_short_year() const noexcept {
    return std::ranges::none_of(fields_, [](field each) { return each.size == 4; });
  }

  [[nodiscard]] bool has_unknown_zone() const noexcept { return clock_.has_unknown_zone(); }

  /// Overwrites `text` with the time in UTC, in a form of ISO 8601 that sorts as bytes. It leaves
  /// out midnight, and the zeros at the end of a fraction.
  std::string_view spell(std::chrono::sys_days on_day, std::string& text) const {
    const std::chrono::sys_seconds time = on_day + std::chrono::seconds(clock_.seconds());
    on_day = std::chrono::floor<std::chrono::days>(time);
    const std::chrono::year_month_day date(on_day);
    const std::chrono::hh_mm_ss clock(time - on_day);

    text.clear();
    append_digits(text, int{date.year()}, 4);
    append_digits(text += '-', unsigned{date.month()}, 2);
    append_digits(text += '-', unsigned{date.day()}, 2);
    if (time != on_day || !clock_.fraction().empty()) {
      append_digits(text += 'T', clock.hours().count(), 2);
      append_digits(text += ':', clock.minutes().count(), 2);
      append_digits(text += ':', clock.seconds().count(), 2);
      text.append(clock_.fraction().empty() ? 0 : 1, '.').append(clock_.fraction());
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

  [[nodiscard]] std::optional<std::chrono::sys_days> day_of(field year, field month,
                                                            field day) const noexcept {
    const int full_year = year.size == 4
                              ? year.value
                              : first_year_ + ((year.value + 100 - (first_year_ % 100)) % 100);
    const auto date = std::chrono::year(full_year) / month.value / day.value;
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

  /// Takes what stands between two fields, and any spaces after it. Returns its first byte, or 0.
  char take_gap(std::string_view& text) const noexcept {
    if (take_prefix(text, "年") || take_prefix(text, "月")) {
      return '-';
    }
    const char gap = text.empty() ? '\0' : text.front();
    const bool is_gap = std::string_view("/-., ").find(gap) != std::string_view::npos ||
                        (gap == ':' && fields_[0].size == 4);
    text = is_gap ? trimmed(text.substr(1)) : text;
    return is_gap ? gap : '\0';
  }

  bool take_compact(std::string_view& text) noexcept {
    fields_ = {{{value_of_digits(text.substr(0, 4), 0), 4},
                {value_of_digits(text.substr(4, 2), 0), 2},
                {value_of_digits(text.substr(6, 2), 0), 2}}};
    text.remove_prefix(9);
    return clock_.take_compact(text) && clock_.take_zone(text);
  }

  /// Takes Q4 2025, Q4-25 or 2025-Q4, as the first day of that quarter. Takes nothing if it fails.
  bool take_quarter(std::string_view& text) noexcept {
    std::string_view rest = text;
    field year = rest.starts_with('Q') ? field{} : take_field(rest);
    take_gap(rest);
    if (!take_prefix(rest, 'Q') || rest.empty() || rest[0] < '1' || rest[0] > '4') {
      return false;
    }
    const int month = (3 * (rest[0] - '1')) + 1;
    rest.remove_prefix(1);
    year = year.size == 0 && take_gap(rest) != 0 ? take_field(rest) : year;
    fields_ = {{{month, field::of_name}, year, {}}};
    may_be_code_ = rest.empty() && (year.size == 4 || year.size == 2);
    text = may_be_code_ ? rest : text;
    return may_be_code_;
  }

  bool take_fields(std::string_view& text) noexcept {
    fields_ = {};
    if (take_time_name(text, weekday_names) > 0) {
      take_gap(text);
    }

    auto& [first, second, third] = fields_;
    first = take_field(text);
    separator_ = first.size > 0 ? take_gap(text) : '\0';
    const bool has_apostrophe = first.is_name() && take_prefix(text, '\'');
    const bool is_packed =
        separator_ == 0 && first.size > 0 && !text.empty() && is_letter(text.front());
    second = separator_ != 0 || is_packed ? take_field(text) : field{};
    const bool has_name = first.is_name() || second.is_name();
    if (second.size == 0 || text.empty()) {
      const bool is_dashed = separator_ == '/' || separator_ == '-';
      may_be_code_ = first.is_name() && second.size == 2 && (is_dashed || has_apostrophe);
      const bool has_year = second.size == 4 || (first.size == 4 && second.size >= 2);
      return may_be_code_ || (has_year && (has_name || is_dashed));
    }

    const char gap = take_gap(text);
    if (first.is_name() && text.substr(0, 3).find(':') != std::string_view::npos) {
      return take_time_and_year(text);
    }
    third = gap != 0 || is_packed ? take_field(text) : field{};
    take_prefix(text, "日");
    may_be_code_ = is_packed && third.size == 2;
    const bool is_version = is_dotted() && third.size <= 2 && first.size + second.size < 4;
    return third.size > 0 &&
           (has_name || (gap == separator_ && gap != ' ' && gap != ',' && !is_version)) &&
           (text.empty() || take_time(text));
  }

  /// For the spelling of date(1), git and C's asctime, in which the year comes after the time.
  bool take_time_and_year(std::string_view& text) noexcept {
    if (!clock_.take(text, false) || !clock_.take_zone(text)) {
      return false;
    }
    fields_[2] = take_field(text);
    return fields_[2].size == 4 && clock_.take_zone(text);
  }

  bool take_time(std::string_view& text) noexcept {
    if (std::string_view("T, :-_").find(text.front()) == std::string_view::npos) {
      return false;
    }
    text = trimmed(text.substr(1));
    take_word(text, "at ");
    return clock_.take(text, true) && clock_.take_zone(text);
  }

  std::array<field, 3> fields_{};
  char separator_ = 0;
  bool may_be_code_ = false;
  int first_year_ = 0;
  clock_text clock_;
};

}  // namespace outcore::detail
