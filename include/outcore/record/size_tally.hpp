// Keeps a bound on the size of the largest record in a container, as records come and go.
//
// A container sets memory aside for decoding its largest record, and must free it once that record
// has left. It knows only the stored size of a record that it pops. So the records are counted by
// the power of two of their stored size, and the bound falls whenever such a class becomes empty.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/core/units.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

class size_tally {
 public:
  /// Notes a record whose stored size is `stored`, and which takes `size` bytes in its larger form.
  void add(std::size_t stored, std::size_t size) {
    if (class_of(stored) >= classes_.size()) [[unlikely]] {
      classes_.resize(class_of(stored) + 1);
    }
    size_class& own = classes_[class_of(stored)];
    ++own.count;
    own.largest = std::max(own.largest, size);
    largest_ = std::max(largest_, size);
  }

  void remove(std::size_t stored) noexcept {
    size_class& own = classes_[class_of(stored)];
    if (--own.count == 0 && std::exchange(own.largest, 0) == largest_) {
      largest_ = 0;
      for (const size_class& each : classes_) {
        largest_ = std::max(largest_, each.largest);
      }
    }
  }

  [[nodiscard]] std::size_t largest() const noexcept { return largest_; }

 private:
  struct size_class {
    std::uint64_t count = 0;
    std::size_t largest = 0;
  };

  static std::size_t class_of(std::size_t stored) noexcept { return bits_of(stored / 256); }

  std::vector<size_class> classes_;
  std::size_t largest_ = 0;
};

}  // namespace outcore::detail
