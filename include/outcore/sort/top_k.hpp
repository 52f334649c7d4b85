// Finds the first k records of a range in a given order.
//
// A top-k is a sort that keeps only the first k records of every chunk and every merge, and merges
// its chunks in memory as soon as they hold 2k records. The k-th record then serves as a threshold,
// called the bar. A later record is dropped unless it sorts before the bar, so most records cost
// one comparison. Unlike a heap, this works for a k of any size, and uses all threads.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <outcore/sort/forming/compaction.hpp>
#include <outcore/sort/typed/sort_inlet.hpp>
#include <outcore/stream/operator_source.hpp>
#include <outcore/stream/read_all.hpp>
#include <ranges>
#include <span>
#include <utility>

namespace outcore {
namespace detail {

/// Passes on the first `count` records of a source, and then releases the source.
template <class T>
class first_records final : public batch_source<T> {
 public:
  first_records(std::shared_ptr<batch_source<T>> source, std::uint64_t count) noexcept
      : source_(std::move(source)), left_(count) {}

 private:
  std::span<const T> produce() override {
    if (left_ == 0) {
      source_.reset();
      return {};
    }
    const std::span<const T> batch = source_->next();
    const std::size_t count = std::min<std::uint64_t>(batch.size(), left_);
    left_ -= count;
    return batch.first(count);
  }

  std::shared_ptr<batch_source<T>> source_;
  std::uint64_t left_;
};

/// Feeds a sort with only those records that may be among the first `count`.
template <class T, class Order>
class top_k_inlet {
  using scheme = sort_scheme<T, Order>;

 public:
  top_k_inlet(context& ctx, std::uint64_t count, const Order& order)
      : order_(order),
        count_(count),
        bar_(ctx.budget(), sizeof(T), 0),
        inlet_(ctx, scheme(order), reduce_to_first(count)) {
    inlet_.former().expect(std::nullopt);
  }

  void push_batch(std::span<const T> records) {
    const T* rival = nullptr;
    for (const T& record : records) {
      if (!bar_.records().empty() && !std::invoke(order_, record, bar_.records().front())) {
        continue;
      }
      if (rival == nullptr && count_ <= records.size() / 4) {
        rival = worst_of(records.last(count_));
      }
      if (rival == nullptr || !std::invoke(order_, *rival, record)) {
        admit(record);
      }
    }
  }

  std::shared_ptr<batch_source<T>> finish() {
    bar_.clear();
    return inlet_.finish();
  }

 private:
  /// Returns the record that sorts last. If the input improves steadily, as the times in a log may,
  /// every record passes the bar. The worst of a batch's last k records then serves as a second
  /// bar.
  const T* worst_of(std::span<const T> records) {
    return std::addressof(*std::max_element(records.begin(), records.end(), std::ref(order_)));
  }

  void admit(const T& record) {
    inlet_.push(record);
    run_former& former = inlet_.former();
    if (std::exchange(taken_, former.taken()) != former.taken()) [[unlikely]] {
      raise_bar();
    }
  }

  /// Returns a chunk whose last record can serve as the bar, because at least k records sort no
  /// later than it. Returns null if no such chunk is known.
  [[nodiscard]] const sorted_chunk* chunk_at_limit() const {
    const sorted_chunk* latest = nullptr;
    std::uint64_t count = 0;
    for (const sorted_chunk& chunk : inlet_.former().chunks()) {
      if (latest != nullptr && !follows(inlet_.former().job(), *latest, chunk)) {
        break;
      }
      latest = &chunk;
      count += chunk.count;
      if (count >= count_) {
        return latest;
      }
    }
    return nullptr;
  }

  void raise_bar() {
    if constexpr (!fixed_size_record<T>) {
      // Reserve memory before looking at the records, because reserving may make the sort spill.
      if (const sorted_chunk* chunk = chunk_at_limit()) {
        bar_.reserve_for(chunk->largest.decoded);
      }
    }
    const sorted_chunk* const chunk = chunk_at_limit();
    if (chunk == nullptr) {
      return;
    }

    const std::byte* const last = last_record(framing::of<T>(), *chunk).begin;
    if constexpr (fixed_size_record<T>) {
      bar_.clear();
      bar_.add_copy(*reinterpret_cast<const T*>(last));
    } else {
      bar_.replace([&](T& bar) { return decode_payload(scheme::payload(sized_bytes(last)), bar); });
    }
  }

  Order order_;
  std::uint64_t count_;
  record_batch<T> bar_;  // Holds the bar, once there is one.
  sort_inlet<scheme> inlet_;
  std::uint64_t taken_ = 0;
};

}  // namespace detail

/// The first `count` records of `stable_sort(ctx, input, order)`, which in the default order are
/// the smallest. It starts work and holds `input` as `stable_sort` does. The order is copied.
///
/// If `count` records fit in half of the budget, it creates no file, and usually takes one or two
/// comparisons per record. At worst it costs about as much as a sort.
template <std::ranges::input_range Range, std::copy_constructible Order = std::less<>>
[[nodiscard]] stream<std::ranges::range_value_t<Range>> top_k(context& ctx, Range&& input,
                                                              std::uint64_t count,
                                                              Order order = {}) {
  using value = std::ranges::range_value_t<Range>;
  if constexpr (detail::check_sortable<value, Order>()) {
    auto start = [&ctx, count, resolved = detail::resolve_order<value>(std::move(order))](
                     auto& records) -> std::shared_ptr<batch_source<value>> {
      detail::top_k_inlet<value, detail::resolved_order<value, Order>> inlet(ctx, count, resolved);
      detail::for_each_stretch(ctx, records,
                               [&](std::span<const value> piece) { inlet.push_batch(piece); });
      return std::make_shared<detail::first_records<value>>(inlet.finish(), count);
    };
    if (count > 0) {
      return detail::make_unary<value>("a top-k", std::forward<Range>(input), std::move(start));
    }
  }
  return {};
}

}  // namespace outcore
