// One column of a table: its name and type, and what a plan knows about where its cells come from.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/context/context.hpp>
#include <outcore/parquet/format/column_type.hpp>
#include <outcore/query/types/data_type.hpp>
#include <outcore/record/row.hpp>
#include <outcore/stream/stream.hpp>
#include <string>
#include <vector>

namespace outcore {
namespace query {

struct column {
  std::string name;
  value_type type = value_type::any;

  friend bool operator==(const column&, const column&) = default;
};

}  // namespace query

namespace detail {

/// How a stored column writes its numbers or its dates. The table keeps this even if the cells that
/// showed it are deleted.
struct known_way {
  enum class source : std::uint8_t { none, other_columns, own_cells, option };

  source shown_by = source::none;
  std::uint8_t way = 0;  // For numbers, 0 is the point and 1 the comma. For dates, a `date_order`.
};

/// The way for numbers and the way for dates, indexed by `notation`.
using known_ways = std::array<known_way, 2>;

/// Where rows enter a plan.
struct table_origin {
  context* ctx = nullptr;
  std::string name;
  std::size_t width = 0;
  char delimiter = ',';
  bool is_previewed_whole = false;

  /// Returns the given columns of as many rows as can be read ahead of the query. The columns may
  /// include `csv::line_number`.
  std::function<stream<row>(std::vector<std::size_t>)> preview;

  const char* line_word = "line";

  /// For each column of a stored table. Otherwise it is empty.
  std::vector<known_ways> ways{};

  /// Set for a table of several files. It gives the file and the line of a row's number.
  std::function<std::string(std::uint64_t)> locate{};

  /// Files with different delimiters come from different programs, which may also write numbers and
  /// dates differently.
  bool mixes_delimiters = false;

  /// If set, it works as `sample_rows` does.
  std::function<void(std::size_t, const std::function<void(const row&)>&)> sample{};

  /// Set if the cells come from several columns, as in a UNION. Each of those has turned its own
  /// markers of missing values into null.
  bool is_union = false;

  /// For each column of a file whose format has types. Otherwise it is empty.
  std::vector<std::optional<parquet::column_type>> types{};

  /// For each column of JSON Lines, whether it holds only numbers. Such a column has no stored
  /// type, but its decimal mark is always a point. For other formats this is empty.
  std::vector<bool> has_points{};

  [[nodiscard]] bool suggests_decimal_comma() const noexcept { return delimiter == ';'; }
};

/// Names a column within a plan. A column keeps its id while rows are filtered, sorted and joined,
/// so an expression can move past those steps unchanged.
using column_id = std::uint64_t;

/// Returns the first of `count` consecutive ids that no column has had.
inline column_id new_column_ids(std::size_t count) noexcept {
  static std::atomic<column_id> next{1};
  return next.fetch_add(count);
}

/// A column, with what a plan knows about it.
struct traced_column : query::column {
  std::shared_ptr<const table_origin> origin{};  // Where its cells were read. Null if computed.
  std::size_t origin_index = 0;
  column_id id = 0;

  /// Set if an expression of this plan makes the cells, or if their file's format has types.
  std::optional<data_type> computed_type{};

  /// Set for the literal null and for Parquet's null type. Such a column has no type of its own.
  bool is_always_null = false;

  /// The type that the cells had in their file, if any.
  [[nodiscard]] std::optional<parquet::column_type> stored_type() const noexcept {
    return origin && !origin->types.empty() ? origin->types[origin_index] : std::nullopt;
  }

  /// Whether the cells were spelt from numbers or times, so that each has only one reading.
  [[nodiscard]] bool is_spelt_from(query::value_type values) const noexcept {
    return type == values && stored_type();
  }

  /// Whether the file's format says that 1.234 has a decimal point, whatever the options say.
  [[nodiscard]] bool has_decimal_points() const noexcept {
    return is_spelt_from(query::value_type::number) ||
           (origin && !origin->has_points.empty() && origin->has_points[origin_index]);
  }

  [[nodiscard]] data_type exact_type() const noexcept {
    return computed_type.value_or(data_type_of(type));
  }

  /// Whether a cell may be the empty string, as opposed to null.
  [[nodiscard]] bool may_be_empty() const noexcept {
    return computed_type && is_held_as_text(*computed_type);
  }
};

}  // namespace detail
}  // namespace outcore
