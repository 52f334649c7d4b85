// LZ4 for spills. Link with -llz4, or set the CMake option OUTCORE_WITH_LZ4.
#pragma once

#include <lz4.h>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <outcore/context/compression.hpp>
#include <span>

namespace outcore {
namespace detail {

class lz4_compressor final : public compressor {
 public:
  std::size_t compress(std::span<const std::byte> page, std::span<std::byte> packed) override {
    if (page.size() > LZ4_MAX_INPUT_SIZE) {
      return 0;
    }
    return static_cast<std::size_t>(LZ4_compress_default(reinterpret_cast<const char*>(page.data()),
                                                         reinterpret_cast<char*>(packed.data()),
                                                         size_of(page), size_of(packed)));
  }

  bool decompress(std::span<const std::byte> packed, std::span<std::byte> page) override {
    return LZ4_decompress_safe(reinterpret_cast<const char*>(packed.data()),
                               reinterpret_cast<char*>(page.data()), size_of(packed),
                               size_of(page)) == size_of(page);
  }

 private:
  static int size_of(std::span<const std::byte> bytes) noexcept {
    return static_cast<int>(std::min<std::size_t>(bytes.size(), LZ4_MAX_INPUT_SIZE));
  }
};

}  // namespace detail

/// LZ4, for `context_options::compression`. It is faster than `zstd()`, but shrinks only data with
/// repeated strings of bytes.
[[nodiscard]] inline compression lz4() {
  return {.make_compressor = [] { return std::make_unique<detail::lz4_compressor>(); }};
}

}  // namespace outcore
