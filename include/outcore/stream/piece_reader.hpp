// How several threads read one traversal at once.
//
// A batch is valid only until the next one is fetched, so batches keep an operator on one thread. A
// piece is a stretch of the input that belongs to one reader. The caller deals the pieces out in
// input order, which costs it little: for a raw file, a piece is only an offset and a length. A
// worker then does the costly part, such as reading the file, splitting lines or calling the user's
// function. A reader may wrap another, so a piece goes through a whole chain of operators while it
// is in one core's cache.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string_view>

namespace outcore::detail {

/// The size of a piece as the first reader of a chain takes it, before any step such as a filter.
struct piece_size {
  std::size_t records = 0;  // An estimate, unless `piece_source::count_exactly` has succeeded.
  std::size_t bytes = 0;
};

/// The part of a reader that does not depend on the record type.
class piece_cursor {
 public:
  piece_cursor() = default;
  piece_cursor(const piece_cursor&) = delete;
  piece_cursor& operator=(const piece_cursor&) = delete;
  virtual ~piece_cursor() = default;

  /// Takes the traversal's next piece, which has at most `bytes` or else one record. The result is
  /// empty at the end. Only the context's thread may call this, and only if `has_more()` is false.
  virtual piece_size take(std::size_t bytes) = 0;

  /// Whether the piece has not been read to its end.
  [[nodiscard]] virtual bool has_more() const noexcept = 0;

  /// Whether the reader must wait for its turn before it can go on with the piece, because it needs
  /// more memory.
  [[nodiscard]] virtual bool is_stalled() const noexcept { return false; }

  /// Ends a stall. Only the context's thread may call this.
  virtual void resume() {}

  /// The bytes that the reader has charged to the budget.
  [[nodiscard]] virtual std::size_t memory() const noexcept = 0;

  /// The heap memory that large records have taken beyond `memory()`. A worker cannot charge it to
  /// the budget, so the caller must.
  [[nodiscard]] virtual std::size_t excess() const noexcept { return 0; }
};

template <class T>
class piece_reader : public piece_cursor {
 public:
  /// Returns the next records of the piece, which are valid until the next call. There may be none.
  /// Requires `has_more()` and no stall. Any thread may call it, because it does not use the
  /// budget.
  virtual std::span<const T> read() = 0;

  /// For a reader of strings: whether `read_views` may be used instead of `read`.
  [[nodiscard]] virtual bool has_views() const noexcept { return false; }

  /// As `read`, but returns a `text_batch`.
  virtual std::span<const std::string_view> read_views() { return {}; }
};

/// A traversal that has pieces of its own. Read either its pieces or its batches, not both.
template <class T>
class piece_source {
 public:
  /// Whether reading a piece calls the user's functions, so that even one record may take long.
  [[nodiscard]] virtual bool calls_user_code() const noexcept { return false; }

  /// Asks that each piece yields exactly `piece_size::records` records. Returns whether it will.
  virtual bool count_exactly() noexcept { return true; }

  /// Makes a reader whose buffers have up to `buffer_size` bytes each. The traversal must outlive
  /// the reader.
  virtual std::unique_ptr<piece_reader<T>> open_reader(std::size_t buffer_size) = 0;

 protected:
  piece_source() = default;
  piece_source(const piece_source&) = default;
  piece_source& operator=(const piece_source&) = default;
  ~piece_source() = default;
};

}  // namespace outcore::detail
