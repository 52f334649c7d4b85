// Keeps the records of a range that meet a condition, and tests them on all threads.
#pragma once

#include <functional>
#include <outcore/stream/map_source.hpp>
#include <ranges>
#include <utility>

namespace outcore {
namespace detail {

template <class Predicate>
struct filter_step : function_step<Predicate> {
  static constexpr step_traits traits{.keeps_count = false, .calls_user_code = true};

  template <class T>
  bool apply(const T& record, piece_buffer<T>& out) const {
    if (std::invoke(*this->function, record)) {
      out.add(record);
    }
    return true;
  }
};

}  // namespace detail

/// The records of `input` for which `keep(record)` is true, in the input's order. Threads,
/// exceptions, lifetimes and memory are as for `transform`.
template <std::ranges::input_range Range, class Predicate>
[[nodiscard]] stream<std::ranges::range_value_t<Range>> filter(context& ctx, Range&& input,
                                                               Predicate keep) {
  using value = std::ranges::range_value_t<Range>;
  if constexpr (detail::check_record<value>() &&
                detail::check_record_function<Predicate, value>()) {
    return detail::make_map<value, detail::filter_step<Predicate>>(
        "a filter", ctx, std::forward<Range>(input), std::move(keep));
  } else {
    return {};
  }
}

}  // namespace outcore
