// The window functions. Each is written in terms of the two things that a window's operator can do:
// count rows, and aggregate over a frame.
//
//     lag(x, 2)     the first x in the frame that starts and ends 2 rows before
//     ntile(4)      a formula of the row's number and the count of its partition
//     median(x)     the values of the one or two rows whose numbers are in the middle
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/query/plan/window_frames.hpp>
#include <outcore/query/plan/window_planner.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

namespace window_functions {

/// Aggregates skip nulls, but first_value, last_value, lag and lead must not. So they aggregate a
/// marked value: "v" followed by the value, or "n" for null.
inline std::string_view marked(workspace& space, std::optional<std::string_view> value) {
  return text_functions::both_texts(space, value ? "v" : "n", value.value_or(""));
}

inline std::optional<std::string_view> unmarked(std::string_view text) noexcept {
  return text.front() == 'v' ? std::optional(text.substr(1)) : std::nullopt;
}

/// The tile of row `number` among `rows`. The tiles that have one more row come first.
inline std::int64_t tile(std::int64_t number, std::int64_t rows, std::int64_t tiles) noexcept {
  const std::int64_t small = rows / tiles;
  const std::int64_t in_large = (rows % tiles) * (small + 1);
  return number <= in_large ? 1 + ((number - 1) / (small + 1))
                            : 1 + (rows % tiles) + ((number - 1 - in_large) / small);
}

/// The functions that are not aggregates, with the least and the most arguments of each.
inline constexpr std::array<call_syntax, 10> all{{{"row_number", operation::window, 0},
                                                  {"rank", operation::window, 0},
                                                  {"dense_rank", operation::window, 0},
                                                  {"percent_rank", operation::window, 0},
                                                  {"cume_dist", operation::window, 0},
                                                  {"ntile", operation::window},
                                                  {"lag", operation::window, 1, 3},
                                                  {"lead", operation::window, 1, 3},
                                                  {"first_value", operation::window},
                                                  {"last_value", operation::window}}};

}  // namespace window_functions

/// Whether a row is the first of its partition, in the order of `keys`, to have this value.
inline expression_ptr is_first_with(window_planner& windows, window_step keys,
                                    const expression_ptr& value) {
  keys.partition.push_back(logical::by_value(value));
  return typed(operation::equal, {windows.add(keys, {}), number_literal(1)});
}

/// Plans one call with OVER.
class window_call_planner {
 public:
  /// Keeps references to its arguments.
  window_call_planner(window_planner& windows, const window_clause& window,
                      const value_binding& bind)
      : windows_(&windows), window_(&window), bind_(&bind), keys_(bind_window_keys(window, bind)) {}

  /// Returns the value of the call, as an expression on the columns of the planner.
  expression_ptr plan() {
    expression_node call = *window_->call;
    const std::string name = name_of(call);
    const bool takes_edge = name == "first_value" || name == "last_value";
    if (window_->ignores_nulls && !takes_edge && !is_aggregate(call.kind)) {
      fail<usage_error>({"IGNORE NULLS is not supported for ", name});
    }
    if (!is_aggregate(call.kind)) {
      check_function(name, call.operands.size());
    }
    for (expression_ptr& operand : call.operands) {
      operand = (*bind_)(operand);
    }

    if (is_aggregate(call.kind)) {
      return aggregate(*with_type(std::move(call)));
    }
    if (takes_edge) {
      const operation kind = name == "first_value" ? operation::first : operation::last;
      const expression_ptr& value = call.operands[0];
      return window_->ignores_nulls ? over(own_frame(), kind, {value})
                                    : unmarked(marked_in(own_frame(), kind, value), *value);
    }
    return name == "lag" || name == "lead" ? shifted(call.operands, name == "lag" ? -1 : 1)
                                           : ranked(name, call.operands);
  }

 private:
  static void check_function(const std::string& name, std::size_t count) {
    for (const call_syntax& each : window_functions::all) {
      if (each.name == name) {
        if (count < each.least || count > each.most) {
          fail_argument_count(name, each.least, each.most, count);
        }
        return;
      }
    }
    fail<usage_error>(
        {shown(name), " is not supported with OVER, which takes an aggregate or one of ",
         listed(window_functions::all, [](const call_syntax& each) { return each.name; })});
  }

  window_frame own_frame() {
    return bind_frame(window_->frame.value_or(frame_clause{}), keys_.order, *bind_);
  }

  expression_ptr over(const window_frame& frame, operation kind,
                      std::vector<expression_ptr> operands = {}) {
    return windows_->add(keys_, {typed(kind, std::move(operands)), frame});
  }

  expression_ptr counter(window_counter which) { return windows_->add(keys_, {.counter = which}); }

