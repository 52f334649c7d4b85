// Reads a time of day and its zone:
//
//     23:59    23:59:59.5    11:59 PM    11 PM    23.59.59    23:59:59:500
//     Z    UTC    +02:00    GMT+0200 (Eastern European Time)    CET    Europe/Paris
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <outcore/query/types/number_text.hpp>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// Takes `word` in any case, and returns whether it was there.
inline bool take_word(std::string_view& text, std::string_view word) noexcept {
  const bool is_there = equal_in_any_case(text.substr(0, word.size()), word);
  text.remove_prefix(is_there ? word.size() : 0);
  return is_there;
}

/// Takes a number of one or two digits. Returns -1 if there is none, or if it exceeds `most`.
inline int take_up_to(std::string_view& text, int most) noexcept {
  std::string_view start = text.substr(0, 2);
  const std::string_view digits = take_digits(start);
  text.remove_prefix(digits.size());
  return digits.empty() || value_of_digits(digits, 0) > most ? -1 : value_of_digits(digits, 0);
}

/// Takes an offset such as +02, +0200 or -02:30, and returns it in minutes.
inline std::optional<int> take_utc_offset(std::string_view& text) noexcept {
  if (!text.starts_with('+') && !text.starts_with('-')) {
    return std::nullopt;
  }
  const int sign = take_sign(text) ? -1 : 1;
  const int hours = take_up_to(text, 23);
  const bool has_minutes = take_prefix(text, ':') || (!text.empty() && is_digit(text.front()));
  const int minutes = has_minutes ? take_up_to(text, 59) : 0;
  return hours >= 0 && minutes >= 0 ? std::optional(sign * ((hours * 60) + minutes)) : std::nullopt;
}

/// The hours by which a zone is ahead of UTC. These abbreviations have one usual meaning, and the
/// American ones are those of RFC 822.
inline std::optional<int> hours_of_zone(std::string_view name) noexcept {
  static constexpr std::array<std::pair<std::string_view, int>, 31> zones{
      {{"z", 0},     {"utc", 0},   {"gmt", 0},  {"etc/utc", 0}, {"wet", 0},   {"west", 1},
       {"bst", 1},   {"cet", 1},   {"cest", 2}, {"eet", 2},     {"eest", 3},  {"msk", 3},
       {"hkt", 8},   {"sgt", 8},   {"jst", 9},  {"kst", 9},     {"aest", 10}, {"aedt", 11},
       {"nzst", 12}, {"nzdt", 13}, {"est", -5}, {"edt", -4},    {"cst", -6},  {"cdt", -5},
       {"mst", -7},  {"mdt", -6},  {"pst", -8}, {"pdt", -7},    {"akst", -9}, {"akdt", -8},
       {"hst", -10}}};
  const auto* const found = std::ranges::find_if(
      zones, [&](const auto& each) { return equal_in_any_case(each.first, name); });
  return found == zones.end() ? std::nullopt : std::optional(found->second);
}

/// A parsed time of day. It refers to the text that it was taken from.
class clock_text {
 public:
  /// Takes a time of day. With `allows_points`, its parts may also be set apart by points.
  bool take(std::string_view& text, bool allows_points, int most_hours = 24) noexcept {
    const std::string_view digits = take_digits(text);
    int hours = digits.empty() || digits.size() > 4 ? -1 : value_of_digits(digits, 0);
    const char gap = allows_points && text.starts_with('.') ? '.' : ':';
    const bool has_minutes = take_prefix(text, gap);
    const int minutes = has_minutes ? take_up_to(text, 59) : 0;
    const bool has_seconds = has_minutes && take_prefix(text, gap);
    const int seconds = has_seconds ? take_up_to(text, 60) : 0;
    if (take_prefix(text, '.') || take_prefix(text, ',') ||
        (has_seconds && allows_points && take_prefix(text, ':'))) {
      take_fraction(text);
    }

    take_separator(text, '.');
    const bool is_late = take_word(text, "pm") || take_word(text, "p.m.");
    const bool has_half = is_late || take_word(text, "am") || take_word(text, "a.m.");
    if (has_half) {
      hours = hours < 1 || hours > 12 ? -1 : (hours % 12) + (is_late ? 12 : 0);
    }
    seconds_ = (((hours * 60) + minutes) * 60) + seconds;
    return (has_minutes || has_half) && hours >= 0 && hours <= most_hours && minutes >= 0 &&
           seconds >= 0;
  }

  /// Takes 235959 or 2359.
  bool take_compact(std::string_view& text) noexcept {
    const int hours = take_up_to(text, 24);
    const int minutes = take_up_to(text, 59);
    const int seconds = !text.empty() && is_digit(text.front()) ? take_up_to(text, 60) : 0;
    if (take_prefix(text, '.')) {
      take_fraction(text);
    }
    seconds_ = (((hours * 60) + minutes) * 60) + seconds;
    return std::min({hours, minutes, seconds}) >= 0;
  }

  /// Takes the name and the offset of a zone, both of which are optional. If there are both, the
  /// offset counts. Stops at a digit or at the end, and returns false if it meets anything else.
  bool take_zone(std::string_view& text) noexcept {
    for (text = trimmed(text); !text.empty() && !is_digit(text.front()); text = trimmed(text)) {
      const bool is_remark = (text.starts_with('(') && text.ends_with(')')) ||
                             (text.starts_with('[') && text.ends_with(']'));
      if (is_remark && has_offset_) {
        text = {};
      } else if (!(text.starts_with('+') || text.starts_with('-') ? take_offset(text)
                                                                  : take_zone_name(text))) {
        return false;
      }
    }
    return true;
  }

  /// The seconds since midnight in UTC. A zone's offset may make them negative.
  [[nodiscard]] int seconds() const noexcept { return seconds_ - offset_; }

  /// The digits after the point of the seconds, without zeros at their end.
  [[nodiscard]] std::string_view fraction() const noexcept { return fraction_; }

  /// Whether the zone has only a name such as Europe/Paris or IST. The time is then taken as it
  /// stands.
  [[nodiscard]] bool has_unknown_zone() const noexcept { return has_unknown_zone_ && !has_offset_; }

 private:
  void take_fraction(std::string_view& text) noexcept {
    fraction_ = take_digits(text);
    fraction_ = fraction_.substr(0, fraction_.find_last_not_of('0') + 1);
  }

  bool take_offset(std::string_view& text) noexcept {
    const std::optional<int> minutes = take_utc_offset(text);
    offset_ = 60 * minutes.value_or(0);
    return !std::exchange(has_offset_, true) && minutes;
  }

  bool take_zone_name(std::string_view& text) noexcept {
    std::string_view name = text.substr(0, text.find_first_of(" +-(["));
    const bool has_region = name.find('/') != std::string_view::npos && is_letter(name.front());
    name = has_region ? text.substr(0, text.find(' ')) : name;
    text.remove_prefix(name.size());
    const std::optional<int> hours = hours_of_zone(name);
    offset_ = hours && !has_offset_ ? *hours * 3600 : offset_;
    has_unknown_zone_ = !hours;
    const bool is_abbreviation =
        name.size() >= 3 && name.size() <= 5 && name.ends_with('T') &&
        std::ranges::all_of(name, [](char byte) { return byte >= 'A' && byte <= 'Z'; });
    return !std::exchange(has_name_, true) && (hours || has_region || is_abbreviation);
  }

  int seconds_ = 0;
  int offset_ = 0;
  std::string_view fraction_;
  bool has_offset_ = false;
  bool has_name_ = false;
  bool has_unknown_zone_ = false;
};

}  // namespace outcore::detail
