// A record whose columns are known only at run time: a sequence of cells of text.
//
// The cells lie back to back, each preceded by its length as a varint. So a row takes about as many
// bytes as its line of CSV, and is stored, copied or joined to another row as one block of bytes.
#pragma once

#include <boost/iterator/iterator_facade.hpp>
#include <concepts>
#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <outcore/record/byte_buffer.hpp>
#include <ranges>
#include <string_view>

namespace outcore {
namespace detail {

/// Between the operators of a plan, a row distinguishes the empty string from null. Both are cells
/// of length 0. For null that length is the usual varint of one byte, and for the empty string it
/// is this varint of two bytes. Code that only moves cells can ignore the difference.
inline constexpr std::string_view stored_empty_string{"\x80\x00", 2};

/// Returns the cell at `place`, and advances `place` past it.
[[gnu::always_inline]] inline std::string_view take_cell(const char*& place) noexcept {
  const std::string_view cell =
      as_text_view(sized_bytes(reinterpret_cast<const std::byte*>(place)));
  place = cell.data() + cell.size();
  return cell;
}

/// Writes the length of a cell, and returns where its text goes.
inline char* start_cell(char* out, std::size_t size) noexcept {
  return reinterpret_cast<char*>(write_varint(reinterpret_cast<std::byte*>(out), size));
}

inline void append_cell(byte_buffer& cells, std::string_view cell) {
  cells.end_at(start_cell(cells.room_for(varint_size(cell.size()) + cell.size()), cell.size()));
  cells.append(cell);
}

/// Returns the cells of the row in the frame at `place`, and advances `place` past that frame. The
/// cells are the frame's last field, which may come after a key.
[[gnu::always_inline]] inline std::string_view take_framed_row(const char*& place) noexcept {
  const char* field = take_cell(place).data();
  std::string_view cells = take_cell(field);
  while (field != place) {
    cells = take_cell(field);
  }
  return cells;
}

/// The size of the frame of a row whose cells take `size` bytes.
constexpr std::size_t framed_row_size(std::size_t size) noexcept {
  return varint_size(varint_size(size) + size) + varint_size(size) + size;
}

/// Starts the frame of a row whose cells take `size` bytes, and returns the address for the cells.
inline char* start_framed_row(char* out, std::size_t size) noexcept {
  return start_cell(start_cell(out, varint_size(size) + size), size);
}

}  // namespace detail

/// A forward iterator over the cells of a row.
class cell_iterator : public boost::iterator_facade<cell_iterator, std::string_view,
                                                    std::forward_iterator_tag, std::string_view> {
 public:
  using iterator_concept = std::forward_iterator_tag;

  cell_iterator() = default;

  /// For the library's own use.
  explicit cell_iterator(const char* place) noexcept : place_(place) {}

  using cell_iterator::iterator_facade::operator++;

  cell_iterator operator++(int) noexcept {
    const cell_iterator before = *this;
    increment();
    return before;
  }

 private:
  friend class boost::iterator_core_access;

  [[nodiscard]] std::string_view dereference() const noexcept {
    const char* place = place_;
    return detail::take_cell(place);
  }

  [[nodiscard]] bool equal(cell_iterator other) const noexcept { return place_ == other.place_; }
  void increment() noexcept { detail::take_cell(place_); }

  const char* place_ = nullptr;
};

static_assert(std::forward_iterator<cell_iterator>);

/// A record that is a range of text cells. An empty cell stands for null. Views of the cells are
/// valid until the row changes.
class row {
 public:
  using value_type = std::string_view;

  row() = default;

  row(std::initializer_list<std::string_view> cells) {
    for (const std::string_view cell : cells) {
      push_back(cell);
    }
  }

  [[nodiscard]] cell_iterator begin() const noexcept { return cell_iterator(cells_.data()); }

  [[nodiscard]] cell_iterator end() const noexcept {
    return cell_iterator(cells_.data() + cells_.size());
  }

  /// The number of cells. Counting them takes linear time.
  [[nodiscard]] std::size_t size() const noexcept {
    return static_cast<std::size_t>(std::ranges::distance(begin(), end()));
  }

  /// Returns the cell at `index`, or an empty cell if there is none. Takes time linear in `index`.
  std::string_view operator[](std::size_t index) const noexcept {
    const cell_iterator found =
        std::ranges::next(begin(), static_cast<std::ptrdiff_t>(index), end());
    return found == end() ? std::string_view() : *found;
  }

  /// Appends a copy of `cell`, which must not be a view into this row.
  void push_back(std::string_view cell) { detail::append_cell(cells_, cell); }

  /// Removes all cells, and keeps the memory.
  void clear() noexcept { cells_.clear(); }

  friend bool operator==(const row& left, const row& right) noexcept {
    return left.cells_.view() == right.cells_.view();
  }

  /// For the library's own use.
  [[nodiscard]] detail::byte_buffer& internals() noexcept { return cells_; }
  [[nodiscard]] const detail::byte_buffer& internals() const noexcept { return cells_; }

 private:
  detail::byte_buffer cells_;
};

/// An input range of `row` records.
template <class Range>
concept row_range =
    std::ranges::input_range<Range> && std::same_as<std::ranges::range_value_t<Range>, row>;

namespace detail {

/// Makes `cells` refer to the bytes that its codec has stored.
inline void borrow_payload(byte_span payload, row& cells) noexcept {
  cells.internals().borrow(as_text_view(sized_bytes(payload.data())));
}

}  // namespace detail

template <>
struct detail::default_codec<row> {
  static void encode(encoder& out, const row& cells) noexcept { out.write(cells.internals()); }
  static void decode(decoder& in, row& cells) { in.read(cells.internals()); }
};

}  // namespace outcore

template <>
inline constexpr bool std::ranges::disable_sized_range<outcore::row> = true;
