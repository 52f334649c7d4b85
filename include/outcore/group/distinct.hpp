// Drops the duplicates from a range of any size.
//
// `distinct` is a stable sort that drops duplicates in every chunk and every merge. Duplicates that
// fall into different rounds of a merge survive, so the sort's output is filtered once more.
#pragma once

#include <algorithm>
#include <concepts>
#include <functional>
#include <memory>
#include <outcore/group/combiners.hpp>
#include <outcore/sort/forming/compaction.hpp>
#include <outcore/sort/presorted.hpp>
#include <outcore/sort/typed/sort_inlet.hpp>
#include <outcore/stream/batch_feed.hpp>
#include <outcore/stream/operator_source.hpp>
#include <ranges>
#include <span>
#include <utility>

namespace outcore {
namespace detail {

/// Reads sorted records, and passes on only the first of each sequence of equal ones.
template <class T, class Order>
class unique_source final : public batch_source<T> {
 public:
  unique_source(context& ctx, Order order, std::shared_ptr<batch_source<T>> sorted)
      : order_(std::move(order)),
        kept_(ctx.budget(), batch_size(ctx), 0),
        input_(ctx, std::move(sorted)) {}

 private:
  std::span<const T> produce() override {
    kept_.clear();
    for (auto unread = input_.peek(); !unread.empty(); unread = input_.peek()) {
      // A full batch ends only before a record that differs from its last one. So the next batch
      // need not be compared with this batch.
      for (const T& next : unread) {
        if (kept_.records().empty() || std::invoke(order_, kept_.records().back(), next)) {
          if (kept_.full()) {
            input_.consume_before(std::addressof(next));
            return kept_.records();
          }
          kept_.add_copy(next);
        }
      }
      input_.consume_before(unread.data() + unread.size());
    }
    return kept_.records();
  }

  Order order_;
  record_batch<T> kept_;
  batch_feed<T> input_;
};

template <class T, class Order, class Scheme>
std::shared_ptr<const combiner> make_duplicate_dropper(Order order, const Scheme& scheme) {
  if constexpr (fixed_size_record<T>) {
    return make_fixed_combiner<T>(
        [order](const T& kept, const T& next) mutable { return !std::invoke(order, kept, next); });
  } else {
    return std::make_shared<frame_combiner>(scheme.kernel());
  }
}

/// Starts a traversal of the distinct records. `order` must be a result of `resolve_order`.
/// `subject` names the input in the error for presorted input that is out of order.
template <class Input, class Order, class T = std::ranges::range_value_t<Input>>
std::shared_ptr<batch_source<T>> start_distinct(context& ctx, Input& input, const Order& order,
                                                const char* subject) {
  if constexpr (declared_sorted<Input>) {
    return std::make_shared<unique_source<T, Order>>(ctx, order,
                                                     open_checked(ctx, input, order, subject));
  } else {
    const sort_scheme<T, Order> scheme(order);
    sort_inlet<sort_scheme<T, Order>> inlet(
        ctx, scheme, reduce_by_combining(make_duplicate_dropper<T>(order, scheme)));
    inlet.push_all(input);
    return std::make_shared<unique_source<T, Order>>(ctx, order, inlet.finish());
  }
}

}  // namespace detail

/// The records of `input`, sorted by `order`. Of records that are equal in `order`, only the first
/// in the input is kept. Laziness and lifetimes are as for `stable_sort`. The order is copied.
///
/// If the result fits in half of the budget, or in a quarter if records are large, there is no I/O.
/// Otherwise the cost is at most a sort. Input that is `presorted` is checked and streamed.
template <std::ranges::input_range Range, std::copy_constructible Order = std::less<>>
[[nodiscard]] stream<std::ranges::range_value_t<Range>> distinct(context& ctx, Range&& input,
                                                                 Order order = {}) {
  using value = std::ranges::range_value_t<Range>;
  if constexpr (detail::check_sortable<value, Order>()) {
    return detail::make_unary<value>(
        "the distinct records", std::forward<Range>(input),
        [&ctx, resolved = detail::resolve_order<value>(std::move(order))](auto& records) {
          return detail::start_distinct(ctx, records, resolved, "the input of distinct");
        });
  } else {
    return {};
  }
}

}  // namespace outcore
