// Reads the values of options: counts, sizes and characters. A wrong one is a
// `CLI::ValidationError`.
#pragma once

#include <CLI/App.hpp>
#include <algorithm>
#include <charconv>
#include <cmath>
#include <outcore/csv.hpp>
#include <outcore/lz4.hpp>
#include <outcore/zstd.hpp>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace cli {

inline constexpr const char* empty_value = "the value is empty";

template <class T>
using choices = std::vector<std::pair<std::string, T>>;

inline std::uint64_t to_count(const std::string& flag, const std::string& text) {
  std::uint64_t count = 0;
  const auto [end, failure] = std::from_chars(text.data(), text.data() + text.size(), count);
  if (failure != std::errc() || end != text.data() + text.size()) {
    throw CLI::ValidationError(flag, "'" + text + "' is not a whole number from 0 up");
  }
  return count;
}

/// Parses a size such as 256M or 1.5G. CLI11's own parser of sizes does not accept fractions.
inline std::size_t to_size(const std::string& flag, const std::string& text) {
  const std::size_t digits = std::min(text.size(), text.find_first_not_of("0123456789."));
  const std::string unit = CLI::detail::to_lower(CLI::detail::trim_copy(text.substr(digits)));
  const std::size_t power = unit.empty() ? 0 : std::string_view("bkmgt").find(unit.front());
  const bool has_unit = power != std::string_view::npos &&
                        (unit.size() <= 1 || unit.substr(1) == "b" || unit.substr(1) == "ib");

  double number = 0;
  const bool has_number = CLI::detail::lexical_cast(text.substr(0, digits), number);
  const double bytes = has_unit ? std::ldexp(number, 10 * static_cast<int>(power)) : 0;
  if (!has_number || !has_unit || bytes >= 0x1p60) {
    throw CLI::ValidationError(flag, "'" + text + "' is not a size such as 256M or 1.5G");
  }
  return static_cast<std::size_t>(bytes);
}

inline char to_delimiter(const std::string& flag, const std::string& text) {
  const choices<char> names{{"tab", '\t'},      {"\\t", '\t'}, {"comma", ','},
                            {"semicolon", ';'}, {"pipe", '|'}, {"space", ' '}};
  const auto named =
      std::ranges::find(names, CLI::detail::to_lower(text), &choices<char>::value_type::first);
  if (named == names.end() && text.size() != 1) {
    throw CLI::ValidationError(flag, "'" + text + "' is not one ASCII character or 'tab'");
  }
  return named == names.end() ? text.front() : named->second;
}

inline char to_quote(const std::string& text) {
  const choices<char> names{{"none", outcore::csv::no_quote}, {"single", '\''}, {"double", '"'}};
  const auto named =
      std::ranges::find(names, CLI::detail::to_lower(text), &choices<char>::value_type::first);
  if (named == names.end() && text.size() != 1) {
    throw CLI::ValidationError("--quote", "'" + text + "' is not one ASCII character or 'none'");
  }
  return named == names.end() ? text.front() : named->second;
}

/// Whether the value of --escape names the backslash.
inline bool is_backslash(const std::string& text) {
  const std::string name = CLI::detail::to_lower(text);
  if (name != "backslash" && name != "\\" && name != "double" && name != "\"" && name != "none") {
    throw CLI::ValidationError("--escape", "'" + text + "' is not one of backslash|double");
  }
  return name == "backslash" || name == "\\";
}

inline outcore::compression to_compression(const std::string& name) {
  if (name == "lz4") {
    return outcore::lz4();
  }
  if (name == "zstd") {
    return outcore::zstd();
  }
  if (name != "none") {
    throw CLI::ValidationError("--compress", "'" + name + "' is not one of lz4|zstd|none");
  }
  return {};
}

/// Rejects options with an empty value, which usually comes from a shell variable that was not set.
/// Otherwise CLI11 would take the argument after `--output=` as the value, and that argument is
/// usually the input file.
inline void refuse_empty_values(CLI::App& app, std::span<char* const> arguments) {
  for (CLI::App* command : app.get_subcommands({})) {
    for (CLI::Option* option : command->get_options()) {
      option->check([](const std::string& value) { return value.empty() ? empty_value : ""; });
    }
  }
  for (const std::string_view argument : arguments) {
    if (argument == "--") {
      return;
    }
    const bool is_option =
        argument.starts_with("--") || (argument.starts_with('-') && argument.size() == 3);
    if (is_option && argument.find('=') == argument.size() - 1) {
      throw CLI::ValidationError(std::string(argument.substr(0, argument.size() - 1)), empty_value);
    }
  }
}

}  // namespace cli