  /// The first or the last marked value in `frame`. The result is null only if the frame is empty.
  expression_ptr marked_in(const window_frame& frame, operation kind, const expression_ptr& value) {
    return over(frame, kind, {call_of<window_functions::marked>({value}, "or_null")});
  }

  static expression_ptr unmarked(const expression_ptr& text, const expression_node& model) {
    return read_like(*call_of<window_functions::unmarked>({text}, "value_in"), model);
  }

  expression_ptr shifted(const std::vector<expression_ptr>& operands, std::int64_t direction) {
    const std::optional<std::int64_t> distance =
        operands.size() > 1 ? whole_literal(*operands[1]) : 1;
    if (!distance) {
      fail<usage_error>("the distance of lag and lead must be a whole number that is written out");
    }
    const std::int64_t steps = direction * *distance;
    const expression_ptr found = marked_in({frame_unit::rows, {{{steps}, {steps}}}, steps < 0},
                                           operation::first, operands[0]);
    const expression_ptr value = unmarked(found, *operands[0]);
    return operands.size() < 3 ? value
                               : typed(operation::choice, {typed(operation::is_not_null, {found}),
                                                           value, operands[2]});
  }

  expression_ptr ranked(const std::string& name, const std::vector<expression_ptr>& operands) {
    using enum window_counter;
    if (name == "row_number" || name == "rank" || name == "dense_rank") {
      return counter(name == "rank" ? rank : (name == "row_number" ? row_number : dense_rank));
    }
    const expression_ptr rows = over({}, operation::count);
    if (name == "cume_dist") {
      return typed(operation::divide,
                   {over({frame_unit::groups, {{{}, {0}}}}, operation::count), rows});
    }
    if (name == "percent_rank") {
      const auto less_one = [](const expression_ptr& value) {
        return typed(operation::subtract, {value, number_literal(1)});
      };
      return or_zero(typed(operation::divide, {less_one(counter(rank)), less_one(rows)}));
    }
    const std::int64_t tiles = whole_literal(*operands[0]).value_or(0);
    if (tiles < 1) {
      fail<usage_error>("ntile takes a whole number from 1 on, which is written out");
    }
    return call_of<window_functions::tile>(
        {counter(row_number), rows, number_literal(static_cast<std::uint64_t>(tiles))}, "tile");
  }

  expression_ptr aggregate(expression_node call) {
    const window_frame frame = own_frame();
    if (call.kind == operation::count_distinct || (call.is_distinct && !picks_a_row(call.kind))) {
      if (!frame.edges[0].is_open()) {
        fail<usage_error>("DISTINCT is not supported in a frame whose start moves");
      }
      call.kind = call.kind == operation::count_distinct ? operation::count : call.kind;
      call.operands[0] =
          only_if(is_first_with(*windows_, keys_, call.operands[0]), call.operands[0]);
    }
    if (call.kind != operation::median && call.kind != operation::quantile) {
      return over(frame, call.kind, call.operands);
    }
    const bool ends_with_partition =
        frame.edges[1].is_open() || (keys_.order.empty() && !window_->frame);
    if (!frame.edges[0].is_open() || !ends_with_partition) {
      fail<usage_error>({name_of(call),
                         " is not supported in a frame that moves; leave out the window's ORDER BY "
                         "to take the whole partition"});
    }
    return quantile(
        call.operands[0],
        call.kind == operation::quantile
            ? call.operands[1]
            : make_node({.kind = operation::number, .text = "0.5", .type = data_type::decimal}));
  }

  /// Interpolates between the two values whose numbers, in the order of the values, are nearest.
  expression_ptr quantile(const expression_ptr& operand, const expression_ptr& fraction) {
    using enum operation;
    const expression_ptr value = make_cast(operand, data_type::decimal);
    keys_.order = {{value}};
    const expression_ptr one = number_literal(1);
    const expression_ptr place = typed(
        add, {one, typed(multiply, {typed(subtract, {over({}, count, {value}), one}), fraction})});
    const expression_ptr own = counter(window_counter::row_number);
    const expression_ptr lower = call_of<number_functions::floor>({place});
    const expression_ptr low = over({}, sum, {only_if(typed(equal, {own, lower}), value)});
    const expression_ptr high =
        over({}, sum,
             {only_if(typed(equal, {own, call_of<number_functions::ceiling>({place})}), value)});
    const expression_ptr exact = typed(
        add,
        {low, typed(multiply, {typed(subtract, {high, low}), typed(subtract, {place, lower})})});
    return call_of<without_last_zeros>({exact});
  }

  window_planner* windows_;
  const window_clause* window_;
  const value_binding* bind_;
  window_step keys_;
};

inline expression_ptr plan_window_call(window_planner& windows, const window_clause& window,
                                       const value_binding& bind) {
  return window_call_planner(windows, window, bind).plan();
}

}  // namespace outcore::detail
