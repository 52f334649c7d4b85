// Reads a stream of bytes as blocks of whole records, one block ahead if it has room for two.
//
// The stream is read in whole pages to aligned addresses, as direct I/O needs. The start of a
// record that the previous read cut off is copied to just before that address:
//
//     | unused | carried | pages that were read ........ | unused | marks |
//              ^ records.begin         records.end ^ to carry ^
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/core/worker_pool.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

class block_reader {
 public:
  /// Fills a buffer of whole pages with the next bytes, and returns how many: fewer only at the
  /// end. Calls do not overlap, but may come from any thread.
  using read_function = std::function<std::size_t(std::span<std::byte>)>;

  /// `buffer` has the size of `shape`, and must outlive the reader. The first record starts `skip`
  /// bytes into the stream, which is less than a page.
  block_reader(context& ctx, framing layout, const buffer_shape& shape, std::span<std::byte> buffer,
               read_function read, std::size_t skip = 0)
      : ctx_(&ctx),
        layout_(layout),
        shape_(shape),
        buffer_(buffer),
        read_(std::move(read)),
        skip_(skip),
        loading_(ctx.io_workers()) {
    current_.offset = skip;
  }

  /// The records of the current block. The caller consumes them by moving `begin`.
  [[nodiscard]] marked_records& records() noexcept { return current_.records; }

  /// Where in the stream `records().begin` is.
  [[nodiscard]] std::uint64_t position() const noexcept {
    return current_.offset + count_between(current_.records.origin, current_.records.begin);
  }

  /// Whether the current block is the last one.
  [[nodiscard]] bool is_last() const noexcept { return current_.is_last; }

  /// The bytes after the last whole record, once `is_last()`.
  [[nodiscard]] std::size_t leftover() const noexcept { return current_.carry.size(); }

  /// Whether `advance()` would return at once, and leave the current block's bytes as they are.
  [[nodiscard]] bool has_loaded_next() const { return reading_ahead_ && loading_.done(); }

  /// Starts to load the next block, over the one before the current.
  void read_ahead() {
    if (shape_.blocks > 1 && !reading_ahead_ && !current_.is_last) {
      loading_.run([this, previous = current_] { next_ = load_after(previous); });
      reading_ahead_ = true;
    }
  }

  /// Moves to the next block, which is empty only if it is the last. Requires `!is_last()`.
  void advance() {
    if (std::exchange(reading_ahead_, false)) {
      loading_.wait();
      current_ = next_;
    } else {
      current_ = load_after(current_);
    }
  }

  /// Consumes and returns the next block that has records; at the end, none.
  record_range take_block() {
    current_.records.begin = current_.records.end;
    while (current_.records.empty() && !current_.is_last) {
      advance();
    }
    read_ahead();
    return current_.records;
  }

 private:
  struct block {
    marked_records records;
    byte_span carry;           // The start of the record after them.
    std::uint64_t offset = 0;  // Of `records.origin`, in the stream.
    std::size_t index = 0;
    bool is_last = false;
  };

  block load_after(const block& previous) {
    block next;
    next.index = (previous.index + 1) % shape_.blocks;
    next.offset = previous.offset + count_between(previous.records.origin, previous.records.end);
    next.carry = previous.carry;

    // A second fill is needed only if the first one was mostly skipped.
    while (next.records.empty() && !next.is_last) {
      fill(next);
    }
    return next;
  }

  void fill(block& target) {
    ctx_->check_cancelled();
    std::byte* const start = buffer_.data() + (target.index * shape_.block_size());
    const std::size_t head = round_up(target.carry.size(), buffer_alignment(*ctx_));
    const std::size_t room = round_down(shape_.capacity() - head, ctx_->page_size());
    if (head > shape_.margin) {
      fail<format_error>("a record is longer than any that was written: was the position saved?");
    }

    std::byte* const carried = start + (head - target.carry.size());
    if (!target.carry.empty()) {
      std::memmove(carried, target.carry.data(), target.carry.size());
    }
    const std::size_t count = read_({start + head, room});

    const byte_span bytes(carried + std::exchange(skip_, 0), start + head + count);
    target.records = layout_.mark(bytes, start + shape_.capacity());
    target.carry = bytes.subspan(target.records.size());
    target.is_last = count < room;
  }

  context* ctx_;
  framing layout_;
  buffer_shape shape_;
  std::span<std::byte> buffer_;
  read_function read_;
  std::size_t skip_;
  block current_;
  block next_;
  bool reading_ahead_ = false;
  task_group loading_;
};

/// As a base class, it is made before the reader that borrows it, and outlives that.
struct read_buffer {
  memory_block memory;
};

/// A `Reader` that starts its arguments as `block_reader` does, with a buffer of its own.
template <class Reader>
class with_own_buffer : private read_buffer, public Reader {
 public:
  template <class... Rest>
  with_own_buffer(context& ctx, framing layout, const buffer_shape& shape, Rest&&... rest)
      : read_buffer{allocate(ctx, shape, "a read buffer")},
        Reader(ctx, layout, shape, memory.bytes(), std::forward<Rest>(rest)...) {}
};

}  // namespace outcore::detail
