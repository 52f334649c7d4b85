// Union, intersection and difference: a merge of the distinct records of two ranges.
#pragma once

#include <algorithm>
#include <concepts>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/group/distinct.hpp>
#include <outcore/sort/sorted_input.hpp>
#include <outcore/stream/as_stream.hpp>
#include <ranges>
#include <span>
#include <utility>

namespace outcore {
namespace detail {

/// Which records a set operation keeps, according to the inputs in which they occur.
struct set_rule {
  bool only_left;
  bool both;
  bool only_right;
};

template <class T, class Order>
class set_merge final : public batch_source<T> {
 public:
  set_merge(context& ctx, set_rule rule, Order order, sorted_source<T> left, sorted_source<T> right)
      : rule_(rule),
        order_(std::move(order)),
        kept_(ctx.budget(), batch_size(ctx), 0),
        left_(std::move(left)),
        right_(std::move(right)) {}

 private:
  std::span<const T> produce() override {
    kept_.clear();
    while (!kept_.full() && !left_.ended() && !right_.ended()) {
      if (std::invoke(order_, *left_.next, *right_.next)) {
        take(left_, rule_.only_left);
      } else if (std::invoke(order_, *right_.next, *left_.next)) {
        take(right_, rule_.only_right);
      } else {
        take(left_, rule_.both);
        take(right_, false);
      }
    }
    if (!kept_.full()) {
      take_rest(left_, rule_.only_left);
      take_rest(right_, rule_.only_right);
    }
    return kept_.records();
  }

  void take(sorted_input<T>& input, bool is_kept) {
    if (is_kept) {
      kept_.add_copy(*input.next);
    }
    ++input.next;
  }

  void take_rest(sorted_input<T>& input, bool is_kept) {
    if (!is_kept) {
      input.skip_the_rest();
    }
    while (!kept_.full() && !input.ended()) {
      take(input, true);
    }
  }

  set_rule rule_;
  Order order_;
  record_batch<T> kept_;
  sorted_input<T> left_;
  sorted_input<T> right_;
};

template <bool IsDeclared, class T, class Order>
sorted_source<T> start_set(context& ctx, const stream<T>& records, const Order& order,
                           const char* subject) {
  const auto& input = static_cast<stream_declared_if<IsDeclared, T>>(records);
  return {start_distinct(ctx, input, order, subject), IsDeclared};
}

template <class Left, class Right, class Order, class T = std::ranges::range_value_t<Left>>
stream<T> set_operation(context& ctx, Left&& left, Right&& right, Order order, set_rule rule) {
  if constexpr (check_sortable<T, Order>()) {
    auto start = [&ctx, rule, resolved = resolve_order<T>(std::move(order))](
                     const stream<T>& first, const stream<T>& second) {
      auto lefts = start_set<declared_sorted<Left>>(ctx, first, resolved, "the left set");
      auto rights = start_set<declared_sorted<Right>>(ctx, second, resolved, "the right set");
      return std::make_shared<set_merge<T, resolved_order<T, Order>>>(
          ctx, rule, resolved, std::move(lefts), std::move(rights));
    };
    return make_binary<T>("a set operation", input_stream(ctx, std::forward<Left>(left)),
                          input_stream(ctx, std::forward<Right>(right)), std::move(start));
  } else {
    return {};
  }
}

}  // namespace detail

/// An input range with the same record type as `Other`.
template <class Range, class Other>
concept same_records =
    std::ranges::input_range<Range> &&
    std::same_as<std::ranges::range_value_t<Range>, std::ranges::range_value_t<Other>>;

/// The records that are in either input, once each and sorted by `order`. Of equal records, the
/// result has the first in `left`, or the first in `right` if `left` has none. The inputs need not
/// be sorted, and may hold duplicates. Each input costs a `distinct`, and laziness and lifetimes
/// are as for `distinct`.
template <std::ranges::input_range Left, same_records<Left> Right,
          std::copy_constructible Order = std::less<>>
[[nodiscard]] stream<std::ranges::range_value_t<Left>> set_union(context& ctx, Left&& left,
                                                                 Right&& right, Order order = {}) {
  return detail::set_operation(ctx, std::forward<Left>(left), std::forward<Right>(right),
                               std::move(order),
                               {.only_left = true, .both = true, .only_right = true});
}

/// As `set_union`, for the records of `left` that are in `right` too.
template <std::ranges::input_range Left, same_records<Left> Right,
          std::copy_constructible Order = std::less<>>
[[nodiscard]] stream<std::ranges::range_value_t<Left>> set_intersection(context& ctx, Left&& left,
                                                                        Right&& right,
                                                                        Order order = {}) {
  return detail::set_operation(ctx, std::forward<Left>(left), std::forward<Right>(right),
                               std::move(order),
                               {.only_left = false, .both = true, .only_right = false});
}

/// As `set_union`, for the records of `left` that are not in `right`.
template <std::ranges::input_range Left, same_records<Left> Right,
          std::copy_constructible Order = std::less<>>
[[nodiscard]] stream<std::ranges::range_value_t<Left>> set_difference(context& ctx, Left&& left,
                                                                      Right&& right,
                                                                      Order order = {}) {
  return detail::set_operation(ctx, std::forward<Left>(left), std::forward<Right>(right),
                               std::move(order),
                               {.only_left = true, .both = false, .only_right = false});
}

}  // namespace outcore
