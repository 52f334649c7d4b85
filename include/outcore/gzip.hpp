// gzip for text files, through zlib. Link with -lz, or set the CMake option OUTCORE_WITH_ZLIB.
#pragma once

#include <zlib.h>

#include <cstddef>
#include <memory>
#include <new>
#include <outcore/context/file_compression.hpp>
#include <outcore/core/ownership.hpp>
#include <outcore/core/units.hpp>
#include <span>

namespace outcore {
namespace detail {

class gzip_coder final : public stream_coder {
 public:
  /// Compression uses zlib's fastest level, because even that level is slower than most jobs.
  explicit gzip_coder(bool compresses) : compresses_(compresses) {
    constexpr int largest_window_with_gzip_header = 16 + MAX_WBITS;
    constexpr int usual_memory_level = 8;
    const int status = compresses ? deflateInit2(&state_, Z_BEST_SPEED, Z_DEFLATED,
                                                 largest_window_with_gzip_header,
                                                 usual_memory_level, Z_DEFAULT_STRATEGY)
                                  : inflateInit2(&state_, largest_window_with_gzip_header);
    if (status != Z_OK) {
      throw std::bad_alloc();
    }
  }

  gzip_coder(const gzip_coder&) = delete;
  gzip_coder& operator=(const gzip_coder&) = delete;
  ~gzip_coder() override { compresses_ ? deflateEnd(&state_) : inflateEnd(&state_); }

  coder_step step(std::span<const std::byte> input, std::span<std::byte> output,
                  bool is_last) override {
    if (output.empty()) {
      return {};
    }
    state_.next_in = reinterpret_cast<Bytef*>(const_cast<std::byte*>(input.data()));
    state_.avail_in = static_cast<uInt>(input.size());
    state_.next_out = reinterpret_cast<Bytef*>(output.data());
    state_.avail_out = static_cast<uInt>(output.size());
    const int status = compresses_ ? deflate(&state_, is_last ? Z_FINISH : Z_NO_FLUSH)
                                   : inflate(&state_, Z_NO_FLUSH);

    coder_step done{input.size() - state_.avail_in, output.size() - state_.avail_out,
                    status == Z_STREAM_END};
    if (status == Z_MEM_ERROR) {
      throw std::bad_alloc();
    }
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR) {
      done.fault = state_.msg != nullptr ? state_.msg : "it is damaged";
    }
    if (done.has_ended && !compresses_) {
      inflateReset(&state_);
    }
    return done;
  }

  /// The two sizes follow from the formulas in zconf.h.
  [[nodiscard]] std::size_t memory() const noexcept override {
    return compresses_ ? 264_KiB : 40_KiB;
  }

 private:
  bool compresses_;
  z_stream state_{};
};

}  // namespace detail

/// The gzip format, for `context_options::compressed_files`. Text inputs in this format are
/// decompressed, and text outputs whose names end in .gz are compressed. An open input takes 104
/// KiB, and an open output 328 KiB.
[[nodiscard]] inline file_compression gzip_files() noexcept {
  using detail::gzip_coder;
  using detail::stream_coder;
  return {".gz", [] { return detail::make_unique_as<stream_coder, gzip_coder>(false); },
          [](std::size_t /*budget*/) {
            return detail::make_unique_as<stream_coder, gzip_coder>(true);
          }};
}

}  // namespace outcore
