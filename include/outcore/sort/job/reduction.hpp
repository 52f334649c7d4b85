// A reduction lets a sort shed records as it works, by combining equal ones or keeping the first k.
//
// Group-by, distinct and top-k are sorts that may apply a reduction to every sorted sequence that
// they make: a chunk, or a slice or a round of a merge. A reduction only saves work, and its result
// may be incomplete. Equal records in different sequences stay apart until a merge brings them
// together, and the consumer of the last merge must finish the reduction.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <outcore/record/framing.hpp>
#include <span>
#include <vector>

namespace outcore::detail {

/// Describes the records that a reduction has left at the start of its buffer.
struct reduced_records {
  std::size_t size = 0;
  std::uint64_t count = 0;
  record_bounds grown{};  // Bounds the sizes of the records that were made by combining.
};

/// Combines equal records. If the sort's kernel is concurrent, several threads may call it at once.
class combiner {
 public:
  combiner() = default;
  combiner(const combiner&) = delete;
  combiner& operator=(const combiner&) = delete;
  virtual ~combiner() = default;

  /// Replaces equal neighbours with one record, in place. `records` are sorted, and not empty.
  [[nodiscard]] virtual reduced_records combine(std::span<std::byte> records) const = 0;

  /// For a combiner that decodes records: a bound on the stored size and the decoded size of any
  /// combined record that is larger than the records it was made from. Otherwise 0.
  [[nodiscard]] virtual std::size_t most_grown() const noexcept { return 0; }
};

struct sort_job;
struct sorted_chunk;

/// The default value reduces nothing. `reduce_by_combining` and `reduce_to_first` make real ones.
struct reduction {
  static constexpr std::uint64_t no_limit = std::numeric_limits<std::uint64_t>::max();

  std::shared_ptr<const detail::combiner> combiner{};
  std::uint64_t limit = no_limit;  // How many records of the result are wanted. Never 0.

  /// Points to `compaction::run`, so that a program that only sorts need not compile that function.
  void (*compact)(const sort_job&, std::vector<sorted_chunk>&, std::size_t) = nullptr;

  [[nodiscard]] bool exists() const noexcept { return compact != nullptr; }

  /// Reduces `records` in place. They are part of a sorted sequence, in which `earlier` records
  /// come before them.
  [[nodiscard]] reduced_records apply(framing layout, std::span<std::byte> records,
                                      std::uint64_t earlier) const {
    if (combiner) {
      return combiner->combine(records);
    }
    reduced_records kept;
    for (; kept.size < records.size() && earlier + kept.count < limit; ++kept.count) {
      kept.size = count_between<std::byte>(records.data(), layout.end_of(&records[kept.size]));
    }
    return kept;
  }
};

}  // namespace outcore::detail
