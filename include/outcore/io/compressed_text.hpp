// Reads and writes text files that are compressed.
//
// An input's format is recognised by its first bytes, whatever its name, and an output's by its
// extension. The library recognises more formats than a context can decompress, so that such a file
// is reported instead of being misread as text.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/context/file_compression.hpp>
#include <outcore/core/ownership.hpp>
#include <outcore/io/endpoint.hpp>
#include <outcore/memory/overhead.hpp>
#include <outcore/system/stream_file.hpp>
#include <span>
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
  if (has_at(0, "BZh") && has_at(4, "1AY&SY")) {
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

/// A file that passes through a `stream_coder`. The coder's memory is counted as `overhead`, so
/// that even the smallest budget can use gzip.
class coded_file : public stream_file {
 public:
  coded_file(context& ctx, std::unique_ptr<file> inner, std::unique_ptr<stream_coder> coder)
      : stream_file(std::move(inner)),
        coder_(std::move(coder)),
        budget_(ctx.options().memory),
        memory_(ctx.budget(), overhead::kind::compressed_files, "a compressed file") {}

 protected:
  /// Runs one step of the coder, and then counts its memory. The memory that a Zstandard frame
  /// needs is known only once its header is read. The coder allocates it all at once but touches it
  /// gradually, so counting it after the step is early enough.
  coder_step step(std::span<const std::byte> input, std::span<std::byte> output, bool is_last) {
    constexpr std::size_t most = 256_KiB;
    const coder_step done = coder_->step(input.first(std::min(input.size(), most)),
                                         output.first(std::min(output.size(), most)), is_last);
    try {
      memory_.resize(coder_->memory() + usual_buffer);
    } catch (const budget_error& failure) {
      // Ask for more than the coder needs, because the rest of the job needs memory too.
      fail<budget_error>(message({"the compression of ", name()}),
                         failure.needed() + (failure.needed() / 4) + 1_MiB, budget_);
    }
    return done;
  }

 private:
  std::unique_ptr<stream_coder> coder_;
  std::size_t budget_;
  overhead memory_;
};

class decompressing_file final : public coded_file {
 public:
  using coded_file::coded_file;

  std::size_t read_some(std::uint64_t /*offset*/, std::span<std::byte> buffer) override {
    coder_step done;
    while (done.written == 0 && (is_in_frame_ || finds_frame())) {
      const std::string_view packed = unread();
      done = step(std::as_bytes(std::span(packed)), buffer, false);
      consume(done.read);
      is_in_frame_ = !done.has_ended;
      if (done.fault != nullptr || (is_in_frame_ && packed.empty() && done.written == 0)) {
        fail<format_error>({"cannot unpack ", name(), ": ",
                            done.fault != nullptr ? done.fault : "it is cut short"});
      }
    }
    return done.written;
  }

 private:
  /// Skips any zeros that pad the previous frame, and returns whether another frame follows. Files
  /// that were joined with `cat` have several frames.
  bool finds_frame() {
    while (unread().starts_with('\0')) {
      consume(1);
    }
    return !unread().empty();
  }

  bool is_in_frame_ = true;
};

class compressing_file final : public coded_file {
 public:
  /// Allocates the coder's memory now, so that the operators upstream plan with what is left.
  compressing_file(context& ctx, std::unique_ptr<file> inner, std::unique_ptr<stream_coder> coder)
      : coded_file(ctx, std::move(inner), std::move(coder)) {
    step({}, {}, false);
  }

  std::size_t write_some(std::uint64_t /*offset*/, std::span<const std::byte> bytes) override {
    for (std::span<const std::byte> rest = bytes; !rest.empty();) {
      rest = rest.subspan(compress(rest, false).read);
    }
    return bytes.size();
  }

  void commit() override {
    while (!compress({}, true).has_ended) {
    }
    stream_file::commit();
  }

 private:
  coder_step compress(std::span<const std::byte> bytes, bool is_last) {
    const coder_step done = step(bytes, {packed_.data(), packed_.size()}, is_last);
    stream_file::write_some(0, {packed_.data(), done.written});
    return done;
  }

  raw_memory packed_{usual_buffer};
};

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

/// Creates an output for text, which is compressed if its name ends in .gz or .zst. If the context
/// lacks that format and the output is a regular file, throws `usage_error` instead of writing
/// plain text under such a name.
inline std::unique_ptr<file> create_text(context& ctx, const output_endpoint& output) {
  std::unique_ptr<file> created = output.create(ctx);
  for (const packed_format& format : {gzip_format, zstd_format}) {
    if (output.path().extension().native() != format.extension) {
      continue;
    }
    if (const file_compression* const compression = compression_for(ctx, format)) {
      return make_unique_as<file, compressing_file>(
          ctx, std::move(created), compression->make_compressor(ctx.options().memory));
    }
    if (created->size()) {  // A file with no size may come from a file system that compresses.
      fail<usage_error>({"by its name, ", created->name(), " should be ", format.description,
                         ": give it another name", how_to_enable(format)});
    }
  }
  return created;
}

}  // namespace outcore::detail
