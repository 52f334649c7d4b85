// Binary search in a sorted run or raw file, where it is, with no index to build first.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <outcore/io/raw_view.hpp>
#include <outcore/record/key_bound.hpp>
#include <outcore/spill/run.hpp>
#include <utility>

namespace outcore {

/// A `run` or a `raw_view`.
template <class Records>
concept searchable = requires(const Records& records) {
  { records.seekable() } -> std::same_as<detail::seekable_records>;
};

namespace detail {

/// The searches for one bound in records that are not empty.
template <class T, class Order, class Bound>
class bound_search {
 public:
  /// Keeps a reference to `bound`.
  bound_search(const seekable_records& records, const Bound& bound, Order order)
      : begin_(records.begin),
        decoded_(records.ctx->budget(), records.largest.decoded, "a record"),
        seeker_(records),
        bound_(&bound),
        order_(resolve_order<T>(std::move(order))) {}

  [[nodiscard]] record_place begin() const noexcept { return begin_; }

  record_place lower() {
    return seeker_.partition_point([this](const std::byte* record) { return compare(record) < 0; },
                                   begin_);
  }

  record_place upper(record_place from) {
    return seeker_.partition_point([this](const std::byte* record) { return compare(record) <= 0; },
                                   from);
  }

 private:
  int compare(const std::byte* stored) {
    if constexpr (fixed_size_record<T>) {
      return compare_with_bound(order_, *reinterpret_cast<const T*>(stored), *bound_);
    } else {
      T record{};
      decode_payload(sized_bytes(stored), record);
      return compare_with_bound(order_, std::as_const(record), *bound_);
    }
  }

  record_place begin_;
  memory_reservation decoded_;
  record_seeker seeker_;
  const Bound* bound_;
  resolved_order<T, Order> order_;
};

/// Returns `find(search)`, or a default `Result` if there are no records.
template <class Result, class Records, class Bound, class Order, class Find>
Result search(const Records& sorted, const Bound& bound, Order order, const Find& find) {
  using value = typename Records::value_type;
  if constexpr (check_order<Order, value>()) {
    if constexpr (check_bound<Bound, value, Order>()) {
      if (!sorted.empty()) {
        bound_search<value, Order, Bound> searching(sorted.seekable(), bound, std::move(order));
        return find(searching);
      }
    }
  }
  return {};
}

}  // namespace detail

/// The index of the first record that does not come before `bound`, or `sorted.size()`. The records
/// must be sorted in `order`, which is not checked. `bound_for` says what a bound may be.
///
/// The search reads about log2(bytes / 4 KiB) pieces of 4 KiB, or up to twice as many for
/// variable-length records. It holds a small buffer of the budget until it returns.
template <searchable Records, class Bound, class Order = std::less<>>
[[nodiscard]] std::uint64_t lower_bound(const Records& sorted, const Bound& bound,
                                        Order order = {}) {
  return detail::search<std::uint64_t>(sorted, bound, std::move(order), [](auto& search) {
    return search.lower().number - search.begin().number;
  });
}

/// As `lower_bound`, for the first record that comes after `bound`.
template <searchable Records, class Bound, class Order = std::less<>>
[[nodiscard]] std::uint64_t upper_bound(const Records& sorted, const Bound& bound,
                                        Order order = {}) {
  return detail::search<std::uint64_t>(sorted, bound, std::move(order), [](auto& search) {
    return search.upper(search.begin()).number - search.begin().number;
  });
}

/// The slice of `sorted` from `lower_bound` to `upper_bound`, at the cost of both searches. Its
/// records are read only when it is traversed.
template <searchable Records, class Bound, class Order = std::less<>>
[[nodiscard]] Records equal_range(const Records& sorted, const Bound& bound, Order order = {}) {
  return detail::search<Records>(sorted, bound, std::move(order), [&sorted](auto& search) {
    const detail::record_place first = search.lower();
    return sorted.between(first, search.upper(first));
  });
}

}  // namespace outcore
