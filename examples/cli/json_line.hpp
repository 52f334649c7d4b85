// Takes one line of JSON apart, with simdjson's On-Demand parser, which leaves numbers as they are
// spelt.
#pragma once

#include <simdjson.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/query.hpp>
#include <string>
#include <string_view>

namespace cli {

namespace ondemand = simdjson::ondemand;

/// Each has a bit of its own, so that a column can note all kinds that it has.
enum json_kind : std::uint8_t {
  json_null = 0,
  json_text = 1,
  json_number = 2,
  json_truth = 4,
  json_nested = 8,
  json_date = 16  // A string in ISO 8601. Only `check` tells it from other text.
};

/// A string without its quotes and escapes, or any other value as it is written.
struct json_value {
  json_kind kind = json_null;
  std::string_view text{};
};

inline std::string_view without_json_spaces(std::string_view text) noexcept {
  const auto is_space = [](char byte) {
    return byte == ' ' || byte == '\t' || byte == '\r' || byte == '\n';
  };
  while (!text.empty() && is_space(text.back())) {
    text.remove_suffix(1);
  }
  while (!text.empty() && is_space(text.front())) {
    text.remove_prefix(1);
  }
  return text;
}

/// Whether `text` is a number by the grammar of JSON, which has no leading zeros or plus signs.
inline bool is_json_number(std::string_view text) noexcept {
  const auto take = [&](std::string_view any_of) {
    const bool is_there = !text.empty() && any_of.find(text.front()) != std::string_view::npos;
    text.remove_prefix(is_there ? 1 : 0);
    return is_there;
  };
  const auto take_digits = [&] {
    const auto count = static_cast<std::size_t>(
        std::ranges::find_if_not(text, outcore::detail::is_digit) - text.begin());
    text.remove_prefix(count);
    return count > 0;
  };
  take("-");
  return (take("0") || take_digits()) && (!take(".") || take_digits()) &&
         (!take("eE") || (take("+-"), take_digits())) && text.empty();
}

/// Its functions throw `simdjson_error` for text that is not JSON. What they give is valid until
/// the next text is started.
class json_parser {
 public:
  /// The parser of the calling thread. It frees the memory of a long line when a short one follows.
  static json_parser& of_this_thread() {
    thread_local json_parser parser;
    return parser;
  }

  ondemand::document& start(std::string_view text) {
    constexpr std::size_t most_kept = 16'384;
    if (copy_.capacity() > most_kept && text.size() < copy_.capacity() / 2) {
      *this = {};
    }
    copy_.assign(text).append(simdjson::SIMDJSON_PADDING, '\0');
    replace_lone_surrogates();
    document_ = parser_.iterate(copy_.data(), text.size(), copy_.size());
    return document_;
  }

  /// Calls `use(name, value)` for each member of the object that `line` must be. The parser checks
  /// only what it is asked for, so `use` must call `check` to have a value checked.
  template <class Use>
  void for_each_member(std::string_view line, const Use& use) {
    for (ondemand::field member : start(line).get_object()) {
      const std::string_view name = member.unescaped_key();
      use(name, member.value());
    }
    if (document_.current_location().error() == simdjson::SUCCESS) {
      throw simdjson::simdjson_error(simdjson::TRAILING_CONTENT);
    }
  }

  /// NaN and Infinity are no JSON, but Python writes them, so they count as numbers.
  static json_value take(ondemand::value& value) {
    const std::string_view token = without_json_spaces(value.raw_json_token());
    if (token.starts_with('"')) {
      return {json_text, value.get_string()};
    }
    if (token == "{" || token == "[") {
      return {json_nested, without_json_spaces(simdjson::to_json_string(value))};
    }
    if (token == "null" || token == "true" || token == "false") {
      return token == "null" ? json_value{} : json_value{json_truth, token};
    }
    if (!is_json_number(token) && token != "NaN" && token != "Infinity" && token != "-Infinity") {
      throw simdjson::simdjson_error(simdjson::TAPE_ERROR);
    }
    return {json_number, token};
  }

  /// Goes through all of a value, and returns its kind.
  static json_kind check(ondemand::value& value, int depth = 0) {
    constexpr int deepest = 500;
    const std::string_view token = value.raw_json_token();
    if (depth > deepest) {
      throw simdjson::simdjson_error(simdjson::DEPTH_ERROR);
    }
    if (token.starts_with('{')) {
      for (ondemand::field member : value.get_object()) {
        static_cast<void>(member.unescaped_key().value());
        check(member.value(), depth + 1);
      }
    } else if (token.starts_with('[')) {
      for (ondemand::value element : value.get_array()) {
        check(element, depth + 1);
      }
    } else {
      const auto [kind, text] = take(value);
      return kind == json_text && outcore::detail::is_iso_date(text) ? json_date : kind;
    }
    return json_nested;
  }

 private:
  /// Text that was cut between the two escapes of one character has half of a surrogate pair, which
  /// UTF-8 cannot hold. It becomes the replacement character.
  void replace_lone_surrogates() {
    const auto is_half = [this](std::size_t place, std::string_view second_digits) {
      return copy_.compare(place, 2, "\\u") == 0 && (copy_[place + 2] | ' ') == 'd' &&
             second_digits.find(copy_[place + 3]) != std::string_view::npos;
    };
    for (std::size_t place = 0; (place = copy_.find('\\', place)) != std::string::npos;
         place += 2) {
      const bool is_high = is_half(place, "89abAB");
      if (is_high && is_half(place + 6, "cdefCDEF")) {
        place += 6;
      } else if (is_high || is_half(place, "cdefCDEF")) {
        copy_.replace(place + 2, 4, "fffd");
      }
    }
  }

  std::string copy_;
  ondemand::parser parser_;
  ondemand::document document_;
};

/// Why a text is not JSON, as the end of a sentence that starts with "it".
inline const char* cause_of(const simdjson::simdjson_error& failure) noexcept {
  switch (failure.error()) {
    case simdjson::UTF8_ERROR:
      return "is not UTF-8; name its encoding with --encoding";
    case simdjson::UNCLOSED_STRING:
      return "has a string with no closing quote";
    case simdjson::UNESCAPED_CHARS:
      return "has a tab or another control character inside a string";
    case simdjson::STRING_ERROR:
      return "has a string with an invalid escape";
    case simdjson::INCOMPLETE_ARRAY_OR_OBJECT:
      return "does not end where its object does; each object must have exactly one line";
    case simdjson::TRAILING_CONTENT:
      return "goes on after its object; each object must have exactly one line";
    case simdjson::DEPTH_ERROR:
      return "is nested more than 500 levels deep";
    case simdjson::INCORRECT_TYPE:
      return "is not an object in braces";
    default:
      return "has a misspelt value, or a comma, colon, quote or bracket too many or too few";
  }
}

}  // namespace cli
