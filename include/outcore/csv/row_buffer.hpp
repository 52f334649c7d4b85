// Copying cells into a buffer of text, as the readers and writers of tables do.
#pragma once

#include <array>
#include <cstddef>
#include <cstring>
#include <outcore/memory/memory_block.hpp>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// Copies a cell, and returns the end of the copy. A short cell is copied as a fixed 32 bytes,
/// which is faster than a copy of its exact length. So both the cell and `out` need 32 bytes of
/// padding.
[[gnu::always_inline]] inline char* copy_padded(std::string_view cell, char* out) noexcept {
  constexpr std::size_t short_cell = 32;
  if (cell.size() <= short_cell) [[likely]] {
    std::array<char, short_cell> copy;  // The padding of the cell may overlap `out`.
    std::memcpy(copy.data(), cell.data(), short_cell);
    std::memcpy(out, copy.data(), short_cell);
  } else {
    std::memcpy(out, cell.data(), cell.size());
  }
  return out + cell.size();
}

inline char* text_in(const memory_block& memory) noexcept {
  return reinterpret_cast<char*>(memory.data());
}

/// The buffer into which a reader copies its rows. A worker cannot enlarge it. For a row that does
/// not fit, the worker notes the size that is needed, and the reader stalls until the context's
/// thread has called `grow`.
class row_buffer {
 public:
  row_buffer(memory_budget& budget, std::size_t usual_size, const char* purpose)
      : usual_size_(usual_size), block_(budget, usual_size, purpose) {}

  [[nodiscard]] char* data() const noexcept { return text_in(block_); }
  [[nodiscard]] std::size_t size() const noexcept { return block_.size(); }

  void ask_for(std::size_t size) noexcept { size_needed_ = size; }
  [[nodiscard]] bool must_grow() const noexcept { return size_needed_ > 0; }
  void grow() { block_.resize(std::exchange(size_needed_, 0)); }

  /// Returns to the usual size.
  void shrink() {
    if (block_.size() != usual_size_) {
      block_.resize(usual_size_);
    }
  }

 private:
  std::size_t usual_size_;
  std::size_t size_needed_ = 0;
  memory_block block_;
};

}  // namespace outcore::detail
