// The function json_extract, which picks a value out of JSON text by its path.
#include <charconv>
#include <optional>
#include <variant>

#include "json.hpp"
#include "json_line.hpp"

namespace cli {
namespace {

/// The name of a member, or the index of an element.
using path_step = std::variant<std::string_view, std::size_t>;

[[noreturn]] void fail_as_no_path(std::string_view path) {
  throw outcore::query::bad_value(outcore::detail::shown(path) +
                                  R"( is no path such as '$.user.tags[0]' or '$."odd name"')");
}

/// Takes .name, ."name" or [index] from the front of `rest`, which is the end of `path`. The first
/// name needs no dot.
path_step take_step(std::string_view path, std::string_view& rest) {
  if (rest.starts_with('[')) {
    std::size_t index = 0;
    const auto [end, failure] = std::from_chars(rest.data() + 1, rest.data() + rest.size(), index);
    rest = {end, rest.data() + rest.size()};
    if (failure != std::errc() || !rest.starts_with(']')) {
      fail_as_no_path(path);
    }
    rest.remove_prefix(1);
    return index;
  }
  const bool has_dot = rest.starts_with('.');
  if (!has_dot && rest.size() != path.size()) {
    fail_as_no_path(path);
  }
  const bool has_quotes = rest.substr(has_dot ? 1 : 0).starts_with('"');
  rest.remove_prefix((has_dot ? 1U : 0U) + (has_quotes ? 1U : 0U));
  const std::string_view name = rest.substr(0, rest.find_first_of(has_quotes ? "\"" : ".["));
  if (has_quotes ? name.size() == rest.size() : name.empty() || name == "*" || name[0] == '/') {
    fail_as_no_path(path);
  }
  rest.remove_prefix(name.size() + (has_quotes ? 1 : 0));
  return name;
}

std::vector<path_step> steps_of(std::string_view path) {
  std::vector<path_step> steps;
  for (std::string_view rest = path.substr(path.starts_with('$') ? 1 : 0); !rest.empty();) {
    steps.push_back(take_step(path, rest));
  }
  return steps;
}

std::optional<std::string> value_at(ondemand::value& value, std::span<const path_step> steps) {
  if (steps.empty()) {
    const json_value found = json_parser::take(value);
    return found.kind == json_null ? std::nullopt : std::optional<std::string>(found.text);
  }
  const auto* const name = std::get_if<std::string_view>(&steps.front());
  if (!std::string_view(value.raw_json_token()).starts_with(name != nullptr ? '{' : '[')) {
    return std::nullopt;
  }
  if (name != nullptr) {
    for (ondemand::field member : value.get_object()) {
      if (member.unescaped_key().value() == *name) {
        return value_at(member.value(), steps.subspan(1));
      }
    }
    return std::nullopt;
  }
  std::size_t index = std::get<std::size_t>(steps.front());
  for (ondemand::value element : value.get_array()) {
    if (index-- == 0) {
      return value_at(element, steps.subspan(1));
    }
  }
  return std::nullopt;
}

/// A cell that is no object or array, as a column of mixed values may have, has no parts.
std::optional<std::string> json_extract(std::string_view text, std::string_view path) try {
  const std::vector<path_step> steps = steps_of(path);
  const std::string_view bare = without_json_spaces(text);
  if (!bare.starts_with('{') && !bare.starts_with('[')) {
    return steps.empty() ? std::optional<std::string>(text) : std::nullopt;
  }
  ondemand::value whole = json_parser::of_this_thread().start(bare).get_value();
  return value_at(whole, steps);
} catch (const simdjson::simdjson_error&) {
  throw outcore::query::bad_value(outcore::detail::shown(text) + " is not valid JSON");
}

}  // namespace

outcore::query::user_function json_extract_function() {
  const auto extract = [](std::string_view text, std::string_view path) {
    return json_extract(text, path);
  };
  return outcore::query::user_function("json_extract", extract)
      .with_literal_check([](const outcore::query::literal_arguments& literals) {
        steps_of(literals[1].value_or(""));
      });
}

}  // namespace cli
