// Orders on records: `by` and `desc`, and what a comparator must be.
#pragma once

#include <concepts>
#include <cstddef>
#include <functional>
#include <outcore/record/compound_keys.hpp>
#include <tuple>
#include <type_traits>
#include <utility>

namespace outcore {

/// A strict weak order on `T`: the result of `by`, or any comparator. An order that can be called
/// as const is called from several threads at once, even while the body of the loop that reads the
/// result is running. Any other order, such as a mutable lambda, is called only on the caller's
/// thread.
template <class Order, class T>
concept order_for = std::move_constructible<Order> && std::predicate<Order&, const T&, const T&>;

/// A key that sorts from largest to smallest. Make one with `desc`.
template <class Key>
struct descending {
  Key key;
};

/// Reverses one key of `by`. With no argument, the key is the whole record. NaN stays last.
template <class Key = std::identity>
constexpr descending<Key> desc(Key key = {}) {
  return {std::move(key)};
}

namespace detail {

/// One argument of `by`, with its direction.
template <class Key, direction Direction = direction::ascending>
struct key_part {
  static constexpr direction sense = Direction;

  Key key;

  template <class T>
  using traits = traits_of<std::invoke_result_t<const Key&, const T&>>;

  template <class T>
  static constexpr bool applies_to = std::invocable<const Key&, const T&>;

  template <class T>
  [[nodiscard]] int compare(const T& left, const T& right) const {
    return traits<T>::template compare<Direction>(std::invoke(key, left), std::invoke(key, right));
  }

  template <class Sink, class T>
  void write(Sink& sink, const T& record) const {
    traits<T>::template write<Direction>(sink, std::invoke(key, record));
  }
};

template <class Key>
struct key_part<descending<Key>> : key_part<Key, direction::descending> {
  constexpr explicit key_part(descending<Key> reversed)
      : key_part<Key, direction::descending>{std::move(reversed.key)} {}
};

}  // namespace detail

/// The order that `by` returns. It is also an ordinary comparator, for `std::sort` and the like.
template <class... Keys>
class key_order {
 public:
  constexpr explicit key_order(Keys... keys) : parts_(detail::key_part<Keys>{std::move(keys)}...) {}

  /// Whether `left` comes before `right`.
  template <class T>
    requires(detail::key_part<Keys>::template applies_to<T> && ...)
  bool operator()(const T& left, const T& right) const {
    int result = 0;
    std::apply(
        [&](const auto&... parts) {
          static_cast<void>((((result = parts.compare(left, right)) == 0) && ...));
        },
        parts_);
    return result < 0;
  }

  /// Compares a record with a proxy that converts to one, such as the proxies that the iterators of
  /// `outcore::vector` return.
  template <class Left, class Right>
    requires(!std::same_as<Left, Right> && std::common_with<Left, Right>)
  bool operator()(const Left& left, const Right& right) const {
    using common = std::common_type_t<Left, Right>;
    return (*this)(static_cast<const common&>(left), static_cast<const common&>(right));
  }

  /// This order, with its ties broken by `later`.
  template <class... Others>
  [[nodiscard]] constexpr key_order<Keys..., Others...> then(key_order<Others...> later) const {
    return {std::in_place, std::tuple_cat(parts_, std::move(later.parts_))};
  }

  /// For the library's own use.
  [[nodiscard]] constexpr const std::tuple<detail::key_part<Keys>...>& parts() const noexcept {
    return parts_;
  }

 private:
  template <class...>
  friend class key_order;

  constexpr key_order(std::in_place_t /*tag*/, std::tuple<detail::key_part<Keys>...> parts)
      : parts_(std::move(parts)) {}

  std::tuple<detail::key_part<Keys>...> parts_;
};

/// Orders records by the first key, ties by the second, and so on. A key is a member pointer or a
/// callable that takes a record, optionally wrapped in `desc`. A key may be called many times for a
/// record, and must give the same value each time. If it does not, as with a random number, a sort
/// gives its records in an unspecified order or throws `format_error`.
///
/// Numbers, enums, chrono types and strings, and arrays, vectors, optionals, pairs and tuples of
/// them, are radix sorted. If any key is of another type, the sort compares with `operator<`.
template <class First, class... Others>
constexpr key_order<First, Others...> by(First first, Others... others) {
  return key_order<First, Others...>(std::move(first), std::move(others)...);
}

namespace detail {

/// The end of the message for an error that an inconsistent key function may have caused.
inline constexpr const char* changing_key =
    "a key gave different values for the same record. For a random order, use outcore::shuffle";

/// Writes the normalised key that `Order` gives a `T`. `exists` says whether there is such a key.
template <class Order, class T>
struct normalised_key {
  static constexpr bool exists = false;
  static constexpr std::size_t width = variable_width;
};

template <class... Keys, class T>
struct normalised_key<key_order<Keys...>, T> {
  static constexpr bool exists = (key_part<Keys>::template traits<T>::normalisable && ...);
  static constexpr std::size_t width = total_width<key_part<Keys>::template traits<T>::width...>;

  template <class Sink>
  static void write(const key_order<Keys...>& order, Sink& sink, const T& record) {
    std::apply([&](const auto&... parts) { (parts.write(sink, record), ...); }, order.parts());
  }
};

template <class Order, class... Candidates>
concept one_of = (std::same_as<Order, Candidates> || ...);

/// Replaces `std::less` and `std::greater` with key orders if the library knows how to order `T`.
/// Key orders sort faster, and give NaN a defined position. Any other order is returned unchanged.
template <class T, class Order>
auto resolve_order(Order order) {
  constexpr bool known = key_traits<T>::normalisable || std::floating_point<T>;
  if constexpr (known && one_of<Order, std::less<>, std::less<T>, std::ranges::less>) {
    return by(std::identity{});
  } else if constexpr (known &&
                       one_of<Order, std::greater<>, std::greater<T>, std::ranges::greater>) {
    return by(desc());
  } else {
    return order;
  }
}

template <class T, class Order>
using resolved_order = decltype(resolve_order<T>(std::declval<Order>()));

/// Whether `Order` orders `T`. If not, compilation stops with one message that gives the fix.
template <class Order, class T>
consteval bool check_order() {
  if constexpr (std::same_as<Order, std::less<>>) {
    static_assert(order_for<Order, T>,
                  "this record has no operator<: pass an order, such as outcore::by(&T::key)");
  } else {
    static_assert(order_for<Order, T>,
                  "the order must be outcore::by(keys...), with any desc(key) inside it, where "
                  "each key is a member of the record "
                  "or takes a const record, or a comparator that takes two const records");
  }
  return order_for<Order, T>;
}

}  // namespace detail
}  // namespace outcore
