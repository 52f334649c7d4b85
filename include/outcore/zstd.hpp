// Zstandard for spills. Link with -lzstd, or set the CMake option OUTCORE_WITH_ZSTD.
#pragma once

#include <zstd.h>

#include <cstddef>
#include <memory>
#include <new>
#include <outcore/core/units.hpp>
#include <outcore/io/compression.hpp>
#include <span>

namespace outcore {
namespace detail {

class zstd_compressor final : public compressor {
 public:
  /// Its tables at this level, for pages of any size.
  static constexpr std::size_t most_memory = 768_KiB;

  zstd_compressor() {
    if (!packer_ || !unpacker_) {
      throw std::bad_alloc();
    }
  }

  std::size_t compress(std::span<const std::byte> page, std::span<std::byte> packed) override {
    const std::size_t size = ZSTD_compressCCtx(packer_.get(), packed.data(), packed.size(),
                                               page.data(), page.size(), level);
    return ZSTD_isError(size) != 0 ? 0 : size;
  }

  bool decompress(std::span<const std::byte> packed, std::span<std::byte> page) override {
    return ZSTD_decompressDCtx(unpacker_.get(), page.data(), page.size(), packed.data(),
                               packed.size()) == page.size();
  }

  [[nodiscard]] std::size_t memory() const noexcept {
    return ZSTD_sizeof_CCtx(packer_.get()) + ZSTD_sizeof_DCtx(unpacker_.get());
  }

 private:
  /// A spill is read once, so a slower level would not earn its time back.
  static constexpr int level = 1;

  std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> packer_{ZSTD_createCCtx(), ZSTD_freeCCtx};
  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> unpacker_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

}  // namespace detail

/// For `context_options::compression`: the smaller of the two. It also shrinks numbers and text
/// that do not repeat.
[[nodiscard]] inline compression zstd() {
  return {.make_compressor = [] { return std::make_unique<detail::zstd_compressor>(); },
          .memory = detail::zstd_compressor::most_memory};
}

}  // namespace outcore
