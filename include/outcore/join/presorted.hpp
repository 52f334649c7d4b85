// Declares that an input of a join is already in key order, and holds it to that.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/io/as_stream.hpp>
#include <span>
#include <string>
#include <type_traits>
#include <utility>

namespace outcore {

/// A stream that is declared to be in ascending order of its join key. Make one with `presorted`.
template <class T>
class presorted_stream : public stream<T> {
 public:
  explicit presorted_stream(stream<T> records) noexcept : stream<T>(std::move(records)) {}
};

/// Tells a merge join that `records` are in the order that `by(key)` gives, so that it need not
/// sort them. If they are not, the join throws `format_error` before it ends. An lvalue is
/// referenced, and an rvalue is moved in.
template <std::ranges::input_range Range, class T = std::ranges::range_value_t<Range>>
[[nodiscard]] presorted_stream<T> presorted(context& ctx, Range&& records) {
  return presorted_stream<T>(detail::as_stream(ctx, std::forward<Range>(records)));
}

namespace detail {

template <class Range>
concept declared_sorted =
    std::same_as<std::remove_cvref_t<Range>, presorted_stream<std::ranges::range_value_t<Range>>>;

/// Passes batches on, once it has seen that they are in order.
template <class T, class Order>
class order_check final : public batch_source<T> {
 public:
  order_check(context& ctx, const stream<T>& records, Order order, const char* side)
      : order_(std::move(order)),
        side_(side),
        previous_(ctx.budget(), sizeof(T), 0),
        source_(records.open()) {}

 private:
  std::span<const T> produce() override {
    if (!shown_.empty()) {
      previous_.clear();
      previous_.add_copy(shown_.back());
    }
    shown_ = source_->next();

    const T* before = previous_.records().empty() ? nullptr : previous_.records().data();
    for (const T& record : shown_) {
      if (before != nullptr && order_(record, *before)) {
        fail<format_error>(
            std::string("the ") + side_ + " input of a join was declared sorted, but record " +
            std::to_string(count_) + " belongs before the one it follows (they count from 0)");
      }
      before = std::addressof(record);
      ++count_;
    }
    return shown_;
  }

  Order order_;
  const char* side_;
  record_batch<T> previous_;
  std::shared_ptr<batch_source<T>> source_;
  std::span<const T> shown_;
  std::uint64_t count_ = 0;
};

}  // namespace detail
}  // namespace outcore
