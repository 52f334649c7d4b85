// The words that the tab key offers at the prompt of `outcore sql`.
#pragma once

#include <algorithm>
#include <cstddef>
#include <filesystem>
#include <iterator>
#include <outcore/query.hpp>
#include <set>
#include <sstream>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "find_files.hpp"

namespace cli {

/// The columns of `table`, which is spelt as in a query. It has none if it cannot be read.
inline std::vector<std::string> columns_of(outcore::context& ctx,
                                           outcore::query::sql_options options,
                                           const std::string& table) {
  options.reading.on_warning = nullptr;
  try {
    return outcore::query::sql(ctx, "select * from " + table, options).columns().names();
  } catch (const outcore::error&) {
    return {};
  }
}

/// Keywords, functions, tables and columns. A user types the result columns before FROM, when no
/// table has been named yet. So if there are few tables, this includes the columns of all of them.
/// Otherwise it includes only the columns of the tables that `typed` names.
inline std::set<std::string> sql_words(outcore::context& ctx,
                                       const outcore::query::sql_options& options,
                                       std::string_view typed) {
  namespace oc = outcore;
  constexpr std::size_t few_tables = 50;
  std::istringstream keywords(
      "analyze asof between case cast create cross current dense_rank desc distinct drop else "
      "except exists explain first_value following from full group having ilike inner intersect "
      "interval join lag last_value lead left like limit ntile null nulls offset order outer over "
      "partition preceding qualify range rank right row_number rows select table then unbounded "
      "union using values when where window with");
  std::set<std::string> words{std::istream_iterator<std::string>(keywords), {}};
  for (const std::string_view name : oc::detail::function_names({})) {
    words.emplace(name);
  }

  std::vector<std::string> tables = oc::query::sql_tables(options);
  std::vector<std::string> sources;
  for (const std::string& table : tables) {
    words.insert(oc::detail::name_as_written(table));
    if (tables.size() <= few_tables || typed.find(table) != std::string_view::npos) {
      sources.push_back(oc::detail::in_quotes(table, '"'));
    }
  }
  std::istringstream parts{std::string(typed)};
  for (std::string path; std::getline(parts, path, '\'') && std::getline(parts, path, '\'');) {
    if (std::error_code ignored;
        std::filesystem::is_regular_file(find_files(path).front(), ignored)) {
      sources.push_back('\'' + path + '\'');
    }
  }
  for (const std::string& source : sources) {
    for (const std::string& column : columns_of(ctx, options, source)) {
      words.insert(oc::detail::name_as_written(column));
    }
  }
  return words;
}

/// The tables whose names begin with `start`, if the word before it asks for a table.
inline std::set<std::string> tables_wanted(const outcore::query::sql_options& options,
                                           std::string_view before, std::string_view start) {
  namespace oc = outcore;
  std::string last;
  for (std::istringstream words{std::string(before)}; words >> last;) {
  }
  std::set<std::string> tables;
  if (oc::detail::equal_in_any_case(last, "from") || oc::detail::equal_in_any_case(last, "join")) {
    for (const std::string& table : oc::query::sql_tables(options)) {
      if (std::string name = oc::detail::name_as_written(table);
          oc::detail::equal_in_any_case(name.substr(0, start.size()), start)) {
        tables.insert(std::move(name));
      }
    }
  }
  return tables;
}

/// As `prompt::completer`, for the statement that has been `typed` so far. Inside single quotes, it
/// offers paths. A word keeps the case in which it was begun.
inline std::pair<std::vector<std::string>, std::size_t> complete_sql(
    outcore::context& ctx, const outcore::query::sql_options& options, std::string_view typed) {
  namespace oc = outcore;
  std::vector<std::string> found;
  if (std::ranges::count(typed, '\'') % 2 == 1) {
    const std::string start(typed.substr(typed.rfind('\'') + 1));
    for (const std::filesystem::path& path : find_files(start + '*')) {
      if (std::error_code ignored;
          path.string().starts_with(start) && std::filesystem::exists(path, ignored)) {
        found.push_back(path.string() +
                        (std::filesystem::is_directory(path, ignored) ? '/' : '\''));
      }
    }
    return {found, start.size()};
  }

  const auto before = std::find_if_not(typed.rbegin(), typed.rend(), [](char byte) {
    return oc::detail::is_name_byte(byte) || byte == '"';
  });
  const std::string start(before.base(), typed.end());
  const bool is_in_capitals =
      std::ranges::any_of(start, oc::detail::is_letter) &&
      std::ranges::none_of(start, [](char byte) { return byte >= 'a' && byte <= 'z'; });
  const std::set<std::string> tables =
      tables_wanted(options, typed.substr(0, typed.size() - start.size()), start);
  for (std::string word : tables.empty() ? sql_words(ctx, options, typed) : tables) {
    if (oc::detail::equal_in_any_case(word.substr(0, start.size()), start)) {
      for (char& byte : word) {
        byte = is_in_capitals && start.size() > 1 && byte >= 'a' && byte <= 'z'
                   ? static_cast<char>(byte - 'a' + 'A')
                   : byte;
      }
      found.push_back(start + word.substr(start.size()));
    }
  }
  return {found, start.size()};
}

}  // namespace cli
