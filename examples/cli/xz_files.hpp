// The xz format for text files, through liblzma.
#pragma once

#include <lzma.h>

#include <algorithm>
#include <array>
#include <memory>
#include <new>
#include <outcore/csv.hpp>

namespace cli {

class xz_coder final : public outcore::detail::stream_coder {
 public:
  /// A decompressor. The budget limits its memory, so liblzma need not.
  xz_coder() = default;

  /// A compressor at the fastest level, whose dictionary is smaller in a small `budget`.
  explicit xz_coder(std::size_t budget) : compresses_(true) {
    lzma_options_lzma level{};
    lzma_lzma_preset(&level, 0);
    level.dict_size = budget < (std::size_t{16} << 20U) ? 32U << 10U : level.dict_size;
    const std::array<lzma_filter, 2> filters{
        {{LZMA_FILTER_LZMA2, &level}, {LZMA_VLI_UNKNOWN, nullptr}}};
    memory_ = lzma_raw_encoder_memusage(filters.data());
    require(lzma_stream_encoder(&state_, filters.data(), LZMA_CHECK_CRC64));
    is_started_ = true;
  }

  xz_coder(const xz_coder&) = delete;
  xz_coder& operator=(const xz_coder&) = delete;
  ~xz_coder() override { lzma_end(&state_); }

  outcore::detail::coder_step step(std::span<const std::byte> input, std::span<std::byte> output,
                                   bool is_last) override {
    if (output.empty()) {
      return {};
    }
    if (!std::exchange(is_started_, true)) {
      require(lzma_stream_decoder(&state_, UINT64_MAX, 0));
    }
    state_.next_in = reinterpret_cast<const std::uint8_t*>(input.data());
    state_.avail_in = input.size();
    state_.next_out = reinterpret_cast<std::uint8_t*>(output.data());
    state_.avail_out = output.size();
    const lzma_ret status = lzma_code(&state_, is_last ? LZMA_FINISH : LZMA_RUN);
    if (status == LZMA_MEM_ERROR) {
      throw std::bad_alloc();
    }
    if (!compresses_) {
      memory_ = std::max<std::size_t>(memory_, lzma_memusage(&state_));
      is_started_ = status != LZMA_STREAM_END;
    }
    const bool is_sound =
        status == LZMA_OK || status == LZMA_STREAM_END || status == LZMA_BUF_ERROR;
    return {input.size() - state_.avail_in, output.size() - state_.avail_out,
            status == LZMA_STREAM_END, is_sound ? nullptr : "it is damaged"};
  }

  [[nodiscard]] std::size_t memory() const noexcept override { return memory_; }

 private:
  static void require(lzma_ret status) {
    if (status != LZMA_OK) {
      throw std::bad_alloc();
    }
  }

  lzma_stream state_{};
  std::size_t memory_ = 0;
  bool compresses_ = false;
  bool is_started_ = false;
};

/// An open input takes the dictionary that it was written with, which is 8 MiB at the default level
/// of the `xz` command. An open output takes up to 3 MiB.
inline outcore::file_compression xz_files() noexcept {
  using coder = std::unique_ptr<outcore::detail::stream_coder>;
  return {".xz", []() -> coder { return std::make_unique<xz_coder>(); },
          [](std::size_t budget) -> coder { return std::make_unique<xz_coder>(budget); }};
}

}  // namespace cli
