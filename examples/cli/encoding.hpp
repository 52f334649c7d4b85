// Converts text in any encoding to UTF-8, through iconv.
#pragma once

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <outcore/csv.hpp>

#include "request.hpp"

namespace cli {

using outcore::detail::stream_file;

/// iconv's state for one pass over a text.
class converter {
 public:
  explicit converter(const std::string& encoding) : state_(iconv_open("UTF-8", encoding.c_str())) {
    if (reinterpret_cast<std::intptr_t>(state_) == -1) {
      throw outcore::usage_error("--encoding: '" + encoding + "' is none that 'iconv -l' lists");
    }
  }

  converter(const converter&) = delete;
  converter& operator=(const converter&) = delete;
  ~converter() { iconv_close(state_); }

  /// Converts as much of `bytes` as possible, replaces `text` with the result, and returns how many
  /// of `bytes` were used. If `bytes` is empty, outputs any last character that iconv has held
  /// back.
  std::size_t convert(std::string_view bytes, std::string& text) {
    text.resize(stream_file::usual_buffer);
    char* in = bytes.empty() ? nullptr : const_cast<char*>(bytes.data());
    char* out = text.data();
    std::size_t in_left = bytes.size();
    std::size_t out_left = text.size();
    iconv(state_, &in, &in_left, &out, &out_left);
    text.resize(text.size() - out_left);
    return bytes.size() - in_left;
  }

 private:
  iconv_t state_;
};

class recoded_input final : public stream_file {
 public:
  recoded_input(std::unique_ptr<file> source, std::string encoding)
      : stream_file(std::move(source)), converter_(encoding), encoding_(std::move(encoding)) {}

  std::size_t read_some(std::uint64_t /*offset*/, std::span<std::byte> buffer) override {
    while (given_ == text_.size() && convert_more()) {
    }
    const std::size_t count =
        text_.copy(reinterpret_cast<char*>(buffer.data()), buffer.size(), given_);
    given_ += count;
    return count;
  }

 private:
  bool convert_more() {
    constexpr std::size_t longest_character = 16;
    line_ += static_cast<std::uint64_t>(std::ranges::count(text_, '\n'));
    const std::string_view bytes = unread(longest_character);
    const std::size_t used = converter_.convert(bytes, text_);
    if (used == 0 && !bytes.empty()) {
      throw outcore::csv::unclear_input(name() + ", line " + std::to_string(line_) +
                                            ": there are bytes that are not " + encoding_,
                                        outcore::csv::setting::encoding);
    }
    consume(used);
    given_ = 0;
    return used > 0;
  }

  converter converter_;
  std::string encoding_;
  std::string text_;
  std::size_t given_ = 0;
  std::uint64_t line_ = 1;
};

/// Detects UTF-16 and UTF-32 with no byte order mark, and returns the name of the encoding, or "".
/// Delimiters, digits and line ends are ASCII, so such a file has many NUL bytes, at fixed
/// positions within the code units.
inline std::string wide_encoding_of(std::string_view start) {
  std::array<std::size_t, 4> zeros{};
  for (std::size_t index = 0; index < start.size(); ++index) {
    zeros[index % 4] += start[index] == '\0' ? 1U : 0U;
  }
  const std::size_t words = start.size() / 4;
  if (words > 0 && std::max(zeros[0], zeros[3]) == words &&
      std::min(zeros[1], zeros[2]) > words / 2) {
    return zeros[3] == words ? "UTF-32LE" : "UTF-32BE";
  }

  const std::size_t even = zeros[0] + zeros[2];
  const std::size_t odd = zeros[1] + zeros[3];
  const bool is_lopsided = std::max(even, odd) > 8 * std::min(even, odd);
  if (is_lopsided && std::max(even, odd) > start.size() / 16) {
    return odd > even ? "UTF-16LE" : "UTF-16BE";
  }
  return "";
}

/// The encoding to convert a file from, given its first bytes and the options that the user `said`.
/// Empty if the library can read the file as it is.
inline std::string encoding_of(std::string_view start, const input& said) {
  using outcore::detail::unicode_mark;
  if (const unicode_mark mark = outcore::detail::mark_of(start); mark != unicode_mark::none) {
    return mark == unicode_mark::utf32 ? "UTF-32" : "";
  }

  std::string name = said.encoding;
  std::erase(name, '-');
  std::ranges::transform(name, name.begin(), [](char byte) { return byte | ' '; });
  std::string wide = wide_encoding_of(start);
  if (name.empty() ||
      (!wide.empty() && (said.shares_encoding || name == "utf16" || name == "utf32"))) {
    return wide;
  }

  // Treat the file as UTF-8 if it is valid UTF-8 and not all ASCII, which is very rare in other
  // encodings. The last character of the sample may be cut off.
  const std::string_view valid = start.substr(0, outcore::detail::valid_utf8_size(start));
  const bool is_utf8 =
      (valid.size() == start.size() || valid.size() + 3 >= stream_file::usual_buffer) &&
      std::ranges::any_of(valid, [](char byte) { return (byte & 0x80) != 0; });
  return name == "utf8" || (said.shares_encoding && is_utf8) ? "" : said.encoding;
}

}  // namespace cli
