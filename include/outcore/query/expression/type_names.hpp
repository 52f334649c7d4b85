// Reads the name of a type, in a cast or before a literal as in `date '2025-12-31'`.
#pragma once

#include <algorithm>
#include <array>
#include <outcore/query/expression/tokens.hpp>
#include <outcore/query/types/time_value.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// The first name of a type is the one that is printed.
inline constexpr std::array<std::pair<std::string_view, data_type>, 22> type_names{
    {{"text", data_type::text},          {"varchar", data_type::text},
     {"boolean", data_type::boolean},    {"bool", data_type::boolean},
     {"integer", data_type::integer},    {"int", data_type::integer},
     {"bigint", data_type::integer},     {"smallint", data_type::integer},
     {"int2", data_type::integer},       {"int4", data_type::integer},
     {"int8", data_type::integer},       {"decimal", data_type::decimal},
     {"numeric", data_type::decimal},    {"double", data_type::real},
     {"float", data_type::real},         {"real", data_type::real},
     {"float4", data_type::real},        {"float8", data_type::real},
     {"date", data_type::date},          {"timestamp", data_type::timestamp},
     {"datetime", data_type::timestamp}, {"interval", data_type::interval}}};

inline expression_ptr make_cast(const expression_ptr& value, data_type type) {
  const std::string_view name =
      std::ranges::find(type_names, type, &decltype(type_names)::value_type::second)->first;
  return make_node(
      {.kind = operation::cast, .text = std::string(name), .operands = {value}, .type = type});
}

inline std::string take_count(token_stream& tokens) {
  if (tokens.next().kind != token_kind::number ||
      !std::ranges::all_of(tokens.next().text, is_digit)) {
    tokens.fail_expecting("a whole number");
  }
  return tokens.take().text;
}

/// Takes the name of a type, and returns the cast of `value` to it. A cast to decimal(p, s) has p
/// and s as further operands.
inline expression_ptr take_cast(token_stream& tokens, const expression_ptr& value) {
  const auto* const found =
      std::ranges::find_if(type_names, [&](const auto& each) { return tokens.is_at(each.first); });
  if (found == type_names.end()) {
    tokens.fail_expecting("text, boolean, integer, decimal, double, date, timestamp or interval");
  }
  tokens.take();
  expression_node cast = *make_cast(value, found->second);
  if (found->first == "double") {
    tokens.accept("precision");
  } else if (cast.type == data_type::text && tokens.is_at("(")) {
    fail<usage_error>("a length of text is not supported; cast to text, and cut it with left()");
  } else if (cast.type == data_type::decimal && tokens.accept("(")) {
    const std::string precision = take_count(tokens);
    const std::string scale = tokens.accept(",") ? take_count(tokens) : "0";
    tokens.expect(")");
    const auto value_of = [](const std::string& count) {
      return count.size() > 2 ? 100 : value_of_digits(count, 0);
    };
    if (value_of(precision) < std::max(1, value_of(scale)) || value_of(precision) > most_digits) {
      fail<usage_error>("in decimal(p, s), p must be from 1 to 38, and s from 0 to p");
    }
    cast.text += '(' + precision + ", " + scale + ')';
    cast.operands.push_back(make_node({operation::number, precision}));
    cast.operands.push_back(make_node({operation::number, scale}));
  }
  return make_node(std::move(cast));
}

/// Takes date '…', timestamp '…', interval '3 days', interval '3' day or interval 3 day. Returns
/// null if none of those comes next.
inline expression_ptr take_typed_literal(token_stream& tokens) {
  if (!tokens.is_at_any({"date", "timestamp", "interval"})) {
    return nullptr;
  }
  const data_type type = tokens.is_at("date") ? data_type::date
                                              : (tokens.is_at("interval") ? data_type::interval
                                                                          : data_type::timestamp);
  token_stream ahead = tokens;
  ahead.take();
  if (ahead.next().kind != token_kind::text &&
      (ahead.next().kind != token_kind::number || type != data_type::interval)) {
    return nullptr;
  }

  tokens = ahead;
  token literal = tokens.take();
  if (type == data_type::interval && tokens.next().kind == token_kind::word &&
      unit_of_time(tokens.next().text)) {
    literal.text += ' ' + tokens.take().text;
  }
  if (type == data_type::interval && !parse_interval(literal.text)) {
    tokens.fail_expecting("an interval such as '3 days' or '1 hour 30 minutes'", literal.offset);
  }
  return make_cast(make_node({operation::text, std::move(literal.text)}), type);
}

}  // namespace outcore::detail
