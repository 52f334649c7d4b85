// The relations that a join can ask for between two keys.
#pragma once

#include <cstdint>

namespace outcore::detail {

enum class relation : std::uint8_t {
  equal,
  not_equal,
  less,
  less_equal,
  greater,
  greater_equal,
  band,
  custom_equal,
  unknown
};

/// Whether `wanted`, one of the first six relations, holds between keys whose three-way comparison
/// gave `order`. It takes no branch.
constexpr bool holds(relation wanted, int order) noexcept {
  // For each relation, three bits say whether it holds if the left key is less, equal or greater.
  constexpr unsigned outcomes = 0b110'100'011'001'101'010;
  const unsigned bit = (order >= 0 ? 1U : 0U) + (order > 0 ? 1U : 0U);
  return ((outcomes >> ((3 * static_cast<unsigned>(wanted)) + bit)) & 1U) != 0;
}

}  // namespace outcore::detail
