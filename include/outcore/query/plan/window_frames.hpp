// Binds the keys and the frame of a window.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <outcore/query/expression/window.hpp>
#include <outcore/query/logical/building_nodes.hpp>
#include <string>

namespace outcore::detail {

/// Binds an expression in the place where a window function is called.
using value_binding = std::function<expression_ptr(const expression_ptr&)>;

/// The value of an integer literal, or nothing for any other expression. A literal of more than 18
/// digits counts as 2^60, which is more rows than any table has.
inline std::optional<std::int64_t> whole_literal(const expression_node& value) {
  constexpr std::size_t longest = 18;
  std::string_view digits = value.text;
  const bool is_negative = take_prefix(digits, '-');
  if (value.kind != operation::number || !std::ranges::all_of(digits, is_digit)) {
    return std::nullopt;
  }
  digits.remove_prefix(std::min(digits.size(), digits.find_first_not_of('0')));
  const auto size =
      digits.size() > longest ? std::int64_t{1} << 60U : value_of_digits<std::int64_t>(digits, 0);
  return is_negative ? -size : size;
}

inline window_step bind_window_keys(const window_clause& window, const value_binding& bind) {
  window_step keys;
  for (const expression_ptr& value : window.partition) {
    keys.partition.push_back(logical::by_value(bind(value)));
  }
  for (key_expression key : window.order) {
    key.value = bind(key.value);
    keys.order.push_back(std::move(key));
  }
  return keys;
}

/// Whether a literal is a number or an interval that is not negative.
inline bool is_distance(const expression_node& value) {
  if (value.kind == operation::number) {
    return !value.text.starts_with('-');
  }
  const bool is_interval = value.kind == operation::cast && value.type == data_type::interval &&
                           value.operands[0]->kind == operation::text;
  const auto span = is_interval ? parse_interval(value.operands[0]->text) : std::nullopt;
  return span && span->months >= 0 && span->days >= 0 && span->microseconds >= 0;
}

/// For a RANGE frame with a distance. The key of the order becomes a number or a time, so that it
/// compares with the edges, which are computed from it.
inline window_frame bind_range(const frame_clause& clause, std::vector<key_expression>& order,
                               const value_binding& bind) {
  using enum frame_edge::kind;
  if (order.size() != 1) {
    fail<usage_error>("a RANGE frame with a distance needs ORDER BY with exactly one key");
  }
  key_expression& key = order.front();
  for (const frame_edge& edge : clause.edges) {
    if (edge.distance && !is_distance(*edge.distance)) {
      fail<usage_error>(
          "the distance of a RANGE frame must be a number or an interval that is written out, and "
          "not negative");
    }
    const bool is_interval = edge.distance && edge.distance->type == data_type::interval;
    if (edge.distance && (key.value->type == data_type::any ||
                          (is_interval && key.value->type == data_type::date))) {
      key.value = make_cast(key.value, is_interval ? data_type::timestamp : data_type::decimal);
    }
  }

  window_frame frame{frame_unit::range};
  for (std::size_t side = 0; side < frame.edges.size(); ++side) {
    if (const frame_edge& edge = clause.edges[side]; edge.distance) {
      const bool is_smaller = (edge.lies == preceding) != key.options.descending;
      frame.edges[side].value = typed(is_smaller ? operation::subtract : operation::add,
                                      {key.value, bind(edge.distance)});
    } else if (edge.lies == current_row) {
      frame.edges[side].value = key.value;
    }
  }
  return frame;
}

/// May change `order`, as `bind_range` does. A RANGE frame with no distance counts groups of peers.
inline window_frame bind_frame(const frame_clause& clause, std::vector<key_expression>& order,
                               const value_binding& bind) {
  using enum frame_edge::kind;
  window_frame frame{clause.unit == frame_unit::rows ? frame_unit::rows : frame_unit::groups};
  if (clause.unit == frame_unit::range && (clause.edges[0].distance || clause.edges[1].distance)) {
    frame = bind_range(clause, order, bind);
  }
  for (std::size_t side = 0; frame.unit != frame_unit::range && side < frame.edges.size(); ++side) {
    const frame_edge& edge = clause.edges[side];
    const std::int64_t steps = edge.distance ? whole_literal(*edge.distance).value_or(-1) : 0;
    if (steps < 0) {
      fail<usage_error>(
          "the distance of a ROWS or GROUPS frame must be a whole number that is written out, and "
          "not negative");
    }
    if (edge.lies != first_row && edge.lies != last_row) {
      frame.edges[side].steps = edge.lies == preceding ? -steps : steps;
    }
  }
  frame.may_end_early = clause.edges[1].lies == preceding;
  return frame;
}

}  // namespace outcore::detail
