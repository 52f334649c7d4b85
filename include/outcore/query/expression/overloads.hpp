// Chooses the definition of a function or an operator that best fits its arguments.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <outcore/query/expression/syntax.hpp>
#include <outcore/query/expression/value_list.hpp>
#include <outcore/query/functions/registry.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore {
namespace query {

/// The `unknown_name` of a function. The message gives a similar name, if one exists.
class unknown_function : public unknown_name {
 public:
  using unknown_name::unknown_name;
};

}  // namespace query

namespace detail {

inline constexpr int impossible = 1000;

/// The cost of reading a value of the type `any` as `wanted`. The cheapest definition is chosen.
constexpr int cost_from_any(data_type wanted) noexcept {
  return std::array{0, 1, impossible, 2, 1, 1, 2, 3, 4}[static_cast<std::size_t>(wanted)];
}

/// The cost of converting `value` to `wanted` without a cast, or `impossible`. `is_named` is true
/// for a function and false for an operator. Only a function converts any value to text, and
/// computed text or a timestamp to a date.
inline int conversion_cost(const expression_node& value, data_type wanted, bool is_named) {
  const data_type given = value.type;
  if (given == wanted || value.kind == operation::null) {
    return given == wanted ? 0 : 1;
  }
  if (given == data_type::any) {
    return cost_from_any(wanted);
  }
  if (is_number(given) && is_number(wanted)) {
    const int steps = static_cast<int>(wanted) - static_cast<int>(given);
    return steps > 0 ? steps : 1 - steps;
  }
  if (given == data_type::date && wanted == data_type::timestamp) {
    return 1;
  }
  if (is_time(wanted) && is_date_literal(value)) {
    return wanted == data_type::timestamp
               ? 2
               : (value.text.find(':') == std::string::npos ? 1 : impossible);
  }
  if (wanted == data_type::interval && value.kind == operation::text &&
      parse_interval(value.text)) {
    return 2;
  }
  const bool is_loose = wanted == data_type::text ||
                        (is_time(wanted) && (given == data_type::text || is_time(given)));
  return is_named && is_loose ? 5 : impossible;
}

[[noreturn]] inline void fail_type(const std::string& user, data_type wanted,
                                   const expression_node& given) {
  const bool is_computed_text =
      given.type == data_type::text && given.kind >= operation::cast && is_number(wanted);
  fail<usage_error>({user, " needs ", described(wanted), ", but ", written(given), " is ",
                     described(given.type),
                     is_computed_text ? "; convert it with cast(… as decimal)" : ""});
}

/// The names of all functions and aggregates. They refer to the definitions.
inline std::vector<std::string_view> function_names(const function_list& users) {
  std::vector<std::string_view> names{"cast"};
  for (const function_list* list : {&users, &built_in_functions()}) {
    for (const function_ptr& each : *list) {
      if (!each->name.empty() && is_name_byte(each->name.front())) {
        names.push_back(each->name);
      }
    }
  }
  for (const call_syntax& each : named_operations) {
    names.push_back(each.name);
  }
  return names;
}

[[noreturn]] inline void fail_unknown_function(const std::string& name,
                                               const function_list& users) {
  const auto [nearest, is_close] = nearest_name(name, function_names(users));
  fail<query::unknown_function>("there is no function " + shown(name) +
                                    (is_close ? "; the nearest name is " + shown(nearest) : ""),
                                name);
}

/// Returns the cheapest definition for `call`, whose operands are bound. Throws `usage_error` if
/// none fits.
inline function_ptr choose_function(const expression_node& call, const function_list& users) {
  const std::string name = name_of(call);
  const function_list candidates =
      call.function ? function_list{call.function} : functions_named(name, users);
  if (candidates.empty()) {
    fail_unknown_function(name, users);
  }

  // For the error message, a definition that does not fit is ranked by how many leading arguments
  // fit it.
  const std::size_t count = call.operands.size();
  function_ptr best;
  std::pair<std::size_t, int> best_rank;
  for (const function_ptr& each : candidates) {
    std::pair rank(count, 0);
    for (std::size_t index = 0; each->takes(count) && index < count; ++index, --rank.first) {
      const int cost = conversion_cost(*call.operands[index], each->parameter(index),
                                       call.kind == operation::call);
      if (cost == impossible) {
        break;
      }
      rank.second += cost;
    }
    if (each->takes(count) && (!best || rank < best_rank)) {
      best = each;
      best_rank = rank;
    }
  }

  if (!best) {
    const auto [fewest, most] = std::ranges::minmax(
        candidates, {}, [](const function_ptr& each) { return each->parameters.size(); });
    fail_argument_count(name, fewest->parameters.size(),
                        most->is_variadic ? unlimited : most->parameters.size(), count);
  }
  if (const std::size_t misfit = count - best_rank.first; misfit < count) {
    fail_type(shown(name), best->parameter(misfit), *call.operands[misfit]);
  }
  return best;
}

}  // namespace detail
}  // namespace outcore
