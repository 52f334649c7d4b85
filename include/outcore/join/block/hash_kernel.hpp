// Probes a chained hash table, a group of records at a time.
//
// Following one chain to its end would wait for a cache miss at every link, and mispredict the
// branch at the end of the chain. Instead, every record of a group advances by one link per round.
// The cache misses of the group overlap, and both the matches and the records whose chains go on
// are collected without a branch.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <outcore/join/block/join_kernel.hpp>
#include <outcore/join/condition/condition.hpp>
#include <span>
#include <tuple>
#include <utility>

namespace outcore::detail {

template <class Left, class Right, class Condition>
class hash_kernel final : public join_kernel {
  template <join_side Side>
  using record_of = std::conditional_t<Side == left_side, Left, Right>;

 public:
  explicit hash_kernel(Condition condition)
      : join_kernel({.layouts = {framing::of<Left>(), framing::of<Right>()}, .hashes = true}),
        condition_(std::move(condition)) {}

  template <join_side Side>
  [[nodiscard]] std::uint64_t hash_object(const record_of<Side>& record) const {
    const auto& key =
        std::invoke(std::get<Side>(std::tie(condition_.left_key, condition_.right_key)), record);
    if (detail::is_null(key)) {
      return null_hash;
    }

    key_hasher hasher;
    if constexpr (Condition::relation == relation::custom_equal) {
      hasher.put(static_cast<std::uint64_t>(condition_.comparison.hash(detail::value_of(key))),
                 word_bytes);
    } else {
      Condition::template keys<Left, Right>::hash(hasher, detail::value_of(key));
    }
    return hasher.value() | 1U;
  }

  std::span<std::uint64_t> hash(join_side side, record_range& rest,
                                std::span<std::uint64_t> hashes) const override {
    return side == left_side ? hash_some<left_side>(rest, hashes)
                             : hash_some<right_side>(rest, hashes);
  }

  void probe(const build_view& build, probe_cursor& cursor) const override {
    if (build.side == left_side) {
      probe_with<left_side>(build, cursor);
    } else {
      probe_with<right_side>(build, cursor);
    }
  }

 private:
  template <join_side Side>
  static constexpr framing layout = framing::of<record_of<Side>>();

  template <join_side Side>
  [[nodiscard]] std::uint64_t hash_stored(const std::byte* record) const {
    if constexpr (layout<Side>.is_fixed()) {
      return hash_object<Side>(record_viewer<record_of<Side>>()(record));
    } else {
      std::uint64_t stored = 0;
      std::memcpy(&stored, sized_bytes(record).data(), sizeof stored);
      return stored;
    }
  }

  template <join_side Side>
  std::span<std::uint64_t> hash_some(record_range& rest, std::span<std::uint64_t> hashes) const {
    const record_range records = rest;
    const std::byte* record = records.begin;
    std::size_t count = 0;
    for (; count < hashes.size() && record != records.end; record = layout<Side>.end_of(record)) {
      hashes[count++] = hash_stored<Side>(record);
    }
    rest.begin = record;
    return hashes.first(count);
  }

  /// The viewers for the two records that are being compared.
  struct viewers {
    record_viewer<Left> left;
    record_viewer<Right> right;
  };

  /// Whether a pair meets the condition. `may_match` says whether their tags are equal. Plain keys
  /// are compared even if the tags differ, because that is cheaper than a branch. Records that must
  /// be decoded are first compared by their full hashes.
  bool matches(bool may_match, const stored_row& pair, viewers& view) const {
    const auto test = [&] {
      return condition_(view.left(pair[left_side]), view.right(pair[right_side]));
    };
    if constexpr (!fixed_size_record<Left> || !fixed_size_record<Right>) {
      return may_match &&
             hash_stored<left_side>(pair[left_side]) == hash_stored<right_side>(pair[right_side]) &&
             test();
    } else if constexpr (Condition::has_predicate || Condition::relation != relation::equal) {
      return may_match && test();
    } else {
      return static_cast<bool>(static_cast<unsigned>(may_match) & static_cast<unsigned>(test()));
    }
  }

