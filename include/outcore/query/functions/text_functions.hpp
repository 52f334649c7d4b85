// The functions of text. Lengths and positions count UTF-8 characters, and positions start at 1.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/query/functions/conversions.hpp>
#include <outcore/query/functions/function.hpp>
#include <outcore/query/types/case_fold.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail::text_functions {

constexpr bool starts_character(char byte) noexcept {
  return (byte & 0xC0) != 0x80;
}

/// Removes up to `count` characters from the front of `text`, and returns them.
inline std::string_view take_characters(std::string_view& text, std::int64_t count) noexcept {
  std::size_t size = 0;
  for (; count > 0 && size < text.size(); --count) {
    do {
      ++size;
    } while (size < text.size() && !starts_character(text[size]));
  }
  return std::exchange(text, text.substr(size)).substr(0, size);
}

inline std::int64_t length(std::string_view text) noexcept {
  return std::ranges::count_if(text, starts_character);
}

/// More alphabets that have capitals: Latin beyond Europe, Armenian, and full-width Latin.
inline constexpr std::array<capital_range, 11> other_capitals{{{0x1A0, 0x1A4, 0x1A1},
                                                               {0x1AF, 0x1AF, 0x1B0},
                                                               {0x1CD, 0x1DB, 0x1CE},
                                                               {0x1DE, 0x1EE, 0x1DF},
                                                               {0x1F8, 0x21E, 0x1F9},
                                                               {0x222, 0x232, 0x223},
                                                               {0x4C1, 0x4CD, 0x4C2},
                                                               {0x531, 0x556, 0x561},
                                                               {0x1E00, 0x1E94, 0x1E01},
                                                               {0x1EA0, 0x1EFE, 0x1EA1},
                                                               {0xFF21, 0xFF3A, 0xFF41}}};

inline std::span<char> writable_copy(workspace& space, std::string_view text) {
  char* const copy = space.text.room_for(text.size());
  return {copy, space.text.append(text).size()};
}

inline std::string_view lower(workspace& space, std::string_view text) {
  const std::span<char> copy = writable_copy(space, text);
  change_characters(copy, [](char32_t code) {
    return code < 0x80 ? static_cast<char32_t>(to_lower(static_cast<char>(code)))
                       : to_small(to_small(code, european_capitals), other_capitals);
  });
  return {copy.data(), copy.size()};
}

inline std::string_view upper(workspace& space, std::string_view text) {
  const std::span<char> copy = writable_copy(space, text);
  change_characters(copy, [](char32_t code) -> char32_t {
    if (code < 0x80) {
      return code >= 'a' && code <= 'z' ? code - 'a' + 'A' : code;
    }
    code = code == final_sigma ? small_sigma : code;
    return to_capital(to_capital(code, european_capitals), other_capitals);
  });
  return {copy.data(), copy.size()};
}

inline bool contains(std::string_view text, std::string_view part) noexcept {
  return text.find(part) != std::string_view::npos;
}

inline bool starts_with(std::string_view text, std::string_view start) noexcept {
  return text.starts_with(start);
}
inline bool ends_with(std::string_view text, std::string_view end) noexcept {
  return text.ends_with(end);
}

inline std::string_view trim_start(std::string_view text, std::string_view characters) noexcept {
  for (std::string_view rest = text;
       !rest.empty() && contains(characters, take_characters(rest, 1));) {
    text = rest;
  }
  return text;
}

inline std::string_view trim_end(std::string_view text, std::string_view characters) noexcept {
  for (std::size_t start = text.size(); start-- > 0;) {
    if (starts_character(text[start])) {
      if (!contains(characters, text.substr(start))) {
        break;
      }
      text = text.substr(0, start);
    }
  }
  return text;
}

inline std::string_view trim_both(std::string_view text, std::string_view characters) noexcept {
  return trim_end(trim_start(text, characters), characters);
}

template <auto Trim>
std::string_view of_spaces(std::string_view text) noexcept {
  return Trim(text, " ");
}

