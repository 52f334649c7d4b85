// Key functions that several of the library's operators use for their own records.
#pragma once

namespace outcore::detail {

/// The key function for a join or an aggregation without a key. It gives all records the same key.
struct no_key {
  constexpr bool operator()(const auto& /*record*/) const noexcept { return true; }
};

/// The members of a pair. Unlike member pointers, these types tell the sort's kernels at compile
/// time which member is the key.
struct first_of_pair {
  constexpr const auto& operator()(const auto& pair) const noexcept { return pair.first; }
};
struct second_of_pair {
  constexpr const auto& operator()(const auto& pair) const noexcept { return pair.second; }
};

}  // namespace outcore::detail
