// Makes the node that reads Parquet files. Their columns have types, so no type has to be inferred
// from the cells.
#pragma once

#include <cstddef>
#include <functional>
#include <outcore/parquet/reader.hpp>
#include <outcore/query/logical/make_nodes.hpp>
#include <utility>
#include <vector>

namespace outcore::detail::logical {

/// Real numbers are computed with as decimals that may be rounded. A time of day is text, which has
/// the same order.
constexpr data_type data_type_of(const parquet::column_type& type) noexcept {
  using enum parquet::kind;
  switch (type.kind) {
    case null:
      return data_type::any;
    case boolean:
      return data_type::boolean;
    case signed_integer:
    case unsigned_integer:
      return type.kind == signed_integer || type.bits < 64 ? data_type::integer
                                                           : data_type::decimal;
    case real:
    case parquet::kind::decimal:
      return data_type::decimal;
    case date:
      return data_type::date;
    case timestamp:
      return data_type::timestamp;
    default:
      return data_type::text;
  }
}

inline node_ptr scan_file(const parquet::reader& file) {
  const pq::file_list& files = file.internals();
  check_width(files.ctx(), file.columns().size());
  const auto select = [files](std::vector<std::size_t> columns) {
    return pq::rows_of(files, {std::move(columns), true});
  };
  table_origin origin{&files.ctx(), file.name(), 0, ',', true, select, "row"};
  if (files.is_of_many()) {
    origin.locate = std::bind_front(&pq::file_list::place_of, files);
  }

  query::schema columns;
  for (const auto& [name, type] : file.columns()) {
    columns.internals().push_back(
        {{name, public_type_of(type ? data_type_of(*type) : data_type::any)}});
    origin.types.push_back(type);
  }
  columns = traced(std::move(columns), origin);
  for (traced_column& column : columns.internals()) {
    column.computed_type =
        column.stored_type() ? data_type_of(*column.stored_type()) : data_type::any;
    column.is_always_null =
        column.stored_type() && column.stored_type()->kind == parquet::kind::null;
  }
  return make(
      {std::move(columns), {}, scan{origin, select, std::make_shared<const pq::file_list>(files)}});
}

}  // namespace outcore::detail::logical
