// The reports that a progress callback receives.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace outcore {

/// A stage of a job. The stages of a pipeline overlap, so their reports interleave.
enum class phase : std::uint8_t {
  reading,       ///< Reading an input file or a table. Counts bytes.
  forming_runs,  ///< Taking records into a sort. Counts records.
  merging,       ///< One merge pass that writes longer runs. Counts bytes.
  final_merge,   ///< Handing sorted records to the consumer. Counts bytes.
  /// Writing CSV or Parquet, or the table that a statement makes. Counts bytes, and reports them
  /// before they are written.
  writing,
};

/// How far one phase has come. Its last report has `done == total`, unless its consumer stops
/// early, as `top_k` and `std::views::take` do.
struct progress {
  outcore::phase phase = phase::reading;
  std::uint64_t done = 0;
  std::optional<std::uint64_t> total;  ///< Empty while unknown.
};

/// The phase's name in lower-case words, for display. The text lives as long as the program.
constexpr std::string_view to_string(phase stage) noexcept {
  switch (stage) {
    case phase::reading:
      return "reading";
    case phase::forming_runs:
      return "forming runs";
    case phase::merging:
      return "merging";
    case phase::final_merge:
      return "final merge";
    case phase::writing:
      return "writing";
  }
  return "unknown";
}

}  // namespace outcore
