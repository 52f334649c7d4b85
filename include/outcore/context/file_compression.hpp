// The interface to a format of compressed files. gzip.hpp and zstd.hpp each implement it.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string_view>

namespace outcore {
namespace detail {

/// What one step of a `stream_coder` did.
struct coder_step {
  std::size_t read = 0;
  std::size_t written = 0;
  bool has_ended = false;       // A frame is complete, and all of it has been written.
  const char* fault = nullptr;  // Why the input cannot be decompressed.
};

/// Compresses or decompresses a stream of bytes. A compressed stream is one or more frames, which
/// gzip calls members.
class stream_coder {
 public:
  stream_coder() = default;
  stream_coder(const stream_coder&) = delete;
  stream_coder& operator=(const stream_coder&) = delete;
  virtual ~stream_coder() = default;

  /// Codes bytes until `input` is used up, `output` is full or a frame ends. `is_last` tells a
  /// compressor that no more input follows, so that it ends its frame. Both spans are shorter than
  /// 4 GiB.
  virtual coder_step step(std::span<const std::byte> input, std::span<std::byte> output,
                          bool is_last) = 0;

  /// The bytes that the coder has allocated so far.
  [[nodiscard]] virtual std::size_t memory() const noexcept = 0;
};

}  // namespace detail

/// A format in which text files may be compressed, for `context_options::compressed_files`. Get one
/// from `gzip_files()` or `zstd_files()`. Its members are for the library's own use.
struct file_compression {
  std::string_view extension;
  std::unique_ptr<detail::stream_coder> (*make_decompressor)();
  std::unique_ptr<detail::stream_coder> (*make_compressor)(std::size_t budget);
};

}  // namespace outcore
