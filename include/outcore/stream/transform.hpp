// Applies a function to each record of a range, on all threads.
#pragma once

#include <functional>
#include <outcore/stream/map_source.hpp>
#include <ranges>
#include <type_traits>
#include <utility>

namespace outcore {
namespace detail {

template <class Function>
struct transform_step : function_step<Function> {
  static constexpr step_traits traits{.keeps_count = true, .calls_user_code = true};

  template <class In, class Out>
  bool apply(const In& record, piece_buffer<Out>& out) const {
    out.add(std::invoke(*this->function, record));
    return true;
  }
};

}  // namespace detail

/// A `stream` of `function(record)` for each record of `input`, in the input's order. The result
/// of `function` must be a record, so it cannot be a view.
///
/// Several threads call `function` at once, ahead of the consumer and in no particular order, once
/// for each record in a traversal. It must not use the context. If it throws, the consumer gets the
/// results for all earlier records, and then the exception.
///
/// Nothing happens until `begin()`. An lvalue input is referenced, and an rvalue is moved in. If
/// `input` can be read again, so can the result. A traversal takes buffers of up to an eighth of a
/// fair share of the budget, and no temporary space. Memory that `function` uses only while it runs
/// is not counted.
template <std::ranges::input_range Range, class Function>
[[nodiscard]] auto transform(context& ctx, Range&& input, Function function) {
  using value = std::ranges::range_value_t<Range>;
  if constexpr (detail::check_record_function<Function, value>()) {
    using result = std::remove_cvref_t<std::invoke_result_t<const Function&, const value&>>;
    if constexpr (detail::check_record<result>()) {
      return detail::make_map<result, detail::transform_step<Function>>(
          "a transform", ctx, std::forward<Range>(input), std::move(function));
    }
  }
}

}  // namespace outcore
