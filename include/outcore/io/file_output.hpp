// What the writers of all file formats share: creating, buffering and committing.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/core/linkage.hpp>
#include <outcore/io/block_writer.hpp>
#include <outcore/io/endpoint.hpp>
#include <outcore/stream/text_batch.hpp>
#include <span>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// An output file with its buffer. Construct it before reading the first record to be written: a
/// bad path then fails before any work is done, and the operators upstream plan with the memory
/// that is left.
class file_output {
 public:
  /// Set `large_pieces` if the data is appended in large pieces. They then go to the operating
  /// system straight from the caller's memory, and no buffer is allocated unless direct I/O needs
  /// one.
  file_output(context& ctx, std::unique_ptr<file> created, bool large_pieces);

  /// Whether a worker may call `append`. That is false if there is a buffer. It is also false for a
  /// stream, where a write could block and could not be abandoned.
  [[nodiscard]] bool suits_workers() const { return !buffer_ && file_->size().has_value(); }

  void append(byte_span bytes) {
    if (buffer_) {
      buffer_->append(bytes);
    } else {
      ctx_->check_cancelled();
      file_->write(unbuffered_, bytes);
      unbuffered_ += bytes.size();
    }
  }

  /// Appends `bytes` and then `terminator`, with a single check for room in the buffer.
  void append(byte_span bytes, std::byte terminator) {
    if (buffer_ && bytes.size() < buffer_->space().size()) [[likely]] {
      *std::copy(bytes.begin(), bytes.end(), buffer_->space().data()) = terminator;
      buffer_->commit(bytes.size() + 1);
    } else {
      append(bytes);
      append({&terminator, 1});
    }
  }

  /// Appends each of `texts`, followed by `terminator`. Requires a buffer.
  void append_each(text_batch texts, std::byte terminator) {
    for (const std::string_view text : texts) {
      const std::span<std::byte> space = buffer_->space();
      if (text.size() < space.size()) [[likely]] {
        copy_text(text, texts, space);
        space[text.size()] = terminator;
        buffer_->commit(text.size() + 1);
      } else {
        append(std::as_bytes(std::span(text)), terminator);
      }
    }
  }

  /// Writes what is buffered and commits the file. Without this call, the file does not appear.
  void commit();

 private:
  context* ctx_;
  std::unique_ptr<file> file_;
  std::uint64_t unbuffered_ = 0;  // The bytes written so far, if there is no buffer.
  std::optional<block_writer> buffer_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/io/file_output.ipp>
#endif
