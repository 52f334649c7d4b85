// Reads a stream of bytes as blocks of whole records, one block ahead if it has room for two.
//
// The stream is read in whole sectors to aligned addresses, as direct I/O needs. If the previous
// read cut off a record, the start of that record is copied ("carried") to just before the aligned
// address:
//
//     | unused | carried | sectors that were read ...... | unused | marks |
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
  /// Fills a buffer of whole sectors with the next bytes, and returns how many it read, which is
  /// less than the buffer's size only at the end. Calls do not overlap, but may come from any
  /// thread.
  using read_function = std::function<std::size_t(std::span<std::byte>)>;

  /// `buffer` has the size of `shape`, and must outlive the reader. The first record starts `skip`
  /// bytes into the stream; `skip` is less than a sector.
  block_reader(context& ctx, framing layout, const buffer_shape& shape, std::span<std::byte> buffer,
               read_function read, std::size_t skip = 0);

  /// The records of the current block. The caller consumes them by moving `begin`.
  [[nodiscard]] marked_records& records() noexcept { return current_.records; }

  /// The offset of `records().begin` in the stream.
  [[nodiscard]] std::uint64_t position() const noexcept {
    return current_.offset + count_between(current_.records.origin, current_.records.begin);
  }

  /// Whether the current block is the last one.
  [[nodiscard]] bool is_last() const noexcept { return current_.is_last; }

  /// The number of bytes after the last whole record. Meaningful once `is_last()` is true.
  [[nodiscard]] std::size_t leftover() const noexcept { return current_.carry.size(); }

  /// Whether `advance()` would return at once, and leave the current block's bytes as they are.
  [[nodiscard]] bool has_loaded_next() const { return reading_ahead_ && loading_.done(); }

  /// Starts to load the next block in the background, overwriting the block before the current one.
  /// Does nothing if the buffer has only one block. The `kind` is parallel only if the caller
  /// reads ahead in many streams at once.
  void read_ahead(task_kind kind);

  /// Moves to the next block, which is empty only if it is the last. Requires `!is_last()`.
  void advance();

  /// Drops the rest of the current block, and returns the records of the next block that has any.
  /// Returns an empty range at the end.
  record_range take_block();

 private:
  struct block {
    marked_records records;
    byte_span carry;           // The start of the cut-off record that follows `records`.
    std::uint64_t offset = 0;  // The offset of `records.origin` in the stream.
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

/// Holds the buffer of `with_own_buffer`. As the first base class, it is constructed before the
/// reader that uses the buffer, and destroyed after that reader.
struct read_buffer {
  memory_block memory;
};

/// A `Reader` that owns its buffer. The constructor of `Reader` must start with the same four
/// parameters as that of `block_reader`.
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
