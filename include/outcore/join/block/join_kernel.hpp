// The boundary between the two halves of the hash and loop joins.
//
// As in the sort, what to load, partition and spill does not depend on the record types. The kernel
// behind this interface knows them. It hashes stored records, and finds the matches between a block
// in memory and some probe records, as pairs of addresses.
//
// A fixed-size record is stored as it is. Any other is a frame that starts with its key's hash.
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

/// Indexes whatever a join has one of for each input.
using join_side = std::size_t;
inline constexpr join_side left_side = 0;
inline constexpr join_side right_side = 1;

constexpr join_side other(join_side side) noexcept {
  return 1 - side;
}

/// The hash of a key that matches nothing. No other key has it.
inline constexpr std::uint64_t null_hash = 0;

/// The stored records of one row, by side. One that is not part of the row is null.
using stored_row = std::array<const std::byte*, 2>;

/// The rows that some part of a join is to produce.
struct wanted_rows {
  bool pairs = false;
  std::array<bool, 2> unmatched{};
  std::array<bool, 2> matched{};  // Each record once.

  /// Whether records of `side` appear on their own, which depends on all of the other side.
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

/// A link of a hash chain is 32 bits: the number of a record, a flag if another link follows it,
/// and in the bits that are left, some of its hash. So a probe seldom touches a record that does
/// not match, and never the end of a chain. Each of those would be a cache miss.
struct link_format {
  static constexpr std::uint32_t none = std::numeric_limits<std::uint32_t>::max();
  static constexpr std::uint32_t more = 1U << 31U;

  std::uint32_t index_mask = 0;  // No record has the number that is all of these bits.

  [[nodiscard]] std::uint32_t tag(std::uint64_t hash) const noexcept {
    return static_cast<std::uint32_t>(hash) & ~index_mask & ~more;
  }

  [[nodiscard]] std::uint32_t link(std::uint32_t index, std::uint64_t hash,
                                   std::uint32_t next) const noexcept {
    return index | tag(hash) | (more & -static_cast<std::uint32_t>(next != none));
  }

  /// The link's record if `is_needed`, else record 0, which is in the cache.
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
  std::size_t* offsets = nullptr;    // For frames.
  std::uint8_t* matched = nullptr;   // If singles of this side are wanted. Shared by the threads.
  std::uint32_t* buckets = nullptr;  // The first link of each chain.
  std::uint32_t* next = nullptr;     // The link after each record.
  std::size_t bucket_count = 0;
  link_format links{};
  std::size_t* matched_count = nullptr;  // How many flags are set, as far as it has been told.

  /// Whether the only question was which build records have a match, and all do.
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

/// How far one thread has come with its probe records. It works on a group of them at a time.
struct probe_cursor {
  /// The last links of a group's chains are few, and each waits for memory in full. A large group
  /// spreads that cost thin.
  static constexpr std::size_t largest_group = 512;

  /// The least room for matches that a kernel is given: half of the smallest buffer.
  static constexpr std::size_t least_room = 128;

  record_range rest;  // Not yet in a group.
  std::size_t group_size = 0;
  std::array<const std::byte*, largest_group> group{};
  std::array<bool, largest_group> found{};

  // The hash kernel's place: the members whose chains go on, and where.
  std::size_t active_count = 0;
  std::array<std::uint32_t, largest_group> active{};
  std::array<std::uint32_t, largest_group> link{};
  std::array<std::uint32_t, largest_group> tag{};  // By member.

  // The loop kernel's place: the first build record of the tile, and the next member to try on it.
  std::size_t tile = 0;
  std::size_t member = 0;

  std::span<stored_row> matches;
  std::size_t match_count = 0;
  std::size_t newly_matched = 0;  // Flags that were set since the last group ended.

  [[nodiscard]] bool done() const noexcept { return group_size == 0 && rest.empty(); }

  /// A step emits up to a match and a single for each member.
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

  /// Notes that a member matches a build record. Returns whether its other matches matter. With
  /// `keys_decide`, whoever first matched this record goes on to all others that this member would.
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

  /// Emits the members that are wanted on their own. Drops the other records if none can matter.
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

  /// Takes records from `rest` until `hashes` is full, and returns those that it filled.
  virtual std::span<std::uint64_t> hash(join_side side, record_range& rest,
                                        std::span<std::uint64_t> hashes) const = 0;

  /// Goes on until the cursor is done or has no room, or for some milliseconds.
  virtual void probe(const build_view& build, probe_cursor& cursor) const = 0;

 private:
  join_traits traits_;
};

/// The payload of a stored frame.
inline byte_span payload_after_hash(const std::byte* frame) noexcept {
  return sized_bytes(frame).subspan(word_bytes);
}

/// Shows one stored record at a time as an object.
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
