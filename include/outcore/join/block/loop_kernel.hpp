// Tries a predicate on every pair of a build record and a probe record.
//
// The block of build records may be far larger than the CPU cache. So the block is cut into tiles,
// and a whole group of probe records is tried on a tile while the tile is in the cache. The
// innermost loop only writes one flag per pair, so a compiler can vectorise it. Variable-length
// records are decoded once for each tile or group.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <outcore/join/block/join_kernel.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Presents adjacent stored records as an array of objects.
template <class T>
class tile_viewer {
 public:
  /// Returns up to `most` records from `first` on. If the records are large it returns fewer, but
  /// at least one.
  std::span<const T> operator()(const std::byte* first, std::size_t most) {
    if constexpr (fixed_size_record<T>) {
      return {reinterpret_cast<const T*>(first), most};
    } else {
      constexpr std::size_t most_bytes = 2_KiB;
      if (heap_ > 16 * most_bytes) {
        objects_.clear();
        heap_ = 0;
      }

      std::size_t count = 0;
      for (const std::byte* record = first;
           count < most && count_between(first, record) < most_bytes;
           record = framing::frames().end_of(record)) {
        objects_.resize(std::max(objects_.size(), count + 1));
        heap_ += decode_payload(payload_after_hash(record), objects_[count++]);
      }
      return {objects_.data(), count};
    }
  }

 private:
  std::conditional_t<fixed_size_record<T>, std::nullptr_t, std::vector<T>> objects_{};
  std::size_t heap_ = 0;
};

template <class Left, class Right, class Predicate>
class loop_kernel final : public join_kernel {
 public:
  explicit loop_kernel(Predicate predicate)
      : join_kernel({.layouts = {framing::of<Left>(), framing::of<Right>()},
                     .concurrent = std::predicate<const Predicate&, const Left&, const Right&>}),
        predicate_(std::move(predicate)) {}

  /// There is no key, so all records hash alike.
  template <join_side Side, class T>
  static std::uint64_t hash_object(const T& /*record*/) noexcept {
    return null_hash;
  }

  std::span<std::uint64_t> hash(join_side /*side*/, record_range& /*rest*/,
                                std::span<std::uint64_t> /*hashes*/) const override {
    fail<error>("a loop join has no hash table");
  }

  void probe(const build_view& build, probe_cursor& cursor) const override {
    if (build.side == left_side) {
      probe_with<Left, Right>(build, cursor, [this](const Left& in_block, const Right& probing) {
        return static_cast<bool>(std::invoke(predicate_, in_block, probing));
      });
    } else {
      probe_with<Right, Left>(build, cursor, [this](const Right& in_block, const Left& probing) {
        return static_cast<bool>(std::invoke(predicate_, probing, in_block));
      });
    }
  }

 private:
  static constexpr std::size_t tile_size = probe_cursor::least_room;
  static constexpr std::size_t group_size = 16;

  template <class Build, class Probe, class Test>
  static void probe_with(const build_view& build, probe_cursor& cursor, const Test& test) {
    constexpr std::size_t most_tiles = 1U << 12U;
    tile_viewer<Build> view_tile;
    tile_viewer<Probe> view_group;
    std::span<const Probe> group;

    for (std::size_t tiles = 0; tiles < most_tiles && !cursor.done() && cursor.has_room();
         ++tiles) {
      if (cursor.group_size == 0) {
        group = start_group(cursor, view_group);
      } else if (group.empty()) {
        group = view_group(cursor.group[0], cursor.group_size);
      }

      if (cursor.tile == build.count || is_settled(build, cursor)) {
        cursor.end_group(build);
        continue;
      }
      const std::span<const Build> tile = view_tile(build.record(framing::of<Build>(), cursor.tile),
                                                    std::min(tile_size, build.count - cursor.tile));
      for (; cursor.member < group.size() && cursor.has_room(); ++cursor.member) {
        try_on_tile(build, cursor, tile, group[cursor.member], test);
      }
      if (cursor.member == group.size()) {
        cursor.tile += tile.size();
        cursor.member = 0;
      }
    }
  }

  template <class Probe>
  static std::span<const Probe> start_group(probe_cursor& cursor, tile_viewer<Probe>& view) {
    std::size_t size = 0;
    record_range rest = cursor.rest;
    for (; size < group_size && !rest.empty();
         rest.begin = framing::of<Probe>().end_of(rest.begin)) {
      cursor.group[size++] = rest.begin;
    }

    const std::span<const Probe> group = view(cursor.group[0], size);
    cursor.rest.begin = framing::of<Probe>().end_of(cursor.group[group.size() - 1]);
    cursor.group_size = group.size();
    cursor.found = {};
    cursor.tile = 0;
    cursor.member = 0;
    return group;
  }

  /// Whether the group can stop early: the task only asks which probe records have a match, and
  /// every member has one.
  static bool is_settled(const build_view& build, const probe_cursor& cursor) noexcept {
    return !build.wanted.pairs && build.matched == nullptr &&
           std::ranges::all_of(std::span(cursor.found).first(cursor.group_size), std::identity{});
  }

  template <class Build, class Probe, class Test>
  static void try_on_tile(const build_view& build, probe_cursor& cursor,
                          std::span<const Build> tile, const Probe& probing, const Test& test) {
    std::array<std::uint32_t, tile_size> hits;  // NOLINT(*-member-init): written before it is read
    std::uint32_t any = 0;
    const auto try_all = [&](std::size_t count) {
      for (std::size_t index = 0; index < count; ++index) {
        hits[index] = test(tile.data()[index], probing) ? 1 : 0;
        any |= hits[index];
      }
    };
    // GCC vectorises at -O2 only if it knows the number of iterations.
    tile.size() == tile_size ? try_all(tile_size) : try_all(tile.size());

    for (std::size_t index = 0; any != 0 && index < tile.size(); ++index) {
      if (hits[index] != 0) {
        const std::size_t number = cursor.tile + index;
        cursor.note_match(build, number, build.record(framing::of<Build>(), number), cursor.member,
                          false);
      }
    }
  }

  mutable Predicate predicate_;
};

}  // namespace outcore::detail
