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

/// Make it before the first record is asked for. A bad path then fails before the work is done,
/// and the operators upstream plan with the memory that is left.
class file_output {
 public:
  /// With `large_pieces`, bytes go to the kernel from where they lie, and no buffer is taken.
  file_output(context& ctx, std::unique_ptr<file> created, bool large_pieces);

  /// Whether a worker may call `append`. A write to a stream could block, and not be abandoned.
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

  /// Appends `bytes` and one more, with one test for room.
  void append(byte_span bytes, std::byte terminator) {
    if (buffer_ && bytes.size() < buffer_->space().size()) [[likely]] {
      *std::copy(bytes.begin(), bytes.end(), buffer_->space().data()) = terminator;
      buffer_->commit(bytes.size() + 1);
    } else {
      append(bytes);
      append({&terminator, 1});
    }
  }

  /// The same for each of `texts`. Requires a buffer.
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

  /// Without this call, the file does not appear.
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
