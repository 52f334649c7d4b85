// What the readers of all file formats share: opening, buffering and progress.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/core/linkage.hpp>
#include <outcore/io/block_reader.hpp>
#include <outcore/io/endpoint.hpp>
#include <outcore/stream/deferred_bytes.hpp>
#include <outcore/stream/stream.hpp>
#include <outcore/system/file_slice.hpp>
#include <string>
#include <utility>

namespace outcore::detail {

/// Bytes `[begin, end)` of a file, which any thread may read.
struct file_range {
  std::shared_ptr<file> source;
  std::uint64_t begin = 0;
  std::uint64_t end = 0;
};

/// Reads any bytes of a file, on any thread.
class file_bytes final : public byte_source {
 public:
  file_bytes(const context& ctx, std::shared_ptr<file> source) noexcept
      : ctx_(&ctx), file_(std::move(source)) {}

  void read(std::uint64_t offset, std::span<std::byte> buffer) const override {
    ctx_->check_cancelled();
    if (file_->read(offset, buffer) < buffer.size()) {
      fail_cut_short(*file_);
    }
  }

 private:
  const context* ctx_;
  std::shared_ptr<file> file_;
};

/// How a file is read if it is one of several.
struct read_hints {
  std::size_t most_buffer = unlimited;
  bool is_quiet = false;  // No progress is reported.
  bool is_part = false;   // Progress covers all files, by `bytes_before` and `total`.
  std::uint64_t bytes_before = 0;
  std::optional<std::uint64_t> total{};
};

/// Reads a file once from start to end, in blocks whose sizes are multiples of `unit` bytes.
class file_input {
 public:
  file_input(context& ctx, std::unique_ptr<file> source, std::size_t unit,
             const read_hints& hints = {});

  [[nodiscard]] std::string name() const { return file_->name(); }

  /// The size of the file when it was opened; empty for a stream.
  [[nodiscard]] std::optional<std::uint64_t> size() const noexcept { return size_; }

  /// The next block, which is valid until the next call; empty at the end.
  byte_span next();

  /// Whether `skip` may be used. That is false for a stream, a small file, and direct I/O.
  [[nodiscard]] bool can_skip() const noexcept;

  /// Skips up to `most` bytes, and returns where they are. They start with the last `unused` bytes
  /// of the latest block. The range is empty at the end of the file.
  file_range skip(std::size_t most, std::size_t unused = 0);

  /// Implements `deferring_source::defer`.
  deferred_bytes defer(std::size_t most);

  /// The number of bytes that have been returned or skipped so far.
  [[nodiscard]] std::uint64_t bytes_read() const noexcept { return done_; }

  /// At the end of the file, the number of bytes after the last whole unit.
  [[nodiscard]] std::size_t leftover() const noexcept { return reader_.leftover(); }

 private:
  /// Chooses a buffer with a second block for reading ahead only with direct I/O. The operating
  /// system already reads ahead in a cached file. A stream is never read ahead, because a read that
  /// blocks could not be abandoned.
  [[nodiscard]] buffer_shape choose_shape(std::size_t unit) const;

  void report(std::optional<std::uint64_t> total) const;

  context* ctx_;
  read_hints hints_;
  std::shared_ptr<file> file_;
  std::optional<std::uint64_t> size_;
  std::uint64_t done_ = 0;
  std::uint64_t offset_ = 0;  // Where `reader_` reads next.
  with_own_buffer<block_reader> reader_;
};

/// The source of a stream that reads a file. Each traversal opens the file again, and passes it to
/// `parse`.
template <class T>
class file_stream_source final : public stream_source<T> {
 public:
  using parse_function = std::function<std::shared_ptr<batch_source<T>>(std::unique_ptr<file>)>;

  /// `record_size` is 0 if records vary in size.
  file_stream_source(context& ctx, input_endpoint input, std::size_t record_size,
                     parse_function parse)
      : ctx_(&ctx), input_(std::move(input)), record_size_(record_size), parse_(std::move(parse)) {}

  [[nodiscard]] bool is_rereadable() override {
    return was_stream_ ? !*was_stream_ : input_.size(*ctx_).has_value();
  }

  [[nodiscard]] bool is_stored() override { return is_rereadable(); }

  [[nodiscard]] std::optional<std::uint64_t> size_hint() override {
    const std::optional<std::uint64_t> size = record_size_ > 0 ? input_.size(*ctx_) : std::nullopt;
    return size ? std::optional(*size / record_size_) : std::nullopt;
  }

 private:
  [[nodiscard]] std::string name() const override { return name_; }

  std::shared_ptr<batch_source<T>> start() override {
    was_stream_ = false;  // If opening fails, nothing has been consumed.
    std::unique_ptr<file> opened = input_.open(*ctx_);
    was_stream_ = !opened->size();
    name_ = opened->name();
    return parse_(std::move(opened));
  }

  context* ctx_;
  input_endpoint input_;
  std::size_t record_size_;
  parse_function parse_;
  std::optional<bool> was_stream_;
  std::string name_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/io/file_input.ipp>
#endif