inline std::string_view text_from(std::string_view text, std::int64_t start) noexcept {
  take_characters(text, std::max<std::int64_t>(1, start) - 1);
  return text;
}

/// Positions before the first count towards `count`, as in PostgreSQL.
inline std::string_view substring(std::string_view text, std::int64_t start, std::int64_t count) {
  if (count < 0) {
    fail_value(std::to_string(count), "is negative, and cannot be the length of a substring");
  }
  text = text_from(text, start);
  return take_characters(text, start < 1 ? std::max<std::int64_t>(0, count + start) - 1 : count);
}

/// The first `count` characters, or with a negative `count`, all but the last so many.
inline std::string_view left_part(std::string_view text, std::int64_t count) noexcept {
  return take_characters(text, count < 0 ? length(text) + count : count);
}

/// The last `count` characters, or with a negative `count`, all but the first so many.
inline std::string_view right_part(std::string_view text, std::int64_t count) noexcept {
  const std::int64_t all = length(text);
  take_characters(text, count < 0 ? -std::max(count, -all) : all - count);
  return text;
}

/// Where `part` first starts, counting characters from 1. It is 0 if `text` lacks it.
inline std::int64_t position(std::string_view text, std::string_view part) noexcept {
  const std::size_t found = text.find(part);
  return found == std::string_view::npos ? 0 : 1 + length(text.substr(0, found));
}

inline std::string_view replace(workspace& space, std::string_view text, std::string_view from,
                                std::string_view to) {
  const std::size_t start = space.text.size();
  for (std::size_t found = 0;
       !from.empty() && (found = text.find(from)) != std::string_view::npos;) {
    space.text.append(text.substr(0, found));
    space.text.append(to);
    text.remove_prefix(found + from.size());
  }
  space.text.append(text);
  return space.text.since(start);
}

/// A negative `number` counts from the last part. A part that does not exist is empty.
inline std::string_view split_part(std::string_view text, std::string_view separator,
                                   std::int64_t number) {
  if (number == 0) {
    fail_value("0", "is not the number of a part: the first is 1, and the last is -1");
  }
  const auto find_in = [&](std::string_view rest) {
    return separator.empty() ? std::string_view::npos : rest.find(separator);
  };
  const auto skip_part = [&](std::string_view& rest) {
    const std::size_t found = find_in(rest);
    rest.remove_prefix(found == std::string_view::npos ? rest.size() : found + separator.size());
    return found != std::string_view::npos;
  };

  if (number < 0) {
    number += 2;
    for (std::string_view rest = text; skip_part(rest);) {
      ++number;
    }
  }
  for (; number > 1 && skip_part(text);) {
    --number;
  }
  return text.substr(0, number == 1 ? find_in(text) : 0);
}

/// Null arguments are left out, so the result is never null.
inline void concatenate(const kernel_call& call) {
  for (const row_index row : call.rows) {
    const std::size_t start = call.space.text.size();
    for (const column_vector& part : call.arguments) {
      call.space.text.append(part.nulls[row] ? "" : part.texts()[row]);
    }
    call.result.texts()[row] = call.space.text.since(start);
    call.result.nulls[row] = false;
  }
}

/// SQL's `||`, which is null if either side is.
inline std::string_view both_texts(workspace& space, std::string_view left,
                                   std::string_view right) {
  const std::size_t start = space.text.size();
  space.text.append(left);
  space.text.append(right);
  return space.text.since(start);
}

/// The start of a pattern of LIKE, up to a byte that may begin a wildcard or an escape.
inline std::string_view literal_start(std::string_view pattern, std::string_view escape) noexcept {
  const char mark = escape.empty() ? '%' : escape[0];
  std::size_t size = 0;
  while (size < pattern.size() && pattern[size] != '%' && pattern[size] != '_' &&
         pattern[size] != mark) {
    ++size;
  }
  return pattern.substr(0, size);
}

