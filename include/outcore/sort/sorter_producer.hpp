// The handle through which one of the user's own threads pushes records to a sorter.
#pragma once

#include <functional>
#include <memory>
#include <outcore/core/ownership.hpp>
#include <outcore/record/order.hpp>
#include <outcore/sort/forming/shared_former.hpp>
#include <outcore/sort/typed/record_storing.hpp>
#include <span>
#include <utility>

namespace outcore {

template <record T, order_for<T> Order>
class sorter;

/// The result of `sorter::producer()`. It is used by one thread at a time, which need not be the
/// context's. It gathers records in a buffer of up to 64 KiB, and takes the sorter's lock only to
/// hand over a full buffer. It must not outlive the context.
///
/// A record that is too large is refused with `budget_error`, and the producer goes on without it.
/// After any other failure, the sorter's producers and its result throw the same exception.
template <record T, order_for<T> Order = std::less<>>
class sorter_producer {
  using scheme = detail::sort_scheme<T, detail::resolved_order<T, Order>>;

 public:
  sorter_producer(sorter_producer&&) noexcept = default;

  /// Closes this producer first, as the destructor does.
  sorter_producer& operator=(sorter_producer&& other) noexcept {
    sorter_producer taken(std::move(other));
    std::swap(shared_, taken.shared_);
    std::swap(scheme_, taken.scheme_);
    std::swap(staging_, taken.staging_);
    return *this;
  }

  /// Closes the producer. A failure is not lost: reading the sorter's result throws it.
  ~sorter_producer() {
    try {
      close();
    } catch (...) {  // NOLINT(bugprone-empty-catch): `shared_` has kept the exception
    }
  }

  /// Copies `record`. Amortised constant time. Throws `usage_error` if the producer is closed.
  void push(const T& record) {
    if (!staging_ || !detail::add_to_buffer(scheme_, *staging_, record)) [[unlikely]] {
      push_after_flush(record);
    }
  }

  void push_batch(std::span<const T> records) {
    for (const T& record : records) {
      push(record);
    }
  }

  /// Hands over the remaining records, and frees the buffer. A second call does nothing.
  void close() {
    if (!staging_) {
      return;
    }
    try {
      shared_->flush(*staging_);
    } catch (...) {
      shared_->close_buffer(std::move(staging_));
      throw;
    }
    shared_->close_buffer(std::move(staging_));
  }

 private:
  friend class sorter<T, Order>;

  sorter_producer(std::shared_ptr<detail::shared_former> shared, scheme sorters)
      : shared_(std::move(shared)), scheme_(std::move(sorters)), staging_(shared_->open_buffer()) {}

  [[gnu::noinline]] void push_after_flush(const T& record) {
    if (!staging_) {
      detail::fail<usage_error>("cannot push to a producer that was closed or moved from");
    }
    shared_->flush(*staging_);
    if (!detail::add_to_buffer(scheme_, *staging_, record)) {
      staging_->clear();
      shared_->with_former(
          [&](detail::run_former& former) { detail::push_to(scheme_, former, record); });
    }
  }

  std::shared_ptr<detail::shared_former> shared_;
  scheme scheme_;
  detail::heap_object<detail::staging_buffer> staging_;  // Empty once the producer is closed.
};

}  // namespace outcore
