// Works out the column that holds the values of several queries' columns, as in a UNION.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/query/logical/building_nodes.hpp>
#include <outcore/stream/concatenated.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail::sql {

/// An origin with one column, whose cells are those of all `columns`. So the decimal mark and the
/// order of dates are settled for all of them together, as for several files that are one table.
inline std::shared_ptr<const table_origin> joint_origin(const std::vector<traced_column>& columns) {
  table_origin joint = *columns.front().origin;
  joint.width = 1;
  joint.ways = {};
  joint.types = {};
  joint.has_points = {std::ranges::all_of(columns, &traced_column::has_decimal_points)};
  joint.sample = nullptr;
  joint.is_union = true;
  std::vector<std::shared_ptr<const table_origin>> origins;
  for (const traced_column& column : columns) {
    const table_origin& own = *column.origin;
    joint.is_previewed_whole &= own.is_previewed_whole;
    joint.mixes_delimiters |= own.mixes_delimiters || own.delimiter != joint.delimiter;
    if (std::ranges::count(origins, column.origin) == 0) {
      joint.name += origins.empty() ? "" : " or " + own.name;
      origins.push_back(column.origin);
    }
  }
  joint.preview = [columns](const std::vector<std::size_t>& wanted) {
    std::vector<stream<row>> parts;
    for (const traced_column& column : columns) {
      std::vector<std::size_t> own = wanted;
      std::ranges::replace(own, std::size_t{0}, column.origin_index);
      parts.push_back(column.origin->preview(std::move(own)));
    }
    return concatenated(std::move(parts));
  };
  joint.locate = [origins](std::uint64_t line) {
    std::string places;
    for (const auto& origin : origins) {
      places.append(places.empty() ? "" : " or ").append(place_of(*origin, std::to_string(line)));
    }
    return places;
  };
  return std::make_shared<const table_origin>(std::move(joint));
}

/// Whether a value is text that must not be matched by its value as a number.
inline bool asks_for_spelling(const expression_ptr& value) noexcept {
  return value->type == data_type::text &&
         (value->kind != operation::text || parse_number(value->text));
}

/// `values` has one expression for each query. Those that need a conversion are replaced.
inline traced_column united_column(std::vector<expression_ptr>& values) {
  expression_node all{operation::coalesce, {}, values};
  type_choice(all, "a column of UNION, INTERSECT, EXCEPT or VALUES");
  if (all.type == data_type::any && std::ranges::any_of(values, asks_for_spelling)) {
    all.type = data_type::text;
  }
  traced_column column{{"", public_type_of(all.type)}};
  std::vector<traced_column> read;
  bool may_be_empty = false;
  for (expression_ptr& value : values) {
    value = is_time(all.type) && value->type != all.type ? make_cast(value, all.type) : value;
    const traced_column own = column_for(*value);
    may_be_empty |= own.may_be_empty();
    const auto is_same = [&](const traced_column& each) {
      return each.origin == own.origin && each.origin_index == own.origin_index;
    };
    if (own.origin && !own.is_always_null && std::ranges::none_of(read, is_same)) {
      read.push_back(own);
    }
  }
  if (!read.empty()) {
    column.origin = read.size() == 1 ? read.front().origin : joint_origin(read);
    column.origin_index = read.size() == 1 ? read.front().origin_index : 0;
  }
  if (may_be_empty || !is_held_as_text(all.type)) {
    column.computed_type = all.type;
  }

  for (expression_ptr& value : values) {
    const bool has_points =
        is_number(value->type) || (is_column(*value) && value->source->has_decimal_points());
    if (read.size() > 1 && is_column(*value) && value->type != data_type::text) {
      value = typed(operation::coalesce, {value});  // Its own column decides whether NA is null.
    }
    // Among decimal commas, a 1.665 that is computed or comes from JSON would be read as 1665.
    if (has_points && std::ranges::any_of(read, [](const traced_column& each) {
          return each.origin->suggests_decimal_comma();
        })) {
      value = call_of<with_clear_point>({value}, "clear_point");
    }
  }
  return column;
}

}  // namespace outcore::detail::sql
