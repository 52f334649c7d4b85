// The words with which programs and people write that a value is missing.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace outcore::detail {

/// In a column of numbers or dates, these cells are null.
inline constexpr std::array<std::string_view, 28> usual_markers{
    "NA",   "N/A",  "n/a",  "na",     "N/a", "n.a.", "N.A.", "<NA>", "#N/A", "#NA",
    "NULL", "null", "Null", "(null)", "\\N", "None", "none", "nil",  "NaN",  "nan",
    "NAN",  "-nan", "NaT",  "-",      "--",  ".",    "?",    ".."};

/// A quick test that rules out nearly all other cells.
[[gnu::always_inline]] inline bool may_be_marker(std::string_view cell) noexcept {
  static constexpr auto by_start = [] {
    std::array<std::uint8_t, 256> sizes{};  // For each first byte, a bit for each size.
    for (const std::string_view marker : usual_markers) {
      sizes[static_cast<unsigned char>(marker.front())] |=
          static_cast<std::uint8_t>(1U << (marker.size() - 1));
    }
    return sizes;
  }();
  return !cell.empty() && (by_start[static_cast<unsigned char>(cell.front())] >>
                               std::min<std::size_t>(cell.size() - 1, 8) &
                           1) != 0;
}

inline bool is_usual_marker(std::string_view cell) noexcept {
  return may_be_marker(cell) && std::ranges::find(usual_markers, cell) != usual_markers.end();
}

}  // namespace outcore::detail
