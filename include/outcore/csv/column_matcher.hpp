// Matches the columns of several files by name, so that the files can be read as one table.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <outcore/csv/options.hpp>
#include <outcore/csv/row_parser.hpp>
#include <outcore/csv/text.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace outcore::detail {

class column_matcher {
 public:
  /// The index of a cell that a file does not have.
  static constexpr std::size_t absent = row_parser::label_index - 1;

  /// Every column that some file has, in the order in which they first appeared.
  [[nodiscard]] const std::vector<std::string>& names() const noexcept { return names_; }

  /// Matches the names of one file, `own`, with the columns, and adds a column for each new name.
  /// Exact spellings are matched first, and the rest ignoring case and surrounding spaces. Repeated
  /// names are matched in their order. Returns, for each column, the index of its name in `own`, or
  /// `absent`.
  std::vector<std::size_t> match(const std::vector<std::string>& own) {
    std::vector<std::size_t> cells(names_.size(), absent);
    std::vector<bool> is_matched(own.size());
    for (const bool is_exact : {true, false}) {
      std::multimap<std::string, std::size_t> open;
      for (std::size_t column = 0; column < cells.size(); ++column) {
        if (cells[column] == absent) {
          open.emplace(is_exact ? names_[column] : folded(names_[column]), column);
        }
      }
      for (std::size_t index = 0; index < own.size() && !open.empty(); ++index) {
        const std::string name = is_exact ? own[index] : folded(own[index]);
        if (const auto found = open.lower_bound(name);
            !is_matched[index] && found != open.end() && found->first == name) {
          cells[found->second] = index;
          is_matched[index] = true;
          open.erase(found);
        }
      }
    }

    for (std::size_t index = 0; index < own.size(); ++index) {
      if (!is_matched[index]) {
        names_.push_back(own[index]);
        cells.push_back(index);
      }
    }
    if (names_.size() > csv::most_columns) {
      fail<format_error>({"the files have more than ", csv::most_columns, " different columns"});
    }
    return cells;
  }

 private:
  /// A name without the spaces around it, and with ASCII capitals made small.
  static std::string folded(std::string_view name) {
    std::string text(trimmed(name));
    std::ranges::transform(text, text.begin(), to_lower);
    return text;
  }

  std::vector<std::string> names_;
};

/// What messages call a table of `count` files.
inline std::string name_of_files(const std::string& first, std::size_t count) {
  return count == 1
             ? first
             : message({first, " and ", count - 1, count == 2 ? " more file" : " more files"});
}

inline std::string missing_column_warning(const std::string& file, const std::string& column) {
  return message({file, " has no column ", shown(column),
                  ", which another file has; its cells are taken as empty"});
}

/// Throws if the name for the column of paths is among the `columns` of `table`.
inline void check_file_column(const std::string& name, const std::vector<std::string>& columns,
                              const std::string& table) {
  if (std::ranges::count(columns, name) > 0) {
    fail<usage_error>({"the column of file names cannot be called ", shown(name), ", because ",
                       table, " has such a column"});
  }
}

}  // namespace outcore::detail
