// A vector whose elements share no cache line with anything else.
//
// This prevents false sharing. malloc puts small blocks side by side. If one thread writes to a
// block for each row while another thread uses the next block, their cache line goes back and forth
// between the two cores.
#pragma once

#include <cstddef>
#include <new>
#include <outcore/core/units.hpp>
#include <vector>

namespace outcore::detail {

template <class T>
struct unshared_allocator {
  using value_type = T;

  /// Cores fetch cache lines in pairs.
  static constexpr std::size_t unit = 2 * cache_line;

  unshared_allocator() = default;

  template <class Other>
  explicit unshared_allocator(unshared_allocator<Other> /*other*/) noexcept {}

  [[nodiscard]] T* allocate(std::size_t count) {
    return static_cast<T*>(
        ::operator new(round_up(count * sizeof(T), unit), std::align_val_t{unit}));
  }

  void deallocate(T* elements, std::size_t /*count*/) noexcept {
    ::operator delete(elements, std::align_val_t{unit});
  }

  friend bool operator==(unshared_allocator, unshared_allocator) = default;
};

template <class T>
using unshared_vector = std::vector<T, unshared_allocator<T>>;

}  // namespace outcore::detail
