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
#include <outcore/query/keyed_row.hpp>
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
  explicit packed_decimal(const decimal& number) noexcept {
    put((2 * number.exponent) + (number.may_round ? 1 : 0));
    put(number.digits);
  }

  [[nodiscard]] std::string_view view() const noexcept { return {bytes_.data(), size_}; }

  static decimal unpack(std::string_view cell) noexcept {
    const char* next = cell.data();
    const auto exponent = static_cast<std::int64_t>(take(next));
    return {take(next), exponent >> 1, (exponent & 1) != 0};
  }

 private:
  __extension__ using bits = unsigned __int128;

  void put(wide_integer value) noexcept {
    bits rest = (static_cast<bits>(value) << 1U) ^ static_cast<bits>(value >> 127);
    for (; rest >= varint_continues; rest >>= 7U) {
      bytes_[size_++] = static_cast<char>(rest | varint_continues);
    }
    bytes_[size_++] = static_cast<char>(rest);
  }

  static wide_integer take(const char*& next) noexcept {
    bits all = 0;
    unsigned shift = 0;
    for (; (*next & 0x80) != 0; shift += 7) {
      all |= static_cast<bits>(*next++ & 0x7F) << shift;
    }
    all |= static_cast<bits>(*next++ & 0x7F) << shift;
    return static_cast<wide_integer>((all >> 1U) ^ (0 - (all & 1U)));
  }

  std::array<char, 3 * longest_varint> bytes_;  // NOLINT(*-member-init): `size_` says how many.
  std::size_t size_ = 0;
};

/// Models `aggregate_for<keyed_row>`.
struct accumulator_set {
  std::vector<accumulator> kinds;

  static std::string start() { return {}; }

  void add(std::string& state, const keyed_row& record) const {
    combine(state, record.cells.internals().view());
  }

  void combine(std::string& state, std::string_view later) const {
    if (state.empty()) {
      state.append(later);
      return;
    }
    const char* next = later.data();
    std::size_t offset = 0;
    for (const accumulator kind : kinds) {
      const char* end = state.data() + offset;
      const std::string_view own = take_cell(end);
      const std::size_t size = count_between<char>(state.data() + offset, end);
      const std::string_view added = take_cell(next);

      if (kind == accumulator::total && !own.empty() && !added.empty()) {
        const packed_decimal total(packed_decimal::unpack(own) + packed_decimal::unpack(added));
        offset += replace_cell(state, offset, size, total.view());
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
    std::ranges::copy(cell, start_cell(state.data() + offset, cell.size()));
    return needed;
  }
};

}  // namespace outcore::detail
