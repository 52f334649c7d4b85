// Finds the definitions of a function by its name. The operators of arithmetic are functions too,
// with names such as "+".
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <iterator>
#include <outcore/query/functions/number_functions.hpp>
#include <outcore/query/functions/text_functions.hpp>
#include <outcore/query/functions/time_formats.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

inline const function_list& built_in_functions() {
  static const function_list all = [] {
    function_list found;
    for (const auto list :
         {number_functions::all, text_functions::all, time_functions::all, time_formats::all}) {
      std::ranges::copy(list(), std::back_inserter(found));
    }
    return found;
  }();
  return all;
}

/// The definitions with this name, in any case. A user's function hides the library's.
inline function_list functions_named(std::string_view name, const function_list& users) {
  function_list found;
  for (const function_list* list : {&users, &built_in_functions()}) {
    if (found.empty()) {
      std::ranges::copy_if(*list, std::back_inserter(found), [&](const function_ptr& each) {
        return equal_in_any_case(each->name, name);
      });
    }
  }
  return found;
}

/// The fewest insertions, deletions, changes and exchanges of neighbours that turn one name into
/// the other.
inline std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::array<std::vector<std::size_t>, 3>
      rows;  // The last three rows of the table, the latest first.
  for (std::size_t i = 0; i <= from.size(); ++i) {
    std::ranges::rotate(rows, rows.end() - 1);
    rows[0].assign(1, i);
    for (std::size_t j = 1; j <= to.size(); ++j) {
      std::size_t least = rows[0].back() + 1;
      if (i > 0) {
        least =
            std::min({least, rows[1][j] + 1, rows[1][j - 1] + (from[i - 1] == to[j - 1] ? 0 : 1)});
      }
      if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1]) {
        least = std::min(least, rows[2][j - 2] + 1);
      }
      rows[0].push_back(least);
    }
  }
  return rows[0].back();
}

/// The one of `names` that is most like `name`, and whether it is close. One that starts like
/// `name` is preferred, so that "len" finds "length" and not "ln".
inline std::pair<std::string_view, bool> nearest_name(std::string_view name,
                                                      const std::vector<std::string_view>& names) {
  constexpr std::size_t longest_compared = 64;
  const auto distance = [&](std::string_view known) {
    const bool is_start = std::min(name.size(), known.size()) >= 3 && known.starts_with(name);
    return std::pair(!is_start, edit_distance(name.substr(0, longest_compared), known));
  };
  const std::string_view nearest = *std::ranges::min_element(names, {}, distance);
  const auto [starts_otherwise, edits] = distance(nearest);
  return {nearest, !starts_otherwise || 4 * edits <= name.size()};
}

}  // namespace outcore::detail
