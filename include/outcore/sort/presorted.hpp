// Lets a caller declare that an input is already sorted, and checks the order as the input is read.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <outcore/sort/sort.hpp>
#include <outcore/stream/as_stream.hpp>
#include <span>
#include <string>
#include <type_traits>
#include <utility>

namespace outcore {

/// A stream that is declared to be in the order that its consumer needs. Make one with `presorted`.
template <class T>
class presorted_stream : public stream<T> {
 public:
  explicit presorted_stream(stream<T> records) noexcept : stream<T>(std::move(records)) {}
};

/// Tells a merge join, `group_by`, `groups`, `top_k_per_group`, `distinct` or a set operation that
/// `records` are already sorted by its key, so that it need not sort them. If they are out of
/// order, the operator throws `format_error` before its result ends. An lvalue is referenced, and
/// an rvalue is moved in.
template <std::ranges::input_range Range, class T = std::ranges::range_value_t<Range>>
[[nodiscard]] presorted_stream<T> presorted(context& ctx, Range&& records) {
  return presorted_stream<T>(detail::input_stream(ctx, std::forward<Range>(records)));
}

namespace detail {

template <class Range>
concept declared_sorted =
    std::same_as<std::remove_cvref_t<Range>, presorted_stream<std::ranges::range_value_t<Range>>>;

/// Passes on the batches of a stream, and throws `format_error` if a record is out of order.
template <class T, class Order>
class order_check final : public batch_source<T> {
 public:
  order_check(context& ctx, const stream<T>& records, Order order, const char* subject)
      : ctx_(&ctx),
        order_(std::move(order)),
        subject_(subject),
        previous_(ctx.budget(), sizeof(T), 0),
        source_(records.open()) {}

 private:
  std::span<const T> produce() override {
    ctx_->check_cancelled();
    if (!shown_.empty()) {
      previous_.clear();
      previous_.add_copy(shown_.back());
    }

    // A whole array arrives as one batch. Check and pass on a piece at a time, so that the consumer
    // finds each piece still in the cache.
    unread_ = unread_.empty() ? source_->next() : unread_;
    shown_ = unread_.first(std::min(unread_.size(), divide_up(256_KiB, sizeof(T))));
    unread_ = unread_.subspan(shown_.size());

    const T* before = previous_.records().empty() ? nullptr : previous_.records().data();
    for (const T& record : shown_) {
      if (before != nullptr && std::invoke(order_, record, *before)) {
        fail<format_error>({subject_, " was declared sorted, but record ", count_,
                            " belongs before the one it follows (they count from 0)"});
      }
      before = std::addressof(record);
      ++count_;
    }
    return shown_;
  }

  context* ctx_;
  Order order_;
  const char* subject_;
  record_batch<T> previous_;
  std::shared_ptr<batch_source<T>> source_;
  std::span<const T> shown_;
  std::span<const T> unread_;
  std::uint64_t count_ = 0;
};

/// Opens `records` with a check of their order. `subject` names them in the error message.
template <class T, class Order>
std::shared_ptr<batch_source<T>> open_checked(context& ctx, const stream<T>& records, Order order,
                                              const char* subject) {
  return std::make_shared<order_check<T, Order>>(ctx, records, std::move(order), subject);
}

/// Opens `input` for reading in `order`. An input that is declared sorted is only checked, and any
/// other is sorted. See `start_sort` for `another_follows`.
template <class Input, class Order, class T = std::ranges::range_value_t<Input>>
std::shared_ptr<batch_source<T>> open_sorted(context& ctx, Input& input, const Order& order,
                                             const char* subject, bool another_follows = false) {
  if constexpr (declared_sorted<Input>) {
    return open_checked(ctx, input, order, subject);
  } else {
    return start_sort(ctx, input, sort_scheme<T, Order>(order), another_follows);
  }
}

}  // namespace detail
}  // namespace outcore
