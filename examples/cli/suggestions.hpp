// Finds what a mistyped subcommand or option was meant to be.
#pragma once

#include <CLI/App.hpp>
#include <algorithm>
#include <array>
#include <outcore/query.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace cli {

inline std::string nearest_of(const std::string& typed, const std::vector<std::string>& names) {
  return std::string(
      outcore::detail::nearest_name(CLI::detail::to_lower(typed), {names.begin(), names.end()})
          .first);
}

/// The subcommand that `typed` most likely means. Also knows other programs' names, such as uniq.
inline std::string nearest_subcommand(const CLI::App& app, const std::string& typed) {
  constexpr std::array<std::pair<std::string_view, const char*>, 12> synonyms{
      {{"uniq", "distinct"},
       {"unique", "distinct"},
       {"dedup", "distinct"},
       {"filter", "select"},
       {"head", "select"},
       {"cat", "select"},
       {"cut", "select"},
       {"sample", "shuffle"},
       {"stats", "describe"},
       {"count", "group"},
       {"order", "sort"},
       {"merge", "sort --merge"}}};
  const auto* const known =
      std::ranges::find(synonyms, typed, [](const auto& each) { return each.first; });
  std::vector<std::string> names;
  for (const CLI::App* command : app.get_subcommands({})) {
    names.push_back(command->get_name());
  }
  return known != synonyms.end() ? known->second : nearest_of(typed, names);
}

/// The message for the first argument that `app` did not know, after it has failed to parse. It is
/// empty if there was none.
inline std::string about_unknown_argument(const CLI::App& app) {
  const std::vector<CLI::App*> chosen = app.get_subcommands();
  const CLI::App& command = chosen.empty() ? app : *chosen.front();
  for (const std::string& argument : app.remaining(true)) {
    if (chosen.empty() && !argument.starts_with('-')) {
      return "there is no subcommand '" + argument + "'; did you mean '" +
             nearest_subcommand(app, argument) + "'?";
    }
    if (argument.starts_with('-') && argument != "--" && argument != "-") {
      std::vector<std::string> names;
      for (const CLI::Option* option : command.get_options()) {
        std::ranges::copy(option->get_lnames(), std::back_inserter(names));
      }
      const std::string typed = argument.substr(0, argument.find('='));
      const std::string nearest =
          nearest_of(typed.substr(std::min(typed.size(), typed.find_first_not_of('-'))), names);
      return (chosen.empty() ? std::string("there is no option ")
                             : command.get_name() + " has no option ")
          .append(typed)
          .append("; did you mean --")
          .append(nearest)
          .append("?");
    }
  }
  return "";
}

}  // namespace cli
