// The functions that make the result of an aggregate from the cells of a group's state.
//
// A variance is made of sums of values and of squares. In floating point that would cancel badly,
// but these sums have 38 digits, and exact sums do not depend on the order of the rows.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <outcore/query/execute/accumulators.hpp>
#include <outcore/query/functions/conversions.hpp>
#include <string_view>

namespace outcore::detail::aggregate_functions {

inline std::int64_t count_in(std::optional<std::string_view> cell) noexcept {
  return cell ? static_cast<std::int64_t>(packed_decimal::unpack(*cell).digits) : 0;
}

inline decimal total_in(std::string_view cell) noexcept {
  return packed_decimal::unpack(cell);
}
inline std::string_view text_in(std::string_view cell) noexcept {
  return ranked_text::text_in(cell);
}

/// The value of key `index`, from a group's key whose parts up to that one follow
/// `key_rule::spelling`.
inline std::optional<std::string_view> spelled_key(workspace& space, std::string_view key,
                                                   std::int64_t index) {
  for (; index > 0; --index) {
    take_spelled_key(key, space.spellings[0]);
  }
  if (static_cast<key_tag>(key.front()) == key_tag::null) {
    return std::nullopt;
  }
  const std::string_view cell = take_spelled_key(key, space.spellings[0]);
  return cell.data() == space.spellings[0].data() ? space.text.append(cell) : cell;
}

/// Returns `value`, marked so that its sums and products may be rounded. `partner` is a parameter
/// only to make the result null if `partner` is null, so that a correlation skips incomplete pairs.
inline decimal roundable(const decimal& value, const decimal& /*partner*/) noexcept {
  return {value.digits, value.exponent, true};
}

inline decimal mean(const decimal& total, const decimal& count) {
  return total / count;
}

/// Returns n * sum((x - mean(x)) * (y - mean(y))), given n and the sums of x, of y and of x * y.
inline decimal spread(const decimal& count, const decimal& first, const decimal& second,
                      const decimal& products) {
  return (count * products) + -(first * second);
}

template <bool IsOfSample>
std::optional<decimal> variance(const decimal& count, const decimal& own_spread) {
  const decimal divisor = count * (count + decimal{IsOfSample ? -1 : 0});
  return divisor.digits == 0
             ? std::nullopt
             : std::optional(own_spread.digits < 0 ? decimal{} : own_spread / divisor);
}

template <bool IsOfSample>
std::optional<double> deviation(double count, double own_spread) {
  const double divisor = count * (count - (IsOfSample ? 1 : 0));
  return divisor == 0 ? std::nullopt
                      : std::optional(std::sqrt(std::max(0.0, own_spread) / divisor));
}

inline std::optional<double> correlation(double shared, double first, double second) {
  if (first <= 0 || second <= 0) {
    return std::nullopt;
  }
  const double squared =
      (shared / first) * (shared / second);  // This is exactly 1 for a straight line.
  return std::copysign(std::sqrt(std::min(1.0, squared)), shared);
}

}  // namespace outcore::detail::aggregate_functions
