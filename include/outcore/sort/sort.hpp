// Sorts a range of any size.
#pragma once

#include <functional>
#include <memory>
#include <outcore/core/ownership.hpp>
#include <outcore/record/order.hpp>
#include <outcore/sort/merging/merge_passes.hpp>
#include <outcore/sort/typed/sort_inlet.hpp>
#include <outcore/stream/operator_source.hpp>
#include <ranges>
#include <utility>

namespace outcore {
namespace detail {

/// Forms the runs of `input`, and returns the last merge, which has not started. Set
/// `another_follows` if a second sort comes next. If this sort has already spilled, it then spills
/// its remaining chunks too, to leave all memory to the second.
template <class Input, class Scheme, class T = typename Scheme::record_type>
std::shared_ptr<batch_source<T>> start_sort(context& ctx, Input& input, const Scheme& scheme,
                                            bool another_follows) {
  sort_inlet<Scheme> inlet(ctx, scheme);
  inlet.push_all(input);

  run_former& former = inlet.former();
  sorted_parts parts = former.finish();
  if (another_follows && !parts.runs.empty()) {
    spill_chunks(former.job(), parts, parts.chunks.size());
  }
  return make_shared_as<batch_source<T>, sort_outlet<Scheme>>(former.job(), std::move(parts));
}

}  // namespace detail

/// The records of `input` in `order`, with equal records in their input order.
///
/// Nothing happens until `begin()`, which reads all of `input`. The last merge runs as the result
/// is read. `input` is referenced if it is an lvalue, and otherwise moved in. If `input` can be
/// read again, so can the result, by sorting again.
///
/// An input that fits in the budget is sorted with no temporary file. For a larger one, each page
/// is written and read at most once for each merge pass. One pass is enough for about budget² /
/// page_size bytes.
template <std::ranges::input_range Range, class Order = std::less<>>
[[nodiscard]] stream<std::ranges::range_value_t<Range>> stable_sort(context& ctx, Range&& input,
                                                                    Order order = {}) {
  using value = std::ranges::range_value_t<Range>;
  if constexpr (detail::check_sortable<value, Order>()) {
    using scheme = detail::sort_scheme<value, detail::resolved_order<value, Order>>;
    auto start = [&ctx, chosen = scheme(detail::resolve_order<value>(std::move(order)))](
                     auto& records) { return detail::start_sort(ctx, records, chosen, false); };
    return detail::make_unary<value>("a sort", std::forward<Range>(input), std::move(start), true);
  } else {
    return {};
  }
}

/// As `stable_sort`, but promises nothing about the order of equal records.
template <std::ranges::input_range Range, class Order = std::less<>>
[[nodiscard]] stream<std::ranges::range_value_t<Range>> sort(context& ctx, Range&& input,
                                                             Order order = {}) {
  return outcore::stable_sort(ctx, std::forward<Range>(input), std::move(order));
}

}  // namespace outcore
