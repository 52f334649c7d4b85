// Records and tools for the tests of the priority queue, the queue and the stack.
#pragma once

#include <array>
#include <memory>
#include <outcore/containers.hpp>
#include <outcore/sort.hpp>

#include "support/helpers.hpp"

namespace containers {

using test::item;

struct note {
  std::uint64_t key = 0;
  std::uint64_t index = 0;
  std::string text;

  friend bool operator==(const note&, const note&) = default;
};

/// A fixed-size record that does not divide a sector, and cannot be assigned.
struct slab {
  const std::uint64_t key;
  std::uint64_t index;
  std::array<char, 184> padding;

  friend bool operator==(const slab&, const slab&) = default;
};

/// The record of each type that stands for a key and the number of its push.
template <class T>
T record_of(item made) {
  if constexpr (std::same_as<T, note>) {
    const std::size_t longest = made.index % 97 == 0 ? 3000 : 60;
    return {made.key, made.index, std::string(oc::detail::scramble(made.index) % longest, 'n')};
  } else if constexpr (std::same_as<T, slab>) {
    return {made.key, made.index, {static_cast<char>(made.index)}};
  } else {
    return made;
  }
}

/// Acts as another operator would, and takes a part of the memory that can be had.
inline void squeeze(oc::context& ctx, std::size_t percent = 100) {
  const oc::memory_reservation taken(ctx.budget(), ctx.budget().obtainable() / 100 * percent,
                                     "a test");
}

inline std::uint64_t bytes_moved(const oc::context& ctx) {
  return (ctx.stats().pages_written + ctx.stats().pages_read) * ctx.page_size();
}

}  // namespace containers
