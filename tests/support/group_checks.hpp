// The model for grouping: a std::map of the records of each key, and aggregates that depend on
// order.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <outcore/group.hpp>
#include <tuple>
#include <vector>

#include "support/sort_checks.hpp"

namespace test {

template <class T, class Key>
auto model_groups(const std::vector<T>& records, const Key& key) {
  std::map<std::remove_cvref_t<std::invoke_result_t<Key, const T&>>, std::vector<T>> groups;
  for (const T& record : records) {
    groups[std::invoke(key, record)].push_back(record);
  }
  return groups;
}

/// An aggregate that hashes the indices of a group's records. The hash changes if any record is
/// lost, repeated or out of order.
struct sequence_hash {
  struct state {
    std::uint64_t value = 0;
    std::uint64_t power = 1;
  };

  static state start() { return {}; }
  static void add(state& hash, const auto& record) { combine(hash, {record.index + 1, 1'000'003}); }
  static std::uint64_t finish(const state& hash) { return hash.value; }

  static void combine(state& hash, const state& later) {
    hash = {(hash.value * later.power) + later.value, hash.power * later.power};
  }

  template <class T>
  static std::uint64_t of(const std::vector<T>& records) {
    std::uint64_t value = 0;
    for (const T& record : records) {
      value = (value * 1'000'003) + record.index + 1;
    }
    return value;
  }
};

/// An aggregate that lists the indices of a group's records, so its state grows.
struct index_list {
  using state = std::vector<std::uint64_t>;

  static state start() { return {}; }
  static void add(state& list, const item& record) { list.push_back(record.index); }
  static state finish(state list) { return list; }

  static void combine(state& list, const state& later) {
    list.insert(list.end(), later.begin(), later.end());
  }
};

/// Checks `make(ctx)` against `expected` in each of `sort_settings()` that has at least
/// `least_memory`.
template <class Make, class Expected>
void check_everywhere(const Make& make, const Expected& expected, std::size_t least_memory = 0) {
  for (const oc::context_options& options : sort_settings()) {
    if (options.memory >= least_memory) {
      CAPTURE(options.memory);
      CAPTURE(options.threads);
      oc::context ctx(options);
      CHECK(std::ranges::equal(make(ctx), expected));
      CHECK(ctx.budget().used() == 0);
    }
  }
}

/// `count` items that are made as they are read, with keys that are spread over `keys` values.
inline auto generated_items(std::uint64_t count, std::uint64_t keys) {
  return std::views::iota(std::uint64_t{0}, count) |
         std::views::transform([keys](std::uint64_t index) {
           return item{oc::detail::scramble(index) % keys, index};
         });
}

}  // namespace test
