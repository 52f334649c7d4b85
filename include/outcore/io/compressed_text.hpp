// Reads and writes text files that are compressed.
//
// An input's format is recognised by its first bytes, whatever its name, and an output's by its
// extension. The library recognises more formats than a context can decompress, so that such a file
// is reported instead of being misread as text.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <outcore/context/file_compression.hpp>
#include <outcore/core/ascii.hpp>
#include <outcore/core/ownership.hpp>
#include <outcore/io/coded_file.hpp>
#include <outcore/io/endpoint.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// A kind of file that is not plain text.
struct packed_format {
  const char* description;
  std::string_view extension;
  const char* header;  // The name of the optional header that reads it, or null.
};

inline constexpr packed_format gzip_format{"compressed with gzip", ".gz", "gzip"};
inline constexpr packed_format zstd_format{"compressed with Zstandard", ".zst", "zstd"};

/// The format of a file that starts with these bytes, or null if it may be text.
inline const packed_format* format_starting_with(std::string_view start) noexcept {
  using namespace std::string_view_literals;
  static constexpr packed_format xz{"compressed with xz", ".xz", nullptr};
  static constexpr packed_format bzip2{"compressed with bzip2", ".bz2", nullptr};
  static constexpr packed_format lz4{"compressed with LZ4", ".lz4", nullptr};
  const auto has_at = [start](std::size_t offset, std::string_view bytes) {
    return start.substr(std::min(offset, start.size())).starts_with(bytes);
  };

  // pzstd starts its files with a frame that a decompressor skips.
  if (has_at(0, "\x28\xB5\x2F\xFD") || (has_at(1, "\x2A\x4D\x18") && (start[0] & 0xF0) == 0x50)) {
    return &zstd_format;
  }
  if (has_at(0, "BZh") && (has_at(4, "1AY&SY") || has_at(4, "\x17rE8P\x90"))) {
    return &bzip2;
  }
  if (has_at(0, "\xFD\x37zXZ\0"sv)) {
    return &xz;
  }
  if (has_at(0, "\x04\x22\x4D\x18")) {
    return &lz4;
  }
  return has_at(0, "\x1F\x8B") ? &gzip_format : nullptr;
}

/// Tabs and line ends do not count.
inline bool has_control_character(std::string_view bytes) noexcept {
  return std::ranges::any_of(bytes, [](unsigned char byte) {
    return byte < ' ' && byte != '\t' && byte != '\n' && byte != '\r';
  });
}

/// Whether a file whose first 16 bytes are these is meant to be Parquet. A text file may start with
/// the magic number too, but the header of a page or a footer always has a control character.
inline bool starts_as_parquet(std::string_view start) noexcept {
  return (start.starts_with("PAR1") || start.starts_with("PARE")) &&
         has_control_character(start.substr(0, 16));
}

/// The entry for `format` in the context's `compressed_files`, or null if there is none.
inline const file_compression* compression_for(const context& ctx,
                                               const packed_format& format) noexcept {
  for (const file_compression& each : ctx.options().compressed_files) {
    if (each.extension == format.extension) {
      return &each;
    }
  }
  return nullptr;
}

inline std::string how_to_enable(const packed_format& format) {
  return format.header == nullptr ? ""
                                  : message({", or include <outcore/", format.header,
                                             ".hpp> and add outcore::", format.header,
                                             "_files() to the context's compressed_files"});
}

/// Returns `input` itself, or a file that decompresses it if it is compressed. If the context
/// cannot decompress the format, throws a `format_error` that names the format.
inline std::unique_ptr<file> decompressed(context& ctx, std::unique_ptr<file> input) {
  constexpr std::size_t longest_signature = 10;
  const std::string start = peek(input, longest_signature);
  if (start.starts_with("PK\3\4") || start.starts_with("\xD0\xCF\x11\xE0")) {
    fail<format_error>(
        {input->name(), " is a spreadsheet or a ZIP archive: save or unpack it as CSV or text"});
  }
  const packed_format* const format = format_starting_with(start);
  if (format == nullptr) {
    return input;
  }
  const file_compression* const compression = compression_for(ctx, *format);
  if (compression == nullptr) {
    fail<format_error>(
        {input->name(), " is ", format->description, ": unpack it first", how_to_enable(*format)});
  }
  return make_unique_as<file, decompressing_file>(ctx, std::move(input),
                                                  compression->make_decompressor());
}

/// Creates an output for text, which is compressed if its name ends in the extension of one of the
/// context's formats. If a regular file ends in .gz or .zst and the context lacks that format,
/// throws `usage_error` instead of writing plain text under such a name.
inline std::unique_ptr<file> create_text(context& ctx, const output_endpoint& output) {
  std::unique_ptr<file> created = output.create(ctx);
  const std::string extension = output.path().extension().string();
  for (const file_compression& each : ctx.options().compressed_files) {
    if (equal_in_any_case(each.extension, extension)) {
      return make_unique_as<file, compressing_file>(ctx, std::move(created),
                                                    each.make_compressor(ctx.options().memory));
    }
  }
  for (const packed_format& format : {gzip_format, zstd_format}) {
    // An output with no size is let through: it is a pipe, or its file system may compress it.
    if (equal_in_any_case(format.extension, extension) && created->size()) {
      fail<usage_error>({"by its name, ", created->name(), " should be ", format.description,
                         ": give it another name", how_to_enable(format)});
    }
  }
  return created;
}

}  // namespace outcore::detail
