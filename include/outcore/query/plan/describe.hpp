// Sums up what each column of a plan holds: the kinds of its cells, its range and its distinct
// values.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/query/plan/plan.hpp>
#include <outcore/spill/run_writer.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore {
namespace query {

/// Each cell of a column is counted in one of the first six members.
struct column_description {
  std::uint64_t nulls = 0;  ///< Empty cells, and markers of missing values.
  std::uint64_t numbers = 0;
  std::uint64_t dates = 0;    ///< With or without a time of day.
  std::uint64_t times = 0;    ///< Times of day, and days or months of no year.
  std::uint64_t unclear = 0;  ///< Cells such as 1,234 or 01/02/2025 whose reading nothing settles.
  std::uint64_t texts = 0;

  std::uint64_t distinct = 0;  ///< The different spellings, exactly, without the nulls.
  std::string name;
  std::string least;  ///< The first and the last cell in the order of `plan::distinct`. Empty if
                      ///< all are null.
  std::string greatest;
};

struct table_description {
  std::uint64_t rows = 0;
  std::vector<column_description> columns;
};

}  // namespace query

namespace detail {

enum class cell_kind : std::uint8_t { number, date, time, unclear, text };

/// `key` is the key of `cell` by `key_rule::spelling`.
inline std::int64_t kind_of_cell(workspace& space, std::string_view cell, std::string_view key) {
  cell_kind kind = cell_kind::text;
  if (static_cast<key_tag>(key.front()) != key_tag::text) {
    kind = cell_kind::number;
  } else if (is_iso_date(key.substr(1))) {
    kind = cell_kind::date;
  } else if (const auto partial = may_be_date(cell) || may_be_named_value(cell)
                                      ? spell_partial_date(cell, space.spellings[0])
                                      : std::nullopt;
             partial && key.substr(1).starts_with(*partial)) {
    kind = cell_kind::time;
  } else if (!cell.empty() && !is_letter(cell.front()) &&
             (readings_of(notation::dates, cell).differ ||
              readings_of(notation::numbers, cell).differ)) {
    kind = cell_kind::unclear;
  }
  return static_cast<std::int64_t>(kind);
}

inline std::optional<bool> if_equal(std::int64_t left, std::int64_t right) noexcept {
  return left == right ? std::optional(true) : std::nullopt;
}

inline std::string_view same_text(std::string_view text) noexcept {
  return text;
}

/// The aggregates for one column, in the order in which `take_description` takes them.
inline void add_describing_terms(const std::string& name, std::vector<query::term>& terms) {
  static const function_ptr key_of = [] {
    function_definition definition = *define<same_text>("key_of");
    definition.takes_key = true;
    return share(std::move(definition), failing::never);
  }();
  static const function_ptr kind_of = define<kind_of_cell>("kind_of", failing::never);
  static const function_ptr equal = define<if_equal>("if_equal", failing::never);

  const expression_ptr cell = make_node({operation::column, name});
  const expression_ptr key = bound_call(key_of, {cell});
  const auto add = [&](operation kind, std::vector<expression_ptr> operands) {
    terms.emplace_back(query::expression(apply(kind, std::move(operands))),
                       "a" + std::to_string(terms.size()));
  };
  for (int kind = 0; kind <= static_cast<int>(cell_kind::text); ++kind) {
    add(operation::count,
        {bound_call(equal, {bound_call(kind_of, {cell, key}),
                            make_node({operation::number, std::to_string(kind)})})});
  }
  add(operation::count_distinct, {cell});
  add(operation::at_minimum, {cell, key});
  add(operation::at_maximum, {cell, key});
}

inline std::uint64_t take_count(cell_iterator& cell) noexcept {
  return static_cast<std::uint64_t>(value_of_digits<std::int64_t>(*cell++, 0));
}

inline query::column_description take_description(cell_iterator& cell, std::uint64_t rows) {
  query::column_description found;
  found.nulls = rows;
  for (std::uint64_t* const count :
       {&found.numbers, &found.dates, &found.times, &found.unclear, &found.texts}) {
    *count = take_count(cell);
    found.nulls -= *count;
  }
  found.distinct = take_count(cell);
  found.least = *cell++;
  found.greatest = *cell++;
  return found;
}

}  // namespace detail

namespace query {

/// Runs `rows`, and describes its result. The cost is about that of a sort of each column's cells,
/// because the distinct ones are counted exactly. One pass describes up to 200 columns, or fewer in
/// a small budget. If more passes are needed and an input is a pipe, its rows are kept in temporary
/// space.
inline table_description describe(context& ctx, const plan& rows, const run_options& options = {}) {
  const std::size_t width = rows.columns().size();
  const std::size_t at_once = std::clamp<std::size_t>(ctx.options().memory / 128_KiB, 1, 200);
  const stream<row> all = width > at_once ? rows.run(ctx, options) : stream<row>();
  const plan source =
      all.is_rereadable() ? rows : scan(ctx, rows.columns(), materialize(ctx, all), "the rows");

  table_description table;
  for (std::size_t first = 0; first == 0 || first < width; first += at_once) {
    std::vector<detail::named_expression> part;
    std::vector<term> terms{"count(*)"};
    for (std::size_t index = first; index < std::min(width, first + at_once); ++index) {
      part.push_back({detail::column_of(source.columns(), index), "c" + std::to_string(index)});
      detail::add_describing_terms(*part.back().name, terms);
    }
    const row result = *plan(detail::logical::projected(source.internals(), part))
                            .group({}, terms)
                            .run(ctx, options)
                            .begin();
    cell_iterator cell = result.begin();
    table.rows = detail::take_count(cell);
    for (std::size_t index = first; index < first + part.size(); ++index) {
      table.columns.emplace_back(detail::take_description(cell, table.rows)).name =
          rows.columns()[index].name;
    }
  }
  return table;
}

}  // namespace query
}  // namespace outcore
