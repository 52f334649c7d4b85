// What a thread needs to compute values: memory for text, and the rule for taking turns.
//
// Threads work on different rows at once, yet warnings and errors must come in the order of the
// rows. Some reading also depends on earlier rows: whether 01/02/2025 has its day first, for one.
// So a thread may not change anything that threads share. Code that has to calls `take_turn`, which
// throws. The pipeline then waits until all earlier rows are done, and computes that row again on
// the caller's thread, where `take_turn` returns. A turn only adds facts, such as "this column has
// had its warning", so nearly all rows need none.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <outcore/query/types/execution.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace outcore {
namespace query {

/// A function throws this for a value that it cannot take. The plan then throws a `format_error`
/// with the file, the line and the column in front of this message.
class bad_value : public format_error {
 public:
  using format_error::format_error;
};

}  // namespace query

namespace detail {

/// Throws a `bad_value` such as "'n/a' is not a number".
[[noreturn, gnu::noinline]] inline void fail_value(std::string_view cell,
                                                   const std::string& cause) {
  fail<query::bad_value>(shown(cell) + ' ' + cause);
}

/// The `bad_value` for a cell that is no number or no date, and so may stand for a missing value.
class unreadable_cell : public query::bad_value {
 public:
  using bad_value::bad_value;
};

/// Thrown by `workspace::take_turn`.
struct needs_turn {};

/// Thrown by `byte_arena::room_for`. The pipeline tries again with fewer rows or a larger arena.
struct arena_is_full {
  std::size_t needed;
};

/// Memory of a fixed size for the text that one batch computes. It has the members of `byte_buffer`
/// that append, but what was written never moves.
class byte_arena {
 public:
  /// This many bytes may be read or overwritten after any text in a vector.
  static constexpr std::size_t padding = 32;

  byte_arena() = default;
  explicit byte_arena(std::span<std::byte> memory) noexcept
      : start_(reinterpret_cast<char*>(memory.data())),
        next_(start_),
        end_(start_ + memory.size() - padding) {}

  [[nodiscard]] char* data() const noexcept { return start_; }
  [[nodiscard]] std::size_t size() const noexcept { return count_between(start_, next_); }
  [[nodiscard]] std::size_t capacity() const noexcept { return count_between(start_, end_); }
  void clear() noexcept { next_ = start_; }

  /// Whether `text` starts in the arena, or at its end.
  [[nodiscard]] bool holds(std::string_view text) const noexcept {
    return std::less_equal<>()(start_, text.data()) && std::less_equal<>()(text.data(), end_);
  }

  /// Returns room for up to `most` more bytes. After writing them, pass their end to `end_at`.
  [[gnu::always_inline]] char* room_for(std::size_t most) {
    if (most > count_between(next_, end_)) [[unlikely]] {
      fail<arena_is_full>(arena_is_full{size() + most});
    }
    return next_;
  }

  /// Returns the bytes that were written since `room_for`.
  std::string_view end_at(char* end) noexcept { return {std::exchange(next_, end), end}; }

  void push_back(char byte) {
    *room_for(1) = byte;
    ++next_;
  }

  /// Returns the copy.
  std::string_view append(std::string_view bytes) {
    move_bytes(room_for(bytes.size()), bytes.data(), bytes.size());
    return end_at(next_ + bytes.size());
  }

  /// All bytes that were added since `size()` was `start`.
  [[nodiscard]] std::string_view since(std::size_t start) const noexcept {
    return {start_ + start, next_};
  }

 private:
  char* start_ = nullptr;
  char* next_ = nullptr;
  char* end_ = nullptr;
};

struct workspace {
  execution* run;
  byte_arena text{};

  /// A number for the first row of the batch. The other rows follow it, and a later row of the
  /// input always has a larger number.
  std::uint64_t first_ordinal = 0;

  bool has_turn = false;
  bool has_used_turn = false;

  // Scratch space for reading one cell.
  number_text number{};
  std::array<std::string, 3> spellings{};

  /// Returns the execution, which may be changed until the row is done, or throws `needs_turn`.
  execution& take_turn() {
    if (!has_turn) {
      fail<needs_turn>();
    }
    has_used_turn = true;
    return *run;
  }
};

}  // namespace detail
}  // namespace outcore
