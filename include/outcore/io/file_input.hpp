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
#include <outcore/stream/stream.hpp>
#include <string>
#include <utility>

namespace outcore::detail {

/// One pass over a file, in blocks that hold a whole number of units.
class file_input {
 public:
  file_input(context& ctx, std::unique_ptr<file> source, std::size_t unit);

  [[nodiscard]] std::string name() const { return file_->name(); }

  /// As it was when the file was opened; empty for a stream.
  [[nodiscard]] std::optional<std::uint64_t> size() const noexcept { return size_; }

  /// The next block, which lasts until the next call; empty at the end.
  byte_span next();

  /// The bytes that `next()` has returned.
  [[nodiscard]] std::uint64_t bytes_read() const noexcept { return done_; }

  /// At the end, the bytes that made no whole unit.
  [[nodiscard]] std::size_t leftover() const noexcept { return reader_.leftover(); }

 private:
  /// The kernel reads ahead of a cached file. A stream is not read ahead, as a read that blocks
  /// could not be abandoned.
  [[nodiscard]] buffer_shape choose_shape(std::size_t unit) const;

  context* ctx_;
  std::unique_ptr<file> file_;
  std::optional<std::uint64_t> size_;
  std::uint64_t done_ = 0;
  with_own_buffer<block_reader> reader_;
};

/// The recipe for reading a file: each traversal opens it anew, and hands it to `parse`.
template <class T>
class file_stream_source final : public stream_source<T> {
 public:
  using parse_function = std::function<std::shared_ptr<batch_source<T>>(std::unique_ptr<file>)>;

  /// `record_size` is 0 if it varies.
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
    was_stream_ = false;  // If it fails to open, nothing was consumed.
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