  template <join_side Build>
  void probe_with(const build_view build, probe_cursor& cursor) const {
    constexpr std::size_t most_rounds = 1U << 12U;
    const bool only_pairs = !build.wanted.singles(left_side) && !build.wanted.singles(right_side);
    viewers view;

    for (std::size_t round = 0; round < most_rounds && !cursor.done() && cursor.has_room();
         ++round) {
      if (cursor.group_size == 0) {
        start_group<Build>(build, cursor);
      }
      if (only_pairs) {
        take_one_link<Build, true>(build, cursor, view);
      } else {
        take_one_link<Build, false>(build, cursor, view);
      }
      if (cursor.active_count == 0) {
        cursor.end_group(build);
      }
    }
  }

  template <join_side Build>
  void start_group(const build_view& build, probe_cursor& cursor) const {
    std::array<std::uint64_t, probe_cursor::largest_group> hashes;  // NOLINT(*-member-init)
    const record_range records = cursor.rest;
    const std::byte* record = records.begin;
    const std::size_t most = cursor.most_members();
    std::size_t size = 0;
    for (; size < most && record != records.end; ++size) {
      cursor.group[size] = record;
      hashes[size] = hash_stored<other(Build)>(record);
      __builtin_prefetch(build.bucket(hashes[size]));
      record = layout<other(Build)>.end_of(record);
    }
    cursor.rest.begin = record;
    cursor.group_size = size;
    cursor.found = {};

    std::size_t active = 0;
    for (std::uint32_t member = 0; member < size; ++member) {
      const std::uint32_t first = *build.bucket(hashes[member]);
      cursor.active[active] = member;
      cursor.link[active] = first;
      cursor.tag[member] = build.links.tag(hashes[member]);
      active += static_cast<std::size_t>(first != link_format::none) &
                static_cast<std::size_t>(hashes[member] != null_hash);
    }
    cursor.active_count = active;
  }

  template <join_side Build, bool OnlyPairs>
  void take_one_link(const build_view& build, probe_cursor& cursor, viewers& view) const {
    const std::size_t count = cursor.active_count;
    const link_format links = build.links;
    const auto has_tag = [&](std::size_t slot) {
      return links.tag(cursor.link[slot]) == cursor.tag[cursor.active[slot]];
    };
    for (std::size_t slot = 0; slot < count; ++slot) {
      const std::uint32_t link = cursor.link[slot];
      __builtin_prefetch(build.record(layout<Build>, links.index_if(has_tag(slot), link)));
      __builtin_prefetch(build.next + links.index_if(link >= link_format::more, link));
    }

    stored_row* out = cursor.matches.data() + cursor.match_count;
    std::size_t kept = 0;
    for (std::size_t slot = 0; slot < count; ++slot) {
      const std::uint32_t member = cursor.active[slot];
      const std::uint32_t link = cursor.link[slot];
      const bool may_match = has_tag(slot);
      const std::uint32_t index = links.index_if(may_match, link);
      stored_row pair{};
      pair[Build] = build.record(layout<Build>, index);
      pair[other(Build)] = cursor.group[member];
      const bool hit = matches(may_match, pair, view);

      bool goes_on = link >= link_format::more;
      if constexpr (OnlyPairs) {
        out->front() = pair.front();
        out->back() = pair.back();
        out += hit;
      } else if (hit) {
        goes_on &= cursor.note_match(build, index, pair[Build], member, !Condition::has_predicate);
      }
      cursor.active[kept] = member;
      cursor.link[kept] = build.next[links.index_if(goes_on, link)];
      kept += goes_on;
    }

    cursor.active_count = kept;
    if constexpr (OnlyPairs) {
      cursor.match_count = count_between(cursor.matches.data(), out);
    }
  }

  Condition condition_;
};

}  // namespace outcore::detail
