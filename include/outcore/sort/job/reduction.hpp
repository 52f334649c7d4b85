// What lets a sort shrink its records on the way: combining equal ones, or keeping only the first.
//
// Group-by, distinct and top-k are sorts that may do this to every sorted stretch that they make: a
// chunk, or a slice or a round of a merge. It only saves work. Equal records that lie in two
// stretches stay apart until they meet again, and the consumer of the last merge finishes the job.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <outcore/record/framing.hpp>
#include <span>
#include <vector>

namespace outcore::detail {

/// What is left at the start of a buffer.
struct reduced_records {
  std::size_t size = 0;
  std::uint64_t count = 0;
  record_bounds grown{};  // Of the records that were made by combining.
};

/// Several threads may use it at once, if they may use the sort's kernel.
class combiner {
 public:
  combiner() = default;
  combiner(const combiner&) = delete;
  combiner& operator=(const combiner&) = delete;
  virtual ~combiner() = default;

  /// Replaces equal neighbours with one record, in place. `records` are sorted, and not empty.
  [[nodiscard]] virtual reduced_records combine(std::span<std::byte> records) const = 0;

  /// If it decodes records, a bound on both sizes of one that it has made larger than its parts.
  [[nodiscard]] virtual std::size_t most_grown() const noexcept { return 0; }
};

struct sort_job;
struct sorted_chunk;

/// The default is none. `reduce_by_combining` and `reduce_to_first` make the others.
struct reduction {
  static constexpr std::uint64_t no_limit = std::numeric_limits<std::uint64_t>::max();

  std::shared_ptr<const detail::combiner> combiner{};
  std::uint64_t limit = no_limit;  // Only so many records of the result are wanted. Not 0.

  /// It is `compaction::run`, which a program that only sorts then need not compile.
  void (*compact)(const sort_job&, std::vector<sorted_chunk>&, std::size_t) = nullptr;

  [[nodiscard]] bool exists() const noexcept { return compact != nullptr; }

  /// Shrinks a stretch of a sorted sequence, which has `earlier` records before it.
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