/// Matches `text` against a pattern in which % is any text and _ is any character.
///
/// After a mismatch, only the latest % has to take more text, because it can take whatever an
/// earlier one could. So the time is at most the product of the two lengths.
inline bool like_with(std::string_view text, std::string_view pattern, std::string_view escape) {
  if (escape.size() > 1 && length(escape) > 1) {
    fail_value(escape, "is more than one character, and cannot be an escape");
  }
  std::optional<std::string_view> after_percent;
  std::string_view retry;
  while (!text.empty() || !pattern.empty()) {
    bool matches = true;
    if (const std::string_view literal = literal_start(pattern, escape); !literal.empty()) {
      pattern.remove_prefix(literal.size());
      matches = take_prefix(text, literal);
    } else if (!escape.empty() && take_prefix(pattern, escape)) {
      const std::string_view wanted = take_characters(pattern, 1);
      matches = !wanted.empty() && take_prefix(text, wanted);
    } else if (take_prefix(pattern, "%")) {
      if (pattern.empty()) {
        return true;
      }
      after_percent = pattern;
      retry = text;
    } else {
      const std::string_view wanted = take_characters(pattern, 1);
      const std::string_view found = take_characters(text, 1);
      matches = !found.empty() && (wanted == "_" || wanted == found);
    }

    if (!matches) {
      if (!after_percent || take_characters(retry, 1).empty()) {
        return false;
      }
      pattern = *after_percent;
      retry.remove_prefix(std::min(retry.size(), retry.find(literal_start(pattern, escape))));
      text = retry;
    }
  }
  return true;
}

inline bool like(std::string_view text, std::string_view pattern) {
  return like_with(text, pattern, "\\");
}

inline bool like_in_any_case_with(workspace& space, std::string_view text, std::string_view pattern,
                                  std::string_view escape) {
  return like_with(upper(space, text), upper(space, pattern), upper(space, escape));
}

inline bool like_in_any_case(workspace& space, std::string_view text, std::string_view pattern) {
  return like_in_any_case_with(space, text, pattern, "\\");
}

/// Calls `Check` with the value of a literal, if that is a number. It must then be a whole number.
template <void (*Check)(std::int64_t)>
void if_integer(std::string_view literal) {
  const std::optional<number_text> parts = parse_number(literal);
  if (decimal number; parts && to_decimal(*parts, number)) {
    Check(to_integer(number));
  }
}

inline void check_length(std::int64_t count) {
  substring("", 1, count);
}
inline void check_part(std::int64_t number) {
  split_part("", "", number);
}
inline void check_escape(std::string_view escape) {
  like_with("", "", escape);
}

inline function_list all() {
  using enum failing;
  return {define<length>("length", never),
          define<length>("char_length", never),
          define<lower>("lower", never),
          define<upper>("upper", never),
          define<of_spaces<trim_both>>("trim", never),
          define<trim_both>("trim", never),
          define<of_spaces<trim_start>>("ltrim", never),
          define<trim_start>("ltrim", never),
          define<of_spaces<trim_end>>("rtrim", never),
          define<trim_end>("rtrim", never),
          define<text_from>("substr"),
          checking(define<substring>("substr"), 2, if_integer<check_length>),
          define<text_from>("substring"),
          checking(define<substring>("substring"), 2, if_integer<check_length>),
          define<left_part>("left", never),
          define<right_part>("right", never),
          define<position>("strpos", never),
          define<replace>("replace", never),
          checking(define<split_part>("split_part"), 2, if_integer<check_part>),
          define<starts_with>("starts_with", never),
          define<ends_with>("ends_with", never),
          define<contains>("contains", never),
          define<both_texts>("||", never),
          define<like>("like", never),
          checking(define<like_with>("like"), 2, check_escape),
          define<like_in_any_case>("ilike", never),
          checking(define<like_in_any_case_with>("ilike"), 2, check_escape),
          share({.name = "concat",
                 .parameters = {data_type::text},
                 .result = data_type::text,
                 .run = concatenate,
                 .is_variadic = true},
                never)};
}

}  // namespace outcore::detail::text_functions
