// Searches stored records, and reads them backwards, without knowing their type.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <outcore/core/linkage.hpp>
#include <outcore/io/seekable_records.hpp>
#include <outcore/memory/memory_block.hpp>

namespace outcore::detail {

/// Holds two buffers of the budget. The records must not be empty.
class record_seeker {
 public:
  /// `block` is how many bytes of fixed-size records `read_backwards` may read at once.
  explicit record_seeker(seekable_records records, std::size_t block = 0);

  /// The place of the first record, from `from` on, for which `is_before` is false. Reads about one
  /// sector for each halving of the records' sectors, and one more if they are frames.
  record_place partition_point(const std::function<bool(const std::byte*)>& is_before,
                               record_place from);

  /// The place of the record with this number, or of the end.
  record_place place_of(std::uint64_t number);

  /// Returns the next records from the end towards the start, in that order, or an empty range
  /// after the first record. They are valid until the next call.
  record_range read_backwards();

 private:
  /// A buffer that holds the sectors that were last read from one source.
  struct sector_cache {
    memory_block memory;
    std::uint64_t begin = 0;
    std::uint64_t end = 0;
  };

  /// Returns the address of byte `begin`, after reading the bytes up to `end` if need be.
  const std::byte* load(sector_cache& cache, const byte_source& source, std::uint64_t begin,
                        std::uint64_t end, std::uint64_t readable) const;

  const std::byte* load_records(std::uint64_t begin, std::uint64_t end);

  const std::byte* load_record_at(std::uint64_t position);

  /// Every fixed-size record counts as a landmark.
  [[nodiscard]] std::uint64_t landmarks() const noexcept;

  /// A landmark outside the records is moved to their start or their end.
  record_place landmark(std::uint64_t index);

  /// The index of the first landmark for which `is_before` is false, or else `landmarks()`.
  std::uint64_t first_landmark_not(const std::function<bool(record_place)>& is_before);

  /// As `partition_point`, for a condition on a record's place. `is_before` may load that record.
  record_place find(const std::function<bool(record_place)>& is_before, record_place from);

  seekable_records records_;
  std::size_t block_;  // The most bytes from one landmark to the next, or of one backward read.
  sector_cache data_;
  sector_cache index_;
  memory_block reversed_;
  record_place unread_;               // The end of what `read_backwards` has yet to read.
  std::uint64_t landmarks_left_ = 0;  // The number of landmarks before `unread_`.
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/io/record_seeker.ipp>
#endif
