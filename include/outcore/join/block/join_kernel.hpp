// The interface between the typed and the untyped half of the hash and loop joins.
//
// As in the sort, the code that loads, partitions and spills does not depend on the record types.
// Only the kernel behind this interface knows the types. The kernel hashes stored records, and
// finds the matches between a block in memory and some probe records. A match is a pair of
// addresses.
//
// A fixed-size record is stored as it is. Any other record is stored as a frame that starts with
// the hash of its key.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <outcore/record/framing.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

/// The left or the right input. It is an index into arrays that have one element for each input.
using join_side = std::size_t;
inline constexpr join_side left_side = 0;
inline constexpr join_side right_side = 1;

constexpr join_side other(join_side side) noexcept {
  return 1 - side;
}

/// The hash of a key that matches nothing. No other key has it.
inline constexpr std::uint64_t null_hash = 0;

/// The addresses of the stored records of one row, by side. The address is null if the row has no
/// record of that side.
using stored_row = std::array<const std::byte*, 2>;

/// The rows that a task is to produce. A row is either a matching pair or a "single": one record on
/// its own, as outer, semi and anti joins yield.
struct wanted_rows {
  bool pairs = false;
  std::array<bool, 2> unmatched{};  // By side: each record that has no match.
  std::array<bool, 2> matched{};    // By side: each record that has a match, once.

  /// Whether singles of `side` are wanted. Whether a record is a single depends on all the records
  /// of the other side.
  [[nodiscard]] bool singles(join_side side) const noexcept {
    return unmatched[side] || matched[side];
  }

  [[nodiscard]] bool any() const noexcept {
    return pairs || singles(left_side) || singles(right_side);
  }

  [[nodiscard]] wanted_rows only_singles(join_side side) const noexcept {
    wanted_rows result = without_singles(other(side));
    result.pairs = false;
    return result;
  }

  [[nodiscard]] wanted_rows without_singles(join_side side) const noexcept {
    wanted_rows result = *this;
    result.unmatched[side] = false;
    result.matched[side] = false;
    return result;
  }
};

/// A link of a hash chain is 32 bits. It holds the number of a record, a flag that says whether
/// another link follows, and in the remaining bits a tag, which is part of the record's hash.
/// Thanks to the tag, a probe seldom touches a record that does not match. Thanks to the flag, it
/// never loads a link only to find that the chain has ended. Either would be a cache miss.
struct link_format {
  static constexpr std::uint32_t none = std::numeric_limits<std::uint32_t>::max();
  static constexpr std::uint32_t more = 1U << 31U;

  std::uint32_t index_mask = 0;  // The bits of the record number. They are never all set.

  [[nodiscard]] std::uint32_t tag(std::uint64_t hash) const noexcept {
    return static_cast<std::uint32_t>(hash) & ~index_mask & ~more;
  }

  [[nodiscard]] std::uint32_t link(std::uint32_t index, std::uint64_t hash,
                                   std::uint32_t next) const noexcept {
    return index | tag(hash) | (more & -static_cast<std::uint32_t>(next != none));
  }

  /// The link's record number if `is_needed`, and otherwise 0. Record 0 is in the cache, so the
  /// caller can load the result without a branch or a needless cache miss.
  [[nodiscard]] std::uint32_t index_if(bool is_needed, std::uint32_t link) const noexcept {
    return link & index_mask & -static_cast<std::uint32_t>(is_needed);
  }
};

/// The records of one side that are in memory, numbered from 0, and their hash table.
struct build_view {
  join_side side = left_side;
  wanted_rows wanted;
  const std::byte* records = nullptr;
  std::size_t count = 0;
  std::size_t* offsets = nullptr;    // Where each record starts, if the records are frames.
  std::uint8_t* matched = nullptr;   // Match flags, if this side's singles are wanted. Shared.
  std::uint32_t* buckets = nullptr;  // The first link of each chain.
  std::uint32_t* next = nullptr;     // The link after each record.
  std::size_t bucket_count = 0;
  link_format links{};
  std::size_t* matched_count = nullptr;  // Flags set. Threads add to it when a group ends.

  /// Whether further probing cannot change the result: the task only asks which build records have
  /// a match, and all of them have one.
  [[nodiscard]] bool is_settled() const noexcept {
    return matched != nullptr && !wanted.pairs && !wanted.singles(other(side)) &&
           std::atomic_ref(*matched_count).load() == count;
  }

  [[nodiscard]] std::uint32_t* bucket(std::uint64_t hash) const noexcept {
    return buckets + (((hash >> 32U) * bucket_count) >> 32U);
  }

  [[nodiscard]] const std::byte* record(framing layout, std::size_t index) const noexcept {
    return records + (layout.is_fixed() ? index * layout.fixed_size() : offsets[index]);
  }
};

/// One thread's progress through its probe records. The thread works on a group of records at a
/// time. The records of the current group are called its members.
struct probe_cursor {
  /// Large groups are faster. In the last rounds of a group only a few chains go on, so their cache
  /// misses cannot overlap. A large group spreads that cost over more records.
  static constexpr std::size_t largest_group = 512;

