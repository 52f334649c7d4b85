// The aggregate that a query gives `group_by`: any number of accumulators, in one string.
//
// The state has a cell for each accumulator, which is empty until that has seen a value. A row
// becomes a state of its own before it reaches the group-by, so adding it is combining. Numbers are
// varints: a count and a sum fit inside a `std::string`, and take a few bytes of a spill.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <outcore/query/step/keyed_row.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace outcore::detail {

enum class accumulator : std::uint8_t {
  total,  ///< A packed decimal. A count is a total of ones.
  least,  ///< A key as a cell, and then a text. For the largest, keys are inverted.
  first,  ///< A text.
};

/// A decimal as two varints, each with its sign in the lowest bit.
class packed_decimal {
 public:
  static constexpr std::size_t longest = 3 * longest_varint;

  [[gnu::always_inline]] static void append_cell(const decimal& number, byte_buffer& cells) {
    char* const start = cells.room_for(1 + longest);
    char* const end = pack(number, start + 1);
    start_cell(start, count_between(start + 1, end));
    cells.end_at(end);
  }

  static decimal unpack(std::string_view cell) noexcept {
    const char* next = cell.data();
    const auto exponent = take<std::int64_t, std::uint64_t>(next);
    return {take<wide_integer, wide_bits>(next), exponent >> 1, (exponent & 1) != 0};
  }

  /// Packs the sum of two cells, and returns its end. Most fit a word, and have one exponent.
  [[gnu::always_inline]] static char* add(std::string_view left, std::string_view right,
                                          char* out) {
    if (std::max(left.size(), right.size()) > word_bytes || left[0] != right[0] ||
        (left[0] & 0x80) != 0) [[unlikely]] {
      return pack(unpack(left) + unpack(right), out);
    }
    const char* first = left.data() + 1;
    const char* second = right.data() + 1;
    *out = left[0];
    return put<std::uint64_t>(
        take<std::int64_t, std::uint64_t>(first) + take<std::int64_t, std::uint64_t>(second),
        out + 1);
  }

 private:
  __extension__ using wide_bits = unsigned __int128;

  [[gnu::always_inline]] static char* pack(const decimal& number, char* out) noexcept {
    out = put<std::uint64_t>((2 * number.exponent) + (number.may_round ? 1 : 0), out);
    const auto narrow = static_cast<std::int64_t>(number.digits);
    return narrow == number.digits ? put<std::uint64_t>(narrow, out)
                                   : put<wide_bits>(number.digits, out);
  }

  template <class Bits, class Signed>
  static char* put(Signed value, char* out) noexcept {
    Bits rest = (static_cast<Bits>(value) << 1U) ^ (value < 0 ? ~Bits{0} : 0);
    for (; rest >= varint_continues; rest >>= 7U) {
      *out++ = static_cast<char>(rest | varint_continues);
    }
    *out++ = static_cast<char>(rest);
    return out;
  }

  template <class Signed, class Bits>
  static Signed take(const char*& next) noexcept {
    Bits all = 0;
    unsigned shift = 0;
    for (; (*next & 0x80) != 0; shift += 7) {
      all |= static_cast<Bits>(*next++ & 0x7F) << shift;
    }
    all |= static_cast<Bits>(*next++ & 0x7F) << shift;
    return static_cast<Signed>((all >> 1U) ^ (0 - (all & 1U)));
  }
};

/// Models `aggregate_for<keyed_row>`.
struct accumulator_set {
  std::vector<accumulator> kinds;

  static std::string start() { return {}; }

  void add(std::string& state, const keyed_row& record) const {
    const std::string_view cells = record.cells.internals().view();
    state.empty() ? static_cast<void>(state.append(cells)) : combine(state, cells);
  }

  /// Both have seen a row.
  [[gnu::flatten]] void combine(std::string& state, std::string_view later) const {
    const char* next = later.data();
    std::size_t offset = 0;
    for (const accumulator kind : kinds) {
      const char* end = state.data() + offset;
      const std::string_view own = take_cell(end);
      const std::size_t size = count_between<char>(state.data() + offset, end);
      const std::string_view added = take_cell(next);

      if (kind == accumulator::total && !own.empty() && !added.empty()) {
        std::array<char, packed_decimal::longest> total;  // NOLINT(*-member-init)
        const char* const total_end = packed_decimal::add(own, added, total.data());
        offset += replace_cell(state, offset, size, {total.data(), total_end});
      } else if (!added.empty() &&
                 (own.empty() || (kind == accumulator::least && key_in(added) < key_in(own)))) {
        offset += replace_cell(state, offset, size, added);
      } else {
        offset += size;
      }
    }
  }

  static std::string finish(std::string state) { return state; }

  /// For the cell of a `least`, which is not empty.
  static std::string_view key_in(std::string_view cell) noexcept {
    const char* start = cell.data();
    return take_cell(start);
  }

 private:
  /// Puts `cell` in the place of `size` bytes, and returns how many it takes.
  static std::size_t replace_cell(std::string& state, std::size_t offset, std::size_t size,
                                  std::string_view cell) {
    const std::size_t needed = varint_size(cell.size()) + cell.size();
    if (needed != size) {
      state.replace(offset, size, needed, '\0');
    }
    move_bytes(start_cell(state.data() + offset, cell.size()), cell.data(), cell.size());
    return needed;
  }
};

}  // namespace outcore::detail
