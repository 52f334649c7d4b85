// A sequence of bytes that grows at its back, shrinks at both ends, and spills when it must. The
// queue, the stack, and the lists of some operators keep their records in one.
//
// Every byte has a position, which counts from the first byte that was pushed. The oldest bytes are
// on disk, and the others are in a list of blocks:
//
//     begin                                                           end
//     | on disk ............................ | block | block | block  |  |
//     | cache |
//
// When memory is short, the oldest block is written and freed. That is the block that a stack needs
// last. For a queue, every choice costs one write and one read, and this one keeps the bytes on
// disk in one sequence. The front is read through a cache of one block.
//
// The newest block stays in memory while another is added behind it, and a block is read back only
// when one of its bytes is popped. So pushing and popping across the edge of a block does no I/O.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <list>
#include <memory>
#include <optional>
#include <outcore/core/linkage.hpp>
#include <outcore/memory/memory_grant.hpp>
#include <outcore/spill/sector_sequence.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

/// The caller keeps count of the bytes, and must not pop more than there are. After a failure the
/// bytes are lost, and every push and pop throws the same exception.
class byte_deque final : memory_user {
 public:
  /// `purpose` is what an error calls the container. `owner_size` is the size of the object that
  /// contains this one, and is charged to the budget.
  byte_deque(context& ctx, const char* purpose, std::size_t owner_size);

  byte_deque(const byte_deque&) = delete;
  byte_deque& operator=(const byte_deque&) = delete;
  ~byte_deque();

  /// The free part of the newest block. It is valid until the budget is next asked for memory.
  [[nodiscard]] std::span<std::byte> space() const noexcept { return {back_.at, back_.end}; }

  /// Appends the first `size` bytes of `space()`.
  void commit(std::size_t size) noexcept { back_.at += size; }

  void push_back(byte_span bytes) {
    if (bytes.size() <= space().size()) [[likely]] {
      std::memcpy(std::exchange(back_.at, back_.at + bytes.size()), bytes.data(), bytes.size());
    } else {
      push_across_blocks(bytes);
    }
  }

  /// Removes the last `size` bytes and returns their address, if they are all in the current block.
  /// Otherwise returns null and does nothing. The bytes are valid until the next call, or until the
  /// budget is next asked for memory.
  const std::byte* try_pop_back(std::size_t size) noexcept {
    return size <= count_between(back_.begin, back_.at) ? back_.at -= size : nullptr;
  }

  /// As `try_pop_back`, for the first `size` bytes.
  const std::byte* try_pop_front(std::size_t size) noexcept {
    return size <= count_between(front_.at, front_.end) ? std::exchange(front_.at, front_.at + size)
                                                        : nullptr;
  }

  /// Removes the last `size` bytes, and copies them to `out` unless that is null.
  void pop_back(std::size_t size, std::byte* out);

  /// As `pop_back`, for the first `size` bytes.
  void pop_front(std::size_t size, std::byte* out);

  /// Makes the exception that is being handled the deque's failure, and throws it again.
  [[noreturn]] void fail();

 private:
  struct block {
    memory_block memory;
    std::uint64_t start = 0;  // The position of its first byte.

    [[nodiscard]] std::uint64_t end() const noexcept { return start + memory.size(); }
    [[nodiscard]] std::byte* at(std::uint64_t position) const noexcept {
      return memory.data() + (position - start);
    }
  };

  /// One end of the bytes, inside its block, for the inline functions to move. While a cursor is
  /// not null, it overrides `begin_` or `end_`.
  struct cursor {
    std::byte* begin = nullptr;
    std::byte* at = nullptr;
    std::byte* end = nullptr;
    std::uint64_t start = 0;  // The position of `begin`.
  };

  /// Runs a step that works on positions: the cursors are turned into positions before the step,
  /// and set from the positions after it.
  template <class Step>
  void run_step(const Step& step);

  void read_cursors() noexcept;
  void set_cursors() noexcept;

  [[nodiscard]] std::size_t sector() const noexcept { return ctx_->policy().sector; }

  /// The position at which the bytes on disk end. There are none unless this is above `begin_`.
  [[nodiscard]] std::uint64_t disk_end() const noexcept;

  /// The position of the start of the sector on disk that holds `position`.
  [[nodiscard]] std::uint64_t sector_start(std::uint64_t position) const noexcept;

  void push_across_blocks(byte_span bytes);

  /// Ensures that the newest block has free space.
  void make_space();

  /// Moves the bytes of the only block to its start.
  void slide_only_block() noexcept;

  /// Allocates a block whose size suits the bytes that there are and the fair share. This may write
  /// older blocks to disk.
  memory_block take_memory();

  void add_block(memory_block memory, std::uint64_t start);
  void drop_block(std::list<block>::iterator which) noexcept;

  /// Moves the last bytes from disk into a new block: a block's worth, or only the last sector.
  void load_back(bool fills_block);

  /// Fills the cache with the first bytes on disk.
  void load_front();

  /// Frees the blocks and the sectors whose bytes have all been popped from the front.
  void drop_popped();

  void write_oldest_block();

  [[nodiscard]] std::size_t reclaimable() const noexcept override;

  /// Writes blocks from the oldest on. The cache and the newest block go last, as they are in use.
  void give_back(std::size_t bytes) override;

  void abandon() noexcept override;

  cursor front_;
  cursor back_;
  context* ctx_;
  const char* purpose_;
  std::uint64_t begin_ = 0;
  std::uint64_t end_ = 0;
  // Every block is whole sectors, except that the only block of a small deque may be shorter.
  std::list<block> blocks_;
  std::size_t held_ = 0;  // The memory of `blocks_`.
  block cache_;
  std::uint64_t cached_end_ = 0;
  std::shared_ptr<page_store> store_;
  std::optional<sector_sequence> sectors_;
  std::uint64_t origin_ = 0;  // The position of the start of `sectors_`.
  std::uint64_t moved_ = 0;   // Roughly the bytes pushed and popped since the last `give_back`.
  memory_grant grant_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/spill/byte_deque.ipp>
#endif