  /// The fewest free slots in `matches` that a kernel can count on when `has_room()` is true. It is
  /// half of the smallest buffer.
  static constexpr std::size_t least_room = 128;

  record_range rest;  // The probe records that are not yet in a group.
  std::size_t group_size = 0;
  std::array<const std::byte*, largest_group> group{};
  std::array<bool, largest_group> found{};

  // The hash kernel's state: the members whose chains go on, and the next link of each.
  std::size_t active_count = 0;
  std::array<std::uint32_t, largest_group> active{};
  std::array<std::uint32_t, largest_group> link{};
  std::array<std::uint32_t, largest_group> tag{};  // Indexed by member, unlike `link`.

  // The loop kernel's state: the first build record of the tile, and the next member to try on it.
  std::size_t tile = 0;
  std::size_t member = 0;

  std::span<stored_row> matches;
  std::size_t match_count = 0;
  std::size_t newly_matched = 0;  // Flags that were set since the last group ended.

  [[nodiscard]] bool done() const noexcept { return group_size == 0 && rest.empty(); }

  /// The limit on the size of a group. One round can emit a match and a single for each member, and
  /// those must fit in half of `matches`.
  [[nodiscard]] std::size_t most_members() const noexcept {
    return std::min(largest_group, matches.size() / 4);
  }

  [[nodiscard]] bool has_room() const noexcept {
    return match_count + (2 * most_members()) <= matches.size();
  }

  void emit(join_side build_side, const std::byte* build, const std::byte* probe) noexcept {
    matches[match_count][build_side] = build;
    matches[match_count++][other(build_side)] = probe;
  }

  /// Notes that a member matches build record `index`, and emits the row if one is wanted. Returns
  /// whether the member's other matches must still be found.
  ///
  /// `keys_decide` means that equal keys are enough for a match. In that case, the first probe
  /// record to match this build record flags all build records with the same key, so a later member
  /// with that key can stop early.
  bool note_match(const build_view& build, std::size_t index, const std::byte* record,
                  std::size_t group_member, bool keys_decide) noexcept {
    found[group_member] = true;
    bool is_first = false;
    if (build.matched != nullptr) {
      const std::atomic_ref flag(build.matched[index]);
      is_first = flag.load(std::memory_order_relaxed) == 0 && flag.exchange(1) == 0;
      newly_matched += is_first ? 1 : 0;
    }

    if (build.wanted.pairs) {
      emit(build.side, record, group[group_member]);
      return true;
    }
    if (is_first && build.wanted.matched[build.side]) {
      emit(build.side, record, nullptr);
    }
    return build.matched != nullptr && (is_first || !keys_decide);
  }

  /// Ends the group, and emits the members that are wanted as singles. Drops the remaining probe
  /// records if they cannot change the result.
  void end_group(const build_view& build) noexcept {
    const join_side side = other(build.side);
    for (std::size_t index = 0; index < group_size && build.wanted.singles(side); ++index) {
      if (found[index] ? build.wanted.matched[side] : build.wanted.unmatched[side]) {
        emit(build.side, nullptr, group[index]);
      }
    }
    group_size = 0;

    if (newly_matched > 0) {
      std::atomic_ref(*build.matched_count) += std::exchange(newly_matched, 0);
    }
    if (build.is_settled()) {
      rest.begin = rest.end;
    }
  }
};

struct join_traits {
  std::array<framing, 2> layouts;
  bool hashes = false;
  bool concurrent = true;  // Several threads may use the kernel at once.
};

class join_kernel {
 public:
  explicit join_kernel(join_traits traits) noexcept : traits_(traits) {}
  join_kernel(const join_kernel&) = delete;
  join_kernel& operator=(const join_kernel&) = delete;
  virtual ~join_kernel() = default;

  [[nodiscard]] const join_traits& traits() const noexcept { return traits_; }

  /// Hashes records from the front of `rest`, and consumes them, until `hashes` is full or `rest`
  /// is empty. Returns the filled part of `hashes`.
  virtual std::span<std::uint64_t> hash(join_side side, record_range& rest,
                                        std::span<std::uint64_t> hashes) const = 0;

  /// Finds matches for the cursor's probe records. Returns when the cursor is done, when its buffer
  /// of matches has no room, or after some milliseconds of work.
  virtual void probe(const build_view& build, probe_cursor& cursor) const = 0;

 private:
  join_traits traits_;
};

/// The encoded record in a stored frame, without the hash that precedes it.
inline byte_span payload_after_hash(const std::byte* frame) noexcept {
  return sized_bytes(frame).subspan(word_bytes);
}

/// Presents one stored record at a time as an object, and decodes it if necessary.
template <class T>
class record_viewer {
 public:
  const T& operator()(const std::byte* record) {
    if (record != decoded_) {
      decode_payload(payload_after_hash(record), object_);
      decoded_ = record;
    }
    return object_;
  }

 private:
  T object_{};
  const std::byte* decoded_ = nullptr;
};

template <fixed_size_record T>
class record_viewer<T> {
 public:
  const T& operator()(const std::byte* record) const noexcept {
    return *reinterpret_cast<const T*>(record);
  }
};

}  // namespace outcore::detail
