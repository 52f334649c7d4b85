// Reads the lines of a script, in any encoding and with any line ends.
//
// A line is returned as soon as it has arrived, so another program can drive the command through a
// pipe. No buffer is taken from the budget, which may be as small as ten pages.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/csv.hpp>
#include <string>

#include "encoding.hpp"

namespace cli {

class script_file {
 public:
  static constexpr std::size_t longest_line = std::size_t{1} << 20U;

  /// `said` holds the --encoding that the user gave for the CSV files, which is also tried for the
  /// script.
  script_file(const std::string& path, input said)
      : file_(outcore::posix_file_system().open_input(path, {})), said_(std::move(said)) {}

  /// The file name and the number of the line that was read last, for messages.
  [[nodiscard]] std::string place() const {
    return file_->name() + ", line " + std::to_string(number_);
  }

  /// Returns the next line, or no value at the end of the script.
  std::optional<std::string> next_line() {
    ++number_;
    std::string line;
    while (has_text()) {
      if (std::exchange(follows_return_, false) && text_[next_] == '\n') {
        ++next_;
        continue;
      }
      const std::size_t end = std::min(text_.size(), text_.find_first_of("\r\n", next_));
      line.append(text_, next_, end - next_);
      if (line.size() > longest_line) {
        throw outcore::format_error(place() + ": a statement may have up to 1 MiB");
      }
      next_ = std::min(end + 1, text_.size());
      if (end < text_.size()) {
        follows_return_ = text_[end] == '\r';
        return checked(line);
      }
    }
    return line.empty() ? std::nullopt : std::optional(checked(line));
  }

 private:
  /// Checks that `line` is valid UTF-8, and drops a byte order mark from its start. Any line may
  /// have one, because scripts may have been concatenated.
  [[nodiscard]] std::string checked(const std::string& line) const {
    if (outcore::detail::valid_utf8_size(line) < line.size()) {
      fail_encoding();
    }
    using outcore::detail::utf8_mark;
    return line.substr(line.starts_with(utf8_mark) ? utf8_mark.size() : 0);
  }

  [[noreturn]] void fail_encoding() const {
    throw outcore::csv::unclear_input(place() + ": there are bytes that are not " + encoding_,
                                      outcore::csv::setting::encoding);
  }

  bool has_text() {
    while (next_ == text_.size()) {
      const bool has_more = read_more();
      next_ = 0;
      if (!converter_) {
        text_ = std::exchange(bytes_, {});
      } else if (const std::size_t used = converter_->convert(bytes_, text_);
                 used > 0 || bytes_.empty() || has_more) {
        bytes_.erase(0, used);
      } else {
        fail_encoding();
      }
      if (!has_more && text_.empty()) {
        return false;
      }
    }
    return true;
  }

  bool read_more() {
    // Small enough that the converted piece still fits in one `usual_buffer`.
    constexpr std::size_t piece = stream_file::usual_buffer / 8;
    const std::size_t kept = bytes_.size();
    bytes_.resize(kept + piece);
    const std::size_t count =
        kept >= piece
            ? 0
            : file_->read_some(offset_, std::as_writable_bytes(std::span(bytes_)).subspan(kept));
    bytes_.resize(kept + count);
    if (std::exchange(offset_, offset_ + count) == 0) {
      find_encoding();
    }
    return count > 0;
  }

  void find_encoding() {
    std::string found = encoding_of(bytes_, said_);
    if (found.empty() && is_utf16(outcore::detail::mark_of(bytes_))) {
      found = "UTF-16";
    }
    if (!found.empty()) {
      converter_.emplace(encoding_ = found);
    }
  }

  std::unique_ptr<outcore::file> file_;
  input said_;
  std::string encoding_ = "UTF-8";
  std::optional<converter> converter_;
  std::uint64_t offset_ = 0;
  std::string bytes_;  // The bytes that have been read but not yet converted.
  std::string text_;
  std::size_t next_ = 0;
  bool follows_return_ = false;
  std::uint64_t number_ = 0;
};

}  // namespace cli
