// Reads the lines that start in one range of a file, on any thread.
//
// The caller cuts a file into ranges without looking at it, so a cut usually falls inside a line. A
// line belongs to the range in which it starts. A scanner therefore skips the line that is under
// way at its start, and reads past its end to finish its last line.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <outcore/core/cpu/byte_scan.hpp>
#include <outcore/io/file_input.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// `number` counts from 1.
[[noreturn]] inline void fail_line_too_long(const context& ctx, const std::string& file_name,
                                            std::uint64_t number, std::size_t length) {
  fail<budget_error>(
      message({"line ", number, " of ", file_name, ", which has ", length, " bytes"}),
      budget_for_record(ctx, length), ctx.options().memory);
}

class line_scanner {
 public:
  /// A scanner that has no lines.
  line_scanner() = default;

  /// `range` must not be empty, nor start at the first byte of its file.
  line_scanner(file_range range, char delimiter) noexcept
      : file_(std::move(range.source)),
        offset_(range.begin - 1),
        last_(range.end - 1),
        delimiter_(delimiter) {}

  [[nodiscard]] bool has_more() const noexcept { return file_ != nullptr; }

  /// Whether the start of one line has filled the whole buffer.
  [[nodiscard]] bool is_stalled() const noexcept { return is_stalled_; }

  /// Reads once into `buffer`, which must hold what the previous call left there. Returns whole
  /// lines, each with its delimiter. There may be none.
  byte_span next(std::span<std::byte> buffer) {
    const auto [text, at_end] = refill(buffer);
    const std::uint64_t base = offset_ - text.size();
    // The first delimiter from here on ends the last line of the range.
    const std::size_t closing = last_ - std::min(last_, base);

    std::size_t start = 0;
    if (is_skipping_) {
      start = text.substr(0, closing).find(delimiter_);
      if (start++ == std::string_view::npos) {
        file_ = text.size() >= closing ? nullptr : file_;
        return {};
      }
      is_skipping_ = false;
    }

    std::size_t end = text.find(delimiter_, closing) + 1;
    if (end == 0 && at_end) {
      buffer[text.size()] = static_cast<std::byte>(delimiter_);
      end = text.size() + (text.empty() || text.back() == delimiter_ ? 0 : 1);
    }
    if (end > 0 || at_end) {
      file_ = nullptr;
    } else {
      end = text.rfind(delimiter_) + 1;
      carry_start_ = end;
      carry_size_ = text.size() - end;
      is_stalled_ = carry_size_ == buffer.size() - 1;
    }
    return buffer.subspan(start, end - start);
  }

  /// Ends a stall, by enlarging `buffer` for the whole line. Only the context's thread may call
  /// this.
  void enlarge(context& ctx, memory_block& buffer) {
    std::size_t length = carry_size_;
    for_each_part(offset_, [&](std::string_view text) {
      length += std::min(text.find(delimiter_), text.size());
      return text.find(delimiter_) == std::string_view::npos;
    });
    // The line is made into a string too.
    if (!ctx.budget().make_room((2 * length) - carry_size_)) {
      fail_line_too_long(ctx, file_->name(), lines_before(offset_ - carry_size_) + 1, length);
    }
    buffer.resize(length + 2);
    is_stalled_ = false;
  }

 private:
  /// Moves the unfinished line to the front of `buffer`, and reads more after it. Leaves a byte
  /// free for a last delimiter. Returns the text, and whether the file has ended.
  std::pair<std::string_view, bool> refill(std::span<std::byte> buffer) {
    constexpr std::size_t usual_line = 1_KiB;
    const std::size_t kept = std::exchange(carry_size_, 0);
    std::memmove(buffer.data(), buffer.data() + carry_start_, kept);

    const std::uint64_t needed = last_ - std::min(last_, offset_) + std::max(usual_line, kept);
    const std::size_t wanted = std::min<std::uint64_t>(buffer.size() - 1 - kept, needed);
    const std::size_t count = file_->read(offset_, buffer.subspan(kept, wanted));
    offset_ += count;
    if (count < wanted && offset_ <= last_) {
      fail_cut_short(*file_);
    }
    return {as_text_view(buffer.first(kept + count)), count < wanted};
  }

  /// Calls `visit` with consecutive parts of the file from `offset` on, while it returns true.
  template <class Visitor>
  void for_each_part(std::uint64_t offset, const Visitor& visit) const {
    std::array<std::byte, 16_KiB> part;  // NOLINT(*-member-init): the read fills what is used
    std::size_t count = file_->read(offset, part);
    while (count > 0 && visit(as_text_view(std::span(part).first(count)))) {
      count = file_->read(offset += count, part);
    }
  }

  [[nodiscard]] std::uint64_t lines_before(std::uint64_t end) const {
    std::uint64_t count = 0;
    for_each_part(0, [&](std::string_view text) {
      text = text.substr(0, end);
      count += count_of(std::as_bytes(std::span(text)), delimiter_);
      end -= text.size();
      return end > 0;
    });
    return count;
  }

  std::shared_ptr<file> file_;  // Null once the range has been read.
  std::uint64_t offset_ = 0;    // Where the next read starts.
  std::uint64_t last_ = 0;      // The offset of the last byte of the range.
  char delimiter_ = '\n';
  bool is_skipping_ = true;
  bool is_stalled_ = false;
  // Where the start of an unfinished line lies in the buffer.
  std::size_t carry_start_ = 0;
  std::size_t carry_size_ = 0;
};

}  // namespace outcore::detail
