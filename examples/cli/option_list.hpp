// The subcommands and their options as plain data, from which the man page and the completions are
// made.
#pragma once

#include <CLI/App.hpp>
#include <algorithm>
#include <cctype>
#include <string>
#include <string_view>
#include <vector>

namespace cli {

struct listed_option {
  std::vector<std::string> flags;  // Such as -k and --key.
  std::string value;               // Such as KEY or lz4|zstd|none. A plain flag has none.
  std::string help;
  std::string group;  // Its heading in --help.

  friend bool operator==(const listed_option&, const listed_option&) = default;

  /// The values that are spelt out. Names in capitals, such as CHAR, are left out.
  [[nodiscard]] std::vector<std::string> choices() const {
    std::vector<std::string> words = CLI::detail::split(value, '|');
    std::erase_if(words, [](const std::string& word) {
      return word.empty() || std::isupper(static_cast<unsigned char>(word.front())) != 0;
    });
    return words;
  }
};

struct listed_command {
  std::string name;
  std::string summary;
  std::string footer;
  std::string operand{};  // Such as FILE.
  std::string operand_help{};
  bool takes_many = false;
  std::vector<listed_option> options{};
  std::vector<listed_command> subcommands{};
};

inline listed_command list_options(const CLI::App& app) {
  listed_command listed{app.get_name(), app.get_description(), app.get_footer()};
  for (const CLI::Option* option : app.get_options()) {
    if (option->get_positional()) {
      listed.operand = option->get_name();
      listed.operand_help = option->get_description();
      listed.takes_many = option->get_expected_max() > 1;
      continue;
    }
    listed.options.push_back({{},
                              option->get_expected_min() > 0 ? option->get_type_name() : "",
                              option->get_description(),
                              option->get_group()});
    for (const std::string& name : option->get_snames()) {
      listed.options.back().flags.push_back("-" + name);
    }
    for (const std::string& name : option->get_lnames()) {
      listed.options.back().flags.push_back("--" + name);
    }
  }
  for (const CLI::App* each : app.get_subcommands({})) {
    listed.subcommands.push_back(list_options(*each));
  }
  return listed;
}

/// `text`, with `marks[i]` replaced by `replacements[i]`.
inline std::string escaped(std::string_view text, std::string_view marks,
                           const std::vector<std::string_view>& replacements) {
  std::string result;
  for (const char& byte : text) {
    const std::size_t found = marks.find(byte);
    result += found == std::string_view::npos ? std::string_view(&byte, 1) : replacements[found];
  }
  return result;
}

}  // namespace cli
