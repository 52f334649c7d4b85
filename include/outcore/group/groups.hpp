// Shows each group of a range as a range of its records, for work that is no fold.
#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/group/group_key.hpp>
#include <outcore/group/heap_meter.hpp>
#include <outcore/sort/presorted.hpp>
#include <outcore/sort/sort.hpp>
#include <outcore/stream/batch_feed.hpp>
#include <outcore/stream/operator_source.hpp>
#include <ranges>
#include <span>
#include <string>
#include <utility>

namespace outcore {

/// One group, as `groups` shows it.
template <class Key, class T>
struct group {
  Key key;

  /// Never empty. It can be read once, as far as you like, until the next group is asked for. That
  /// invalidates its iterators, and starting to read it afterwards throws `usage_error`.
  stream<T> records;
};

namespace detail {

/// A place in a sorted sequence, shared by the range of groups and the current group.
template <class T, class Key>
class group_cursor {
 public:
  using key_type = group_key<Key, T>;

  group_cursor(context& ctx, Key key, std::shared_ptr<batch_source<T>> source)
      : key_(std::move(key)), meter_(ctx.budget()), input_(ctx, std::move(source)) {}

  [[nodiscard]] std::uint64_t number() const noexcept { return number_; }

  /// Skips the rest of the current group. Returns the key of the next, or null at the end.
  const key_type* next_group() {
    while (!next_records().empty()) {
    }
    ++number_;
    if (input_.peek().empty()) {
      input_.close();  // A group may be kept for longer than the sort's memory is needed.
      return nullptr;
    }
    current_.emplace(to_owned(std::invoke(key_, input_.peek().front())));
    meter_.restart(*current_);
    place_ = place::at_start;
    return &*current_;
  }

  /// Records of the current group, where they lie; none at its end.
  std::span<const T> next_records() {
    if (place_ == place::at_end) {
      return {};
    }
    const std::span<const T> unread = input_.peek();
    std::size_t count = place_ == place::at_start ? 1 : 0;
    while (count < unread.size() &&
           compare_owned(*current_, std::invoke(key_, unread[count])) == 0) {
      ++count;
    }
    input_.consume_before(unread.data() + count);
    place_ = count == 0 ? place::at_end : place::within;
    return unread.first(count);
  }

 private:
  /// It is remembered, and not worked out from the keys again. So even a key that changes from call
  /// to call puts every record in some group.
  enum class place : std::uint8_t { at_start, within, at_end };

  place place_ = place::at_end;
  Key key_;
  heap_meter<key_type> meter_;
  batch_feed<T> input_;
  std::optional<key_type> current_;
  std::uint64_t number_ = 0;
};

/// Both the recipe for one group and its only traversal, so that a group costs one allocation.
template <class T, class Key>
class group_records final : public stream_source<T>,
                            public batch_source<T>,
                            public std::enable_shared_from_this<group_records<T, Key>> {
 public:
  explicit group_records(const std::shared_ptr<group_cursor<T, Key>>& cursor) noexcept
      : cursor_(cursor), number_(cursor->number()) {}

 private:
  [[nodiscard]] std::string name() const override { return "a group"; }
  std::shared_ptr<batch_source<T>> start() override { return this->shared_from_this(); }

  std::span<const T> produce() override {
    if (cursor_->number() != number_) {
      fail<usage_error>(
          "a group cannot be read once the loop has moved on: keep it with outcore::materialize");
    }
    return cursor_->next_records();
  }

  std::shared_ptr<group_cursor<T, Key>> cursor_;
  std::uint64_t number_;
};

template <class T, class Key, class Group = group<group_key<Key, T>, T>>
class group_sequence final : public batch_source<Group> {
 public:
  group_sequence(context& ctx, Key key, std::shared_ptr<batch_source<T>> sorted)
      : cursor_(std::make_shared<group_cursor<T, Key>>(ctx, std::move(key), std::move(sorted))) {}

 private:
  std::span<const Group> produce() override {
    current_.reset();
    const auto* const key = cursor_->next_group();
    if (key == nullptr) {
      return {};
    }
    current_.emplace(Group{*key, stream<T>(std::make_shared<group_records<T, Key>>(cursor_))});
    return {&*current_, 1};
  }

  std::shared_ptr<group_cursor<T, Key>> cursor_;
  std::optional<Group> current_;
};

/// By key, and then by `within`.
template <class T, class Key, class Order>
auto order_of_groups(const Key& key, Order within) {
  if constexpr (requires { by(key).then(within); }) {
    return by(key).then(std::move(within));
  } else {
    return [by_key = by(key), within = std::move(within)](const T& left, const T& right) {
      return by_key(left, right) || (!by_key(right, left) && std::invoke(within, left, right));
    };
  }
}

}  // namespace detail

/// A `stream` with one `group` for each key of `input`, in key order. The records of a group come
/// in the order `within`, which is called as const; ties, and all if it is left out, in input
/// order. Keys, laziness and lifetimes are as for `group_by`.
///
/// It costs a sort, or for input that is `presorted` by both orders, a check. Groups are streamed,
/// so they may be of any size.
template <std::ranges::input_range Range, std::copy_constructible Key,
          std::copy_constructible Order = key_order<>>
[[nodiscard]] auto groups(context& ctx, Range&& input, Key key, Order within = Order()) {
  using value = std::ranges::range_value_t<Range>;
  if constexpr (detail::check_group_key<Key, value>() && detail::check_sortable<value, Order>()) {
    auto order =
        detail::order_of_groups<value>(key, detail::resolve_order<value>(std::move(within)));
    auto start = [&ctx, key, order = std::move(order)](auto& records) {
      return std::make_shared<detail::group_sequence<value, Key>>(
          ctx, key, detail::open_sorted(ctx, records, order, "the input of groups"));
    };
    return detail::make_unary<group<group_key<Key, value>, value>>(
        "the groups", std::forward<Range>(input), std::move(start));
  }
}

}  // namespace outcore
