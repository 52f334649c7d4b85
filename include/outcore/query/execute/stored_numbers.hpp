// The kernels for integers and short decimals that come from a Parquet file as they are stored.
//
// A pipeline that starts at such a file gets these values as their four or eight bytes. It turns
// them into keys or numbers directly, and spells them only for the rows that pass its filters.
#pragma once

#include <array>
#include <cstdint>
#include <outcore/parquet/format/spelling.hpp>
#include <outcore/query/functions/function.hpp>
#include <outcore/query/types/value_key.hpp>
#include <outcore/record/decimal_text.hpp>
#include <string_view>

namespace outcore::detail {

[[gnu::always_inline]] inline std::int64_t stored_digits(std::string_view bytes) noexcept {
  const char* const start = bytes.data();
  return bytes.size() == 4 ? pq::load<std::int32_t>(start) : pq::load<std::int64_t>(start);
}

inline batch_kernel stored_decimal_kernel(int scale) {
  return [scale](const kernel_call& call) {
    const column_vector stored = call.arguments[0];
    const column_vector result = call.result;
    for (const row_index row : call.rows) {
      result.nulls[row] = stored.nulls[row];
      decimal& number = result.as<decimal>()[row];
      number.digits = stored_digits(stored.texts()[row]);  // A null has bytes that can be read.
      number.exponent = -scale;
      number.may_round = false;
    }
  };
}

/// `write(digits, out)` writes the result for one value, and returns its end.
template <class Write>
batch_kernel stored_text_kernel(Write write) {
  return [write](const kernel_call& call) __attribute__((flatten)) {
    const column_vector stored = call.arguments[0];
    const column_vector result = call.result;
    byte_arena text = call.space.text;  // A local copy can stay in registers.
    for (const row_index row : call.rows) {
      result.nulls[row] = stored.nulls[row];
      if (!stored.nulls[row]) [[likely]] {
        result.texts()[row] =
            text.end_at(write(stored_digits(stored.texts()[row]), text.room_for(longest_decimal)));
      }
    }
    call.space.text = text;
  };
}

inline batch_kernel stored_spelling_kernel(int scale) {
  return stored_text_kernel(
      [scale](std::int64_t digits, char* out) { return pq::spell_fixed(digits, scale, out); });
}

[[gnu::noinline]] inline char* write_long_key(std::int64_t digits, int scale, char* out) {
  std::array<char, longest_decimal> spelling{};
  std::array<std::byte, longest_decimal + byte_arena::padding> room{};
  byte_arena key(room);
  append_number_key(
      key, *parse_number({spelling.data(), pq::spell_fixed(digits, scale, spelling.data())}));
  return pq::append_text(key.since(0), out);
}

inline batch_kernel stored_key_kernel(int scale) {
  return stored_text_kernel([scale](std::int64_t digits, char* out) {
    short_number number;
    return number.assign(digits, scale) ? write_key(number, out)
                                        : write_long_key(digits, scale, out);
  });
}

}  // namespace outcore::detail
