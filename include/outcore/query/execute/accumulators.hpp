// The state of a group, in the form in which it is sorted and spilled: one cell for each
// accumulator.
//
// Every aggregate is made of three kinds of accumulator. None of them depends on the order in which
// rows or partial states arrive, because one that picks a row ranks the rows by their position in
// the input as well. So any thread may add any row to any state. A cell is empty until its
// accumulator has seen a value.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <outcore/query/execute/program.hpp>
#include <outcore/query/execute/record_kernels.hpp>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

struct accumulator {
  enum class kind : std::uint8_t {
    count,  ///< Counts the rows in which `value` is not null. Its cell is that of a total.
    total,  ///< Adds decimals. Its cell is a `packed_decimal`.
    least,  ///< Keeps the text of the row with the least rank. Its cell is the rank as a cell, and
            ///< then that text.
  };

  kind does = kind::count;
  instruction_id value = 0;
  instruction_id key = 0;       // A row's rank is this key, followed by the row's ordinal.
  bool prefers_latest = false;  // The ordinal is inverted.

  friend bool operator==(const accumulator&, const accumulator&) = default;
};

/// A decimal as two varints, each with its sign in the lowest bit. A count or a typical sum takes a
/// few bytes of a spill.
class packed_decimal {
 public:
  /// Room for a cell.
  static constexpr std::size_t longest = 1 + (3 * longest_varint);

  /// Writes a whole cell, and returns its end.
  [[gnu::always_inline]] static char* write_cell(const decimal& number, char* out) noexcept {
    char* end = put<std::uint64_t>((2 * number.exponent) + (number.may_round ? 1 : 0), out + 1);
    end = fits_a_word(number.digits)
              ? put<std::uint64_t>(static_cast<std::int64_t>(number.digits), end)
              : put<wide_bits>(number.digits, end);
    start_cell(out, count_between(out + 1, end));
    return end;
  }

  [[gnu::always_inline]] static decimal unpack(std::string_view cell) noexcept {
    const char* next = cell.data();
    const auto exponent = take<std::int64_t, std::uint64_t>(next);
    const wide_integer digits = cell.size() <= word_bytes ? take<std::int64_t, std::uint64_t>(next)
                                                          : take<wide_integer, wide_bits>(next);
    return {digits, exponent >> 1, (exponent & 1) != 0};
  }

 private:
  __extension__ using wide_bits = unsigned __int128;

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

/// One row's candidate for an accumulator of the kind `least`.
struct ranked_text {
  /// The most bytes that a cell takes in addition to the key and the text.
  static constexpr std::size_t overhead = (2 * longest_varint) + 1 + word_bytes;

  std::string_view key;
  std::uint64_t ordinal;
  bool prefers_latest;
  std::string_view text;

  [[nodiscard]] std::size_t most_bytes() const noexcept {
    return overhead + key.size() + text.size();
  }

  /// Writes a whole cell, and returns its end. The ordinal is written as a byte count followed by
  /// its big-endian bytes, so that `memcmp` orders the whole rank.
  char* write_cell(char* out) const noexcept {
    const std::size_t digits =
        divide_up(static_cast<std::size_t>(std::bit_width(ordinal)), std::size_t{8});
    const std::size_t rank = key.size() + 1 + digits;
    out = start_cell(start_cell(out, varint_size(rank) + rank + text.size()), rank);
    move_bytes(out, key.data(), key.size());
    out += key.size();
    const std::uint64_t mask = prefers_latest ? 0xFF : 0;
    *out++ = static_cast<char>(digits ^ mask);
    for (std::size_t left = digits; left-- > 0;) {
      *out++ = static_cast<char>((ordinal >> (8 * left)) ^ mask);
    }
    move_bytes(out, text.data(), text.size());
    return out + text.size();
  }

  /// `rank_in` and `text_in` take the content of a cell that is not empty.
  static std::string_view rank_in(std::string_view cell) noexcept {
    const char* start = cell.data();
    return take_cell(start);
  }
  static std::string_view text_in(std::string_view cell) noexcept {
    const std::string_view rank = rank_in(cell);
    return {rank.data() + rank.size(), cell.data() + cell.size()};
  }
};

/// Makes the state of a group that has only one row. The arguments are each accumulator's value and
/// key.
inline batch_kernel single_state_kernel(std::vector<accumulator> accumulators) {
  return [accumulators = std::move(accumulators)](const kernel_call& call) {
    byte_arena text = call.space.text;
    for (const row_index row : call.rows) {
      const std::size_t start = text.size();
      const column_vector* next = call.arguments.data();
      for (const accumulator& each : accumulators) {
        const column_vector& value = *next++;
        const column_vector& key = *next++;
        if (value.nulls[row] || key.nulls[row]) {
          text.push_back(0);
        } else if (each.does == accumulator::kind::least) {
          const ranked_text own{key.texts()[row], call.space.first_ordinal + row,
                                each.prefers_latest, value.texts()[row]};
          text.end_at(own.write_cell(text.room_for(own.most_bytes())));
        } else {
          char* const out = text.room_for(packed_decimal::longest);
          text.end_at(each.does == accumulator::kind::count
                          ? packed_decimal::write_cell({1}, out)
                          : packed_decimal::write_cell(value.as<decimal>()[row], out));
        }
      }
      call.result.nulls[row] = false;
      call.result.texts()[row] = text.since(start);
    }
    call.space.text = text;
  };
}

/// Merges two states into `out`, and returns the end of the result. Both states must have cells for
/// the same leading accumulators. `out` needs room for both states, plus `packed_decimal::longest`
/// bytes for each accumulator.
[[gnu::always_inline]] inline char* merge_states(std::span<const accumulator> accumulators,
                                                 std::string_view first, std::string_view second,
                                                 char* out) {
  const char* left = first.data();
  const char* right = second.data();
  for (const accumulator* each = accumulators.data(); left != first.data() + first.size(); ++each) {
    std::string_view kept = take_cell(left);
    const std::string_view other = take_cell(right);
    if (each->does != accumulator::kind::least && !kept.empty() && !other.empty()) {
      out = packed_decimal::write_cell(packed_decimal::unpack(kept) + packed_decimal::unpack(other),
                                       out);
      continue;
    }
    if (kept.empty() ||
        (!other.empty() && ranked_text::rank_in(other) < ranked_text::rank_in(kept))) {
      kept = other;
    }
    out = start_cell(out, kept.size());
    move_bytes(out, kept.data(), kept.size());
    out += kept.size();
  }
  return out;
}

}  // namespace outcore::detail
