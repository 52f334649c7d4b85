// Reads a text file once, in blocks. Decompresses the file, and handles its byte order mark.
//
// A UTF-8 byte order mark belongs to the file and not to its first line, so it is dropped. Text
// with a UTF-16 byte order mark is converted to UTF-8. Text with no byte order mark passes
// unchanged, whatever its encoding.
#pragma once

#include <bit>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/io/byte_order_mark.hpp>
#include <outcore/io/compressed_text.hpp>
#include <outcore/io/file_input.hpp>
#include <outcore/io/utf16.hpp>
#include <outcore/stream/text_batch.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

class text_input {
 public:
  /// With `verbatim`, the bytes are taken as they are.
  text_input(context& ctx, std::unique_ptr<file> source, bool verbatim,
             const read_hints& hints = {})
      : input_(ctx, verbatim ? std::move(source) : decompressed(ctx, std::move(source)), 1, hints),
        unread_(input_.next()),
        ended_(unread_.empty()) {
    if (!verbatim) {
      examine_mark(ctx);
    }
  }

  [[nodiscard]] std::string name() const { return input_.name(); }

  /// Roughly how many bytes of text the file holds; empty for a stream.
  [[nodiscard]] std::optional<std::uint64_t> expected_size() const noexcept {
    return utf16_ && input_.size() ? *input_.size() / 2 : input_.size();
  }

  /// As in `file_input`. Text that must be converted cannot be skipped.
  [[nodiscard]] bool can_skip() const noexcept { return !utf16_ && input_.can_skip(); }
  file_range skip(std::size_t most, std::size_t unused) { return input_.skip(most, unused); }

  /// The next block, which is valid until the next call; empty at the end.
  byte_span next() {
    byte_span block;
    while (block.empty() && has_unread()) {
      block = utf16_ ? utf16_->convert(unread_) : std::exchange(unread_, {});
      if (std::exchange(has_mark_, false)) {
        block = block.subspan(utf8_mark.size());
      }
    }
    if (block.empty() && utf16_) {
      utf16_->finish();
    }
    return block;
  }

 private:
  bool has_unread() {
    if (unread_.empty() && !ended_) {
      unread_ = input_.next();
      ended_ = unread_.empty();
    }
    return !ended_;
  }

  void examine_mark(context& ctx) {
    const unicode_mark mark = mark_of(as_text_view(unread_));
    if (mark == unicode_mark::utf32) {
      fail<format_error>({name(),
                          " starts with the byte order mark of UTF-32: convert it with 'iconv -f "
                          "UTF-32 -t UTF-8', or set verbatim if it is not text"});
    }

    if (is_utf16(mark)) {
      utf16_.emplace(ctx.budget(), stream_buffer_size(ctx),
                     mark == unicode_mark::utf16_big ? std::endian::big : std::endian::little,
                     name());
    }
    has_mark_ = mark != unicode_mark::none;
  }

  file_input input_;
  byte_span unread_;
  bool ended_;
  bool has_mark_ = false;  // The first block starts with `utf8_mark`, once it is converted.
  std::optional<utf16_converter> utf16_;
};

}  // namespace outcore::detail
