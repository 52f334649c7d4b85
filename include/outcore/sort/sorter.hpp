// A sort that is fed one record at a time.
#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <outcore/record/order.hpp>
#include <outcore/sort/sorter_producer.hpp>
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

  /// Returns a handle through which another thread can push records, with no lock of its own. The
  /// context's thread may go on using the context and this sorter meanwhile. Equal records keep
  /// their order if they were pushed through one handle, and are otherwise in no particular order.
  ///
  /// This call uses the context: make it on the context's thread, or while no thread does anything
  /// with the context but call `producer()`. It reserves a fair share of the budget for all
  /// producers of this sorter together. Other operators can reclaim that memory.
  [[nodiscard]] sorter_producer<T, Order> producer() {
    static_assert(
        std::predicate<const detail::resolved_order<T, Order>&, const T&, const T&>,
        "producers compare records on their own threads, so the order must not be mutable");
    const detail::sort_job& job = inlet_.former().job();
    const std::lock_guard lock(job.ctx->internals().making_producer);
    if (!produced_) {
      produced_ = detail::shared_former::make(job);
    }
    return {produced_->shared_from_this(), inlet_.scheme()};
  }

  /// Ends the input. The result owns the records and can be read once. Any further call on the
  /// sorter throws `usage_error`. If a producer is still open, this call throws `usage_error` and
  /// changes nothing.
  [[nodiscard]] stream<T> finish() {
    if (produced_) {
      produced_->check_all_closed();
    }
    const std::shared_ptr<detail::run_former> former = inlet_.release();
    const auto start = [former, produced = std::move(produced_)] {
      detail::sorted_parts parts = former->finish();
      if (produced) {
        produced->finish(parts);
      }
      return std::make_shared<detail::sort_outlet<scheme>>(former->job(), std::move(parts));
    };
    return stream<T>(std::make_shared<detail::single_pass_source<T>>("a sorter's result", start));
  }

 private:
  detail::sort_inlet<scheme> inlet_;
  std::shared_ptr<detail::shared_former> produced_;  // Null until the first producer.
};

/// A `sorter` of `T`, with the type of the order deduced.
template <class T, class Order = std::less<>>
[[nodiscard]] auto make_sorter(context& ctx, Order order = {}) {
  if constexpr (detail::check_sortable<T, Order>()) {
    return sorter<T, Order>(ctx, std::move(order));
  }
}

}  // namespace outcore
