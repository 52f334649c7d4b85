// The list of the columns of a table, and how a column is found in it by its name or its id.
#pragma once

#include <algorithm>
#include <cstddef>
#include <initializer_list>
#include <memory>
#include <optional>
#include <outcore/query/types/case_fold.hpp>
#include <outcore/query/types/column.hpp>
#include <outcore/query/types/number_text.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore {
namespace query {

/// Thrown for an unknown name of a column, a table or a function. The message suggests known names.
class unknown_name : public usage_error {
 public:
  unknown_name(const std::string& message, const std::string& name)
      : usage_error(message), name_(std::make_shared<const std::string>(name)) {}

  /// The unknown name, as it was written.
  [[nodiscard]] const std::string& name() const noexcept { return *name_; }

 private:
  std::shared_ptr<const std::string> name_;
};

/// The `unknown_name` of a column.
class unknown_column : public unknown_name {
 public:
  using unknown_name::unknown_name;
};

}  // namespace query

namespace detail {

/// Lists the known `names`, for a message about a name that is not among them.
inline std::string offered(const std::string& things, const std::vector<std::string>& names) {
  constexpr std::size_t most = 100;
  std::string text = names.empty() ? "there are no " + things : "the " + things + " are ";
  for (std::size_t index = 0; index < std::min(names.size(), most); ++index) {
    text += (index > 0 ? ", " : "") + shown(names[index]);
  }
  return text +
         (names.size() > most ? " and " + std::to_string(names.size() - most) + " more" : "");
}

/// A name without its case, its spaces and its underscores.
inline std::string loose_name(std::string_view name) {
  std::string folded(name);
  fold_case(folded);
  for (std::size_t place = 0; (place = folded.find(no_break_space, place)) != std::string::npos;) {
    folded.erase(place, no_break_space.size());
  }
  std::erase_if(folded, [](unsigned char byte) { return byte <= ' ' || byte == '_'; });
  return folded;
}

}  // namespace detail

namespace query {

/// A list of columns. Names need not differ.
class schema {
 public:
  schema() = default;
  schema(std::initializer_list<column> columns) : schema(std::vector<column>(columns)) {}

  explicit schema(const std::vector<column>& columns) {
    for (const column& each : columns) {
      columns_.push_back({each});
    }
  }

  [[nodiscard]] std::size_t size() const noexcept { return columns_.size(); }

  /// An index past the end is a `usage_error`.
  const column& operator[](std::size_t index) const {
    if (index >= size()) {
      detail::fail<usage_error>(
          {"there is no column ", index, " among ", size(), ", which count from 0"});
    }
    return columns_[index];
  }

  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> all(size());
    std::ranges::transform(columns_, all.begin(), &column::name);
    return all;
  }

  /// The index of the column with this name; else of one whose name differs only in case, spaces
  /// and underscores; else of the one with this number, from 1, as in "2" or "$2". Linear in the
  /// columns. Throws `usage_error` if the name fits several.
  [[nodiscard]] std::optional<std::size_t> find(std::string_view name) const {
    const std::string loose = detail::loose_name(name);
    std::optional<std::size_t> found =
        find_if(name, [&](const auto& each) { return each == name; });
    if (!found && !loose.empty()) {
      found = find_if(name, [&](const auto& each) { return detail::loose_name(each) == loose; });
    }
    return found ? found : find_number(detail::trimmed(name));
  }

  /// As `find`, but throws `unknown_column`.
  [[nodiscard]] std::size_t index_of(std::string_view name) const {
    if (const std::optional<std::size_t> found = find(name)) {
      return *found;
    }
    detail::fail<unknown_column>(
        "there is no column " + detail::shown(name) + "; " + detail::offered("columns", names()),
        std::string(name));
  }

  /// For the library's own use.
  [[nodiscard]] std::vector<detail::traced_column>& internals() noexcept { return columns_; }
  [[nodiscard]] const auto& internals() const noexcept { return columns_; }

 private:
  template <class Test>
  [[nodiscard]] std::optional<std::size_t> find_if(std::string_view name, const Test& fits) const {
    std::optional<std::size_t> found;
    for (std::size_t index = 0; index < size(); ++index) {
      if (!fits(columns_[index].name)) {
        continue;
      }
      if (found) {
        detail::fail<usage_error>({"more than one column is called ", detail::shown(name),
                                   ": write $", *found + 1, " or $", index + 1});
      }
      found = index;
    }
    return found;
  }

  [[nodiscard]] std::optional<std::size_t> find_number(std::string_view text) const noexcept {
    constexpr std::size_t longest = 9;
    detail::take_prefix(text, '$');
    const std::string_view digits = detail::take_digits(text);
    const auto number =
        static_cast<std::size_t>(detail::value_of_digits(digits.substr(0, longest), 0));
    return text.empty() && digits.size() <= longest && number >= 1 && number <= size()
               ? std::optional(number - 1)
               : std::nullopt;
  }

  std::vector<detail::traced_column> columns_;
};

}  // namespace query

namespace detail {

/// Gives every column a new id.
inline query::schema with_new_ids(query::schema columns) {
  column_id next = new_column_ids(columns.size());
  for (traced_column& column : columns.internals()) {
    column.id = next++;
  }
  return columns;
}

/// The index of the column with this id, or `columns.size()`. Ids mostly come in a few stretches of
/// consecutive numbers, so the search first looks where they would put it.
inline std::size_t position_of(const query::schema& columns, column_id id) noexcept {
  const std::vector<traced_column>& all = columns.internals();
  if (!all.empty()) {
    for (const column_id guess : {id - all.front().id, all.size() - 1 - (all.back().id - id)}) {
      if (guess < all.size() && all[guess].id == id) {
        return guess;
      }
    }
  }
  return static_cast<std::size_t>(std::ranges::find(all, id, &traced_column::id) - all.begin());
}

/// The same columns with new ids, as coming from `origin`.
inline query::schema traced(query::schema columns, table_origin origin) {
  origin.width = columns.size();
  const auto shared = std::make_shared<const table_origin>(std::move(origin));
  for (std::size_t index = 0; index < columns.size(); ++index) {
    columns.internals()[index] = {columns[index], shared, index};
  }
  return with_new_ids(std::move(columns));
}

}  // namespace detail
}  // namespace outcore
