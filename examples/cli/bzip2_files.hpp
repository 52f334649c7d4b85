// The bzip2 format for text files, through libbz2. The memory sizes come from the bzip2 manual.
#pragma once

#include <bzlib.h>

#include <algorithm>
#include <memory>
#include <new>
#include <outcore/csv.hpp>

namespace cli {

class bzip2_coder final : public outcore::detail::stream_coder {
 public:
  /// A decompressor.
  bzip2_coder() = default;

  /// A compressor, whose blocks are smaller in a small `budget`.
  explicit bzip2_coder(std::size_t budget) : compresses_(true) {
    const int level = budget < (std::size_t{64} << 20U) ? 1 : 9;
    memory_ = (4 + (8 * static_cast<std::size_t>(level))) * unit;
    start(BZ2_bzCompressInit(&state_, level, 0, 0));
  }

  bzip2_coder(const bzip2_coder&) = delete;
  bzip2_coder& operator=(const bzip2_coder&) = delete;
  ~bzip2_coder() override { end(); }

  outcore::detail::coder_step step(std::span<const std::byte> input, std::span<std::byte> output,
                                   bool is_last) override {
    if (output.empty()) {
      return {};
    }
    if (!is_started_) {
      start(BZ2_bzDecompressInit(&state_, 0, 0));
    }
    input = compresses_ ? input : up_to_level(input);
    state_.next_in = reinterpret_cast<char*>(const_cast<std::byte*>(input.data()));
    state_.avail_in = static_cast<unsigned>(input.size());
    state_.next_out = reinterpret_cast<char*>(output.data());
    state_.avail_out = static_cast<unsigned>(output.size());
    const int status = compresses_ ? BZ2_bzCompress(&state_, is_last ? BZ_FINISH : BZ_RUN)
                                   : BZ2_bzDecompress(&state_);
    if (status == BZ_MEM_ERROR) {
      throw std::bad_alloc();
    }

    const outcore::detail::coder_step done{
        input.size() - state_.avail_in, output.size() - state_.avail_out, status == BZ_STREAM_END,
        status < 0 ? "it is damaged" : nullptr};
    if (done.has_ended && !compresses_) {
      end();
    }
    return done;
  }

  [[nodiscard]] std::size_t memory() const noexcept override { return memory_; }

 private:
  static constexpr std::size_t unit = 100'000;  // The size of a block at level 1.

  /// Shortens `input` so that a step ends after the four bytes of the header, which give the level.
  /// The memory for that level is then counted before libbz2 touches it. Counting after a longer
  /// step would be too late, because libbz2 decodes a whole block before it outputs any of it.
  std::span<const std::byte> up_to_level(std::span<const std::byte> input) noexcept {
    if (header_left_ == 0) {
      return input;
    }
    input = input.first(std::min(input.size(), header_left_));
    header_left_ -= input.size();
    if (header_left_ == 0) {
      const auto level =
          static_cast<std::size_t>(std::clamp(static_cast<int>(input.back()) - '0', 1, 9));
      memory_ = std::max(memory_, (1 + (4 * level)) * unit);
    }
    return input;
  }

  void start(int status) {
    if (status != BZ_OK) {
      throw std::bad_alloc();
    }
    is_started_ = true;
    header_left_ = 4;
  }

  void end() noexcept {
    if (std::exchange(is_started_, false)) {
      compresses_ ? BZ2_bzCompressEnd(&state_) : BZ2_bzDecompressEnd(&state_);
    }
  }

  bz_stream state_{};
  std::size_t memory_ = 0;
  std::size_t header_left_ = 0;
  bool compresses_ = false;
  bool is_started_ = false;
};

/// An open input takes up to 3.7 MB. An open output takes 1.2 MB, or 7.6 MB in a budget of 64 MiB
/// or more.
inline outcore::file_compression bzip2_files() noexcept {
  using coder = std::unique_ptr<outcore::detail::stream_coder>;
  return {".bz2", []() -> coder { return std::make_unique<bzip2_coder>(); },
          [](std::size_t budget) -> coder { return std::make_unique<bzip2_coder>(budget); }};
}

}  // namespace cli
