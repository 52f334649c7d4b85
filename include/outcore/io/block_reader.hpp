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
#include <outcore/core/linkage.hpp>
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
               read_function read, std::size_t skip = 0);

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
  void read_ahead();

  /// Moves to the next block, which is empty only if it is the last. Requires `!is_last()`.
  void advance();

  /// Consumes and returns the next block that has records; at the end, none.
  record_range take_block();

 private:
  struct block {
    marked_records records;
    byte_span carry;           // The start of the record after them.
    std::uint64_t offset = 0;  // Of `records.origin`, in the stream.
    std::size_t index = 0;
    bool is_last = false;
  };

  block load_after(const block& previous);

  void fill(block& target);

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

#if OUTCORE_HAS_BODIES
#include <outcore/io/block_reader.ipp>
#endif
