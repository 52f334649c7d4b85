// Zstandard for spills and text files. Link with -lzstd, or set the CMake option OUTCORE_WITH_ZSTD.
#pragma once

#include <zstd.h>

#include <cstddef>
#include <memory>
#include <new>
#include <outcore/context/compression.hpp>
#include <outcore/context/file_compression.hpp>
#include <outcore/core/error.hpp>
#include <outcore/core/ownership.hpp>
#include <outcore/core/units.hpp>
#include <span>

namespace outcore {
namespace detail {

class zstd_compressor final : public compressor {
 public:
  /// The most memory that Zstandard's tables take at `level`, for pages of any size.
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
  /// A spill is read only once, so a higher level would cost more time than it saves.
  static constexpr int level = 1;

  std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> packer_{ZSTD_createCCtx(), ZSTD_freeCCtx};
  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> unpacker_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

class zstd_file_compressor final : public stream_coder {
 public:
  /// Uses a small compression window if `budget` is small.
  explicit zstd_file_compressor(std::size_t budget) {
    // 0 stands for the level's own window. With 14 bits, the compressor and a decompressor of its
    // output together fit in the allowance for compressed files.
    const int medium_or_usual = budget < 16_MiB ? 16 : 0;
    const int window_bits = budget < 4_MiB ? 14 : medium_or_usual;
    if (!state_) {
      throw std::bad_alloc();
    }
    ZSTD_CCtx_setParameter(state_.get(), ZSTD_c_compressionLevel, 1);
    ZSTD_CCtx_setParameter(state_.get(), ZSTD_c_checksumFlag, 1);
    ZSTD_CCtx_setParameter(state_.get(), ZSTD_c_windowLog, window_bits);
  }

  coder_step step(std::span<const std::byte> input, std::span<std::byte> output,
                  bool is_last) override {
    ZSTD_inBuffer from{input.data(), input.size(), 0};
    ZSTD_outBuffer to{output.data(), output.size(), 0};
    const std::size_t left =
        ZSTD_compressStream2(state_.get(), &to, &from, is_last ? ZSTD_e_end : ZSTD_e_continue);
    if (ZSTD_isError(left) != 0) {
      fail<error>({"cannot compress with Zstandard: ", ZSTD_getErrorName(left)});
    }
    return {from.pos, to.pos, is_last && left == 0};
  }

  [[nodiscard]] std::size_t memory() const noexcept override {
    return ZSTD_sizeof_CCtx(state_.get());
  }

 private:
  std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> state_{ZSTD_createCCtx(), ZSTD_freeCCtx};
};

class zstd_file_decompressor final : public stream_coder {
 public:
  /// Lifts Zstandard's own limit on the size of the window, because the budget already limits it.
  zstd_file_decompressor() {
    if (!state_) {
      throw std::bad_alloc();
    }
    ZSTD_DCtx_setParameter(state_.get(), ZSTD_d_windowLogMax,
                           ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
  }

  coder_step step(std::span<const std::byte> input, std::span<std::byte> output,
                  bool /*is_last*/) override {
    ZSTD_inBuffer from{input.data(), input.size(), 0};
    ZSTD_outBuffer to{output.data(), output.size(), 0};
    const std::size_t left = ZSTD_decompressStream(state_.get(), &to, &from);
    return {from.pos, to.pos, left == 0,
            ZSTD_isError(left) != 0 ? ZSTD_getErrorName(left) : nullptr};
  }

  [[nodiscard]] std::size_t memory() const noexcept override {
    return ZSTD_sizeof_DCtx(state_.get());
  }

 private:
  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> state_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

}  // namespace detail

/// Zstandard, for `context_options::compression`. Its output is smaller than that of `lz4()`, and
/// it also shrinks numbers and text that do not repeat.
[[nodiscard]] inline compression zstd() {
  return {.make_compressor = [] { return std::make_unique<detail::zstd_compressor>(); },
          .memory = detail::zstd_compressor::most_memory};
}

/// The Zstandard format, for `context_options::compressed_files`. Text inputs in this format are
/// decompressed, and text outputs whose names end in .zst are compressed. An open input takes as
/// much memory as the compression window that it was written with, which is 2 MiB at the default
/// level of the `zstd` command. An open output takes up to 1.5 MiB.
[[nodiscard]] inline file_compression zstd_files() noexcept {
  using detail::stream_coder;
  return {".zst",
          [] { return detail::make_unique_as<stream_coder, detail::zstd_file_decompressor>(); },
          [](std::size_t budget) {
            return detail::make_unique_as<stream_coder, detail::zstd_file_compressor>(budget);
          }};
}

}  // namespace outcore
