// A sort that is fed one record at a time.
#pragma once

#include <functional>
#include <memory>
#include <outcore/record/order.hpp>
#include <outcore/sort/typed/sort_inlet.hpp>
#include <outcore/stream/operator_source.hpp>
#include <span>
#include <utility>

namespace outcore {

/// Collects records, and returns them sorted, with equal records in the order they were pushed. It
/// takes memory as it fills, and spills when the budget is used up or another operator needs the
/// memory. It must not outlive its context.
///
/// A record that is too large is refused with `budget_error`, and the sorter goes on without it.
/// After any other failure of the sort, every call throws the same exception.
template <record T, order_for<T> Order = std::less<>>
class sorter {
  using scheme = detail::sort_scheme<T, detail::resolved_order<T, Order>>;

 public:
  explicit sorter(context& ctx, Order order = {})
      : inlet_(ctx, scheme(detail::resolve_order<T>(std::move(order)))) {}

  /// Copies `record`. Amortised constant time.
  void push(const T& record) { inlet_.push(record); }

  /// Copies `records`. Fixed-size records are copied in bulk.
  void push_batch(std::span<const T> records) { inlet_.push_batch(records); }

  /// Ends the input. The result owns the records and can be read once. Any further call on the
  /// sorter throws `usage_error`.
  [[nodiscard]] stream<T> finish() {
    const std::shared_ptr<detail::run_former> former = inlet_.release();
    return stream<T>(std::make_shared<detail::single_pass_source<T>>("a sorter's result", [former] {
      return std::make_shared<detail::sort_outlet<scheme>>(former->job(), former->finish());
    }));
  }

 private:
  detail::sort_inlet<scheme> inlet_;
};

/// A `sorter` of `T`, with the type of the order deduced.
template <class T, class Order = std::less<>>
[[nodiscard]] auto make_sorter(context& ctx, Order order = {}) {
  if constexpr (detail::check_sortable<T, Order>()) {
    return sorter<T, Order>(ctx, std::move(order));
  }
}

}  // namespace outcore
