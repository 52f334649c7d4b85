// The key and the aggregates of one group-by, as operations on partial groups.
#pragma once

#include <functional>
#include <outcore/group/group_key.hpp>
#include <outcore/group/sums.hpp>
#include <string>
#include <type_traits>
#include <utility>

namespace outcore::detail {

/// A key, with the aggregates' states for some consecutive records of its group. The sort of a
/// group-by stores these pairs.
template <class Key, class States>
using partial_group = std::pair<Key, States>;

/// How an error message names a group, if its key can be shown.
template <class Key>
std::string describe_group(const Key& key) {
  if constexpr (std::is_arithmetic_v<Key>) {
    return "group " + std::to_string(key);
  } else if constexpr (std::is_same_v<Key, std::string>) {
    constexpr std::size_t most_shown = 80;
    return "group '" + key.substr(0, most_shown) + "'";
  } else if constexpr (is_optional<Key>) {
    return key ? describe_group(*key) : "the group with an empty key";
  } else {
    return "one of the groups";
  }
}

template <class T, class Key, class Aggregates>
struct grouping {
  static constexpr bool is_concurrent = Aggregates::is_concurrent;

  using input = T;
  using key_type = group_key<Key, T>;
  using states = typename Aggregates::states;
  using partial = partial_group<key_type, states>;
  using row = typename Aggregates::template row<key_type>;

  Key key;
  Aggregates aggregates;

  [[nodiscard]] decltype(auto) key_of(const T& record) const { return std::invoke(key, record); }

  /// Returns a partial group that holds only `record`. `record_key` is the key of that record.
  template <class Borrowed>
  [[nodiscard, gnu::always_inline]] partial start(const Borrowed& record_key,
                                                  const T& record) const {
    partial group(to_owned(record_key), aggregates.start());
    aggregates.add(group.second, record);
    return group;
  }

  /// Returns a function that makes the partial group of one record. It refers to this object.
  [[nodiscard]] auto starter() const noexcept {
    return [this](const T& record) { return start(key_of(record), record); };
  }

  [[nodiscard]] static bool have_one_key(const partial& left, const partial& right) {
    return compare_owned(left.first, right.first) == 0;
  }

  void combine(partial& group, const partial& later) const {
    aggregates.combine(group.second, later.second);
  }

  [[nodiscard]] row finish(partial&& group) const {
    try {
      return aggregates.finish(std::move(group.second), group.first);
    } catch (const sum_overflow& failure) {
      fail<overflow_error>({"in ", describe_group(group.first), ", ", failure.what()});
    }
  }
};

}  // namespace outcore::detail
