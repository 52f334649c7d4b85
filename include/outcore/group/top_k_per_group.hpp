// Finds the first k records of each group.
//
// This is a sort by the key and then by the order, which keeps only the first k records of each key
// in every chunk and every merge. A group that is cut by the end of a slice may keep more, so the
// sort's output is filtered once more.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstdint>
#include <cstring>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/group/segmented.hpp>
#include <outcore/record/key_bound.hpp>
#include <outcore/record/record_slot.hpp>
#include <outcore/sort/forming/compaction.hpp>
#include <outcore/sort/typed/sort_inlet.hpp>
#include <ranges>
#include <span>
#include <utility>

namespace outcore {
namespace detail {

/// Orders by `Key`, and then by a comparator.
template <class Key, class Order>
struct grouped_order {
  key_part<Key> group;
  Order order;

  template <class T>
    requires std::predicate<const Order&, const T&, const T&>
  bool operator()(const T& left, const T& right) const {
    const int result = group.compare(left, right);
    return result != 0 ? result < 0 : static_cast<bool>(std::invoke(order, left, right));
  }

  template <class T>
  bool operator()(const T& left, const T& right) {
    const int result = group.compare(left, right);
    return result != 0 ? result < 0 : static_cast<bool>(std::invoke(order, left, right));
  }
};

template <class Key, class Order>
auto order_within_groups(const Key& key, const Order& order) {
  if constexpr (is_key_order<Order>) {
    return by(key).then(order);
  } else {
    return grouped_order<Key, Order>{{key}, order};
  }
}

/// Drops all but the first `count` records of each key from a sorted buffer.
template <class T, class Key, class Scheme>
class group_limiter final : public combiner {
 public:
  group_limiter(Key key, std::uint64_t count) : group_{std::move(key)}, count_(count) {}

  /// Returns 1 for variable-length records, although no record grows. `combine` decodes them, and
  /// the sort sets memory aside for decoding only if this result is above 0.
  [[nodiscard]] std::size_t most_grown() const noexcept override {
    return fixed_size_record<T> ? 0 : 1;
  }

  [[nodiscard]] reduced_records combine(std::span<std::byte> bytes) const override {
    constexpr framing layout = framing::of<T>();
    std::array<record_slot<T>, 2> objects;  // This record and the one before it, in turn.
    reduced_records kept;
    std::uint64_t rank = 0;
    std::size_t turn = 0;
    for (record_range rest{bytes.data(), bytes.data() + bytes.size()}; !rest.empty(); turn ^= 1U) {
      const record_range record{rest.begin, layout.end_of(rest.begin)};
      rest.begin = record.end;
      objects[turn].decode(fixed_size_record<T> ? byte_span(record.begin, record.end)
                                                : Scheme::payload(sized_bytes(record.begin)));
      const bool is_same_group =
          kept.count > 0 && group_.compare(objects[0].get(), objects[1].get()) == 0;
      rank = is_same_group ? rank + 1 : 0;
      if (rank < count_) {
        std::memmove(bytes.data() + kept.size, record.begin, record.size());
        kept.size += record.size();
        ++kept.count;
      }
    }
    return kept;
  }

 private:
  key_part<Key> group_;
  std::uint64_t count_;
};

/// Reads records in key order, and passes on the first `count` of each key, with no copy.
template <class T, class Key>
class group_heads final : public batch_source<T> {
 public:
  group_heads(context& ctx, Key key, std::uint64_t count, std::shared_ptr<batch_source<T>> sorted)
      : key_(std::move(key)), count_(count), meter_(ctx.budget()), input_(ctx, std::move(sorted)) {}

 private:
  std::span<const T> produce() override {
    for (auto unread = input_.peek(); !unread.empty(); unread = input_.peek()) {
      std::size_t kept = 0;
      while (kept < unread.size() && admits(unread[kept])) {
        ++kept;
      }
      input_.consume_before(unread.data() + std::min(kept + 1, unread.size()));
      if (kept > 0) {
        return unread.first(kept);
      }
    }
    return {};
  }

  bool admits(const T& record) {
    if (!current_ || compare_owned(*current_, std::invoke(key_, record)) != 0) {
      meter_.restart(current_.emplace(to_owned(std::invoke(key_, record))));
      rank_ = 0;
    }
    return rank_++ < count_;
  }

  Key key_;
  std::uint64_t count_;
  std::uint64_t rank_ = 0;
  std::optional<group_key<Key, T>> current_;
  heap_meter<group_key<Key, T>> meter_;
  batch_feed<T> input_;
};

template <class Input, class Key, class Order, class T = std::ranges::range_value_t<Input>>
std::shared_ptr<batch_source<T>> start_top_k_per_group(context& ctx, Input& input, const Key& key,
                                                       std::uint64_t count, const Order& order) {
  if constexpr (declared_sorted<Input>) {
    return std::make_shared<segmented_source<T, Key, T>>(
        ctx, input, std::make_shared<const Key>(key), "the input of top_k_per_group",
        [&ctx, key, count, order](const stream<T>& segment) {
          return start_top_k_per_group(ctx, segment, key, count, order);
        });
  } else {
    using scheme = sort_scheme<T, decltype(order_within_groups(key, order))>;
    sort_inlet<scheme> inlet(
        ctx, scheme(order_within_groups(key, order)),
        reduce_by_combining(std::make_shared<group_limiter<T, Key, scheme>>(key, count)));
    inlet.push_all(input);
    return std::make_shared<group_heads<T, Key>>(ctx, key, count, inlet.finish());
  }
}

}  // namespace detail

/// For each key of `input`, the first `count` of its records in `order`. The records come in key
/// order, and then in `order`, with equal ones in their input order. `key` is as for `group_by`.
/// Laziness and lifetimes are as for `stable_sort`.
///
/// If the result fits in half of the budget, or in a quarter if records are large, there is no I/O.
/// Otherwise the cost is at most a sort. Input that is `presorted` must be in key order, and is
/// sorted a few groups at a time.
template <std::ranges::input_range Range, std::copy_constructible Key,
          std::copy_constructible Order = std::less<>>
[[nodiscard]] stream<std::ranges::range_value_t<Range>> top_k_per_group(context& ctx, Range&& input,
                                                                        Key key,
                                                                        std::uint64_t count,
                                                                        Order order = {}) {
  using value = std::ranges::range_value_t<Range>;
  if constexpr (detail::check_sortable<value, Order>() && detail::check_group_key<Key, value>()) {
    auto start = [&ctx, key = std::move(key), count,
                  resolved = detail::resolve_order<value>(std::move(order))](auto& records) {
      return detail::start_top_k_per_group(ctx, records, key, count, resolved);
    };
    if (count > 0) {
      return detail::make_unary<value>("a top-k per group", std::forward<Range>(input),
                                       std::move(start));
    }
  }
  return {};
}

}  // namespace outcore
