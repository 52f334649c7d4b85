// Presents each group as a range of its records, for work that an aggregate cannot express.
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

/// One element of the stream that `groups` returns.
template <class Key, class T>
struct group {
  Key key;

  /// The group's records, of which there is at least one. They can be read once, wholly or in part,
  /// until the next group is requested. Moving to the next group invalidates this stream's
  /// iterators, and starting to read it afterwards throws `usage_error`.
  stream<T> records;
};

namespace detail {

/// A position in the sorted input, shared by the range of groups and the current group.
template <class T, class Key>
class group_cursor {
 public:
  using key_type = group_key<Key, T>;

  group_cursor(context& ctx, Key key, std::shared_ptr<batch_source<T>> source)
      : key_(std::move(key)), meter_(ctx.budget()), input_(ctx, std::move(source)) {}

  [[nodiscard]] std::uint64_t number() const noexcept { return number_; }

  /// Skips the rest of the current group. Returns the next group's key, or null at the end.
  const key_type* next_group() {
    while (!next_records().empty()) {
    }
    ++number_;
    if (input_.peek().empty()) {
      input_.close();  // Free the sort's memory now: the user may keep a group for longer.
      return nullptr;
    }
    current_.emplace(to_owned(std::invoke(key_, input_.peek().front())));
    meter_.restart(*current_);
    place_ = place::at_start;
    return &*current_;
  }

  /// Returns the next records of the current group without copying them, or none at its end.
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
  /// The cursor's position within the current group. It is stored rather than derived from the
  /// keys, so that every record lands in some group even if its key changes from call to call.
  enum class place : std::uint8_t { at_start, within, at_end };

  place place_ = place::at_end;
  Key key_;
  heap_meter<key_type> meter_;
  batch_feed<T> input_;
  std::optional<key_type> current_;
  std::uint64_t number_ = 0;
};

/// The `stream_source` of one group and also its only traversal, so that a group costs one
/// allocation.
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

/// Returns an order that compares records by `key`, and breaks ties with `within`.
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

/// A `stream` with one `group` for each key of `input`, in key order. The records of a group are
/// sorted by `within`, which is called as const. Ties keep their input order, as do all records if
/// `within` is left out. Keys, laziness and lifetimes are as for `group_by`.
///
/// The cost is a sort. Input that is `presorted`, by `key` and then by `within`, is only checked.
/// Groups are streamed, so they may be of any size.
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
