// Joins the records of all ranks on equal keys.
//
// The usual way sends each record to the home rank of its key's hash, and joins there. Two cases
// need copies instead. If one side is small, every rank gets all of it, and the other side does not
// move. If one key is hot, its records on one side are dealt out to all ranks, and every rank gets
// a copy of its records on the other side.
//
// Copies are a danger to outer joins. Take a right record with a hot key of the left side, in a
// full outer join. A rank that was dealt no left record with that key would report its copy as
// unmatched, although it has partners elsewhere. So unmatched copies are dropped, and the key's
// home rank decides. It gets the right record, and from each rank one left record with that key, as
// a witness that there is a match. For the same reason, a side whose unmatched records are wanted
// is never broadcast.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <outcore/join/grace_hash_join.hpp>
#include <outcore/mpi/join_side.hpp>
#include <outcore/stream/filter.hpp>
#include <ranges>
#include <tuple>
#include <utility>
#include <vector>

namespace outcore {
namespace detail {

/// The library's own streams, runs and files, which a result can share.
template <class Range>
concept record_handle = requires(Range& range) { range.is_stored(); };

template <join_kind Kind, class Left, class Right, class Condition>
class join_across {
 public:
  using row_type = join_row<Kind, Left, Right>;

  join_across(mpi::cluster& cluster, stream<Left> left, bool is_left_borrowed, stream<Right> right,
              bool is_right_borrowed, const Condition& condition)
      : cluster_(&cluster),
        condition_(&condition),
        left_(cluster, std::move(left), is_left_borrowed, condition.left_key, condition.comparison),
        right_(cluster, std::move(right), is_right_borrowed, condition.right_key,
               condition.comparison) {}

  /// If the inputs know their sizes, a small side is found before the large one is stored.
  stream<row_type> start() {
    if (std::optional<stream<row_type>> rows = by_broadcast()) {
      return *rows;
    }
    hot_key_map hot_left = left_.split();
    hot_key_map hot_right = right_.split();
    if (std::optional<stream<row_type>> rows = by_broadcast()) {
      return *rows;
    }

    // A key that is hot on both sides is spread on the side that has more of it. A semi or anti
    // join only asks whether a key is on the right, so it drops that side's repeats and never
    // spreads it.
    constexpr bool has_pairs = yields_pairs(Kind);
    hot_left = can_copy_right || has_witnesses ? hot_left : hot_key_map();
    hot_right = can_copy_left || has_witnesses ? hot_right : hot_key_map();
    std::erase_if(hot_left, [&](const auto& each) {
      return has_pairs && hot_right.contains(each.first) && hot_right[each.first] > each.second;
    });
    std::erase_if(hot_right, [&](const auto& each) { return hot_left.contains(each.first); });

    const joined_parts<Left> left =
        left_.send(hot_left, has_pairs ? hot_right : hot_key_map(),
                   {.sends_witnesses = !can_copy_right, .sends_copies_home = !can_copy_left});
    const joined_parts<Right> right = right_.send(hot_right, hot_left,
                                                  {.sends_witnesses = !can_copy_left,
                                                   .sends_copies_home = !can_copy_right,
                                                   .drops_repeats = !has_pairs && has_witnesses});
    std::vector<stream<row_type>> parts{local_join(left.hashed, right.hashed)};
    if (!hot_left.empty()) {
      parts.push_back(without_unmatched_copies<true>(local_join(left.spread, right.copies)));
    }
    if (!hot_right.empty() && has_pairs) {
      parts.push_back(without_unmatched_copies<false>(local_join(left.copies, right.spread)));
    }
    return concatenated(std::move(parts));
  }

 private:
  using match = typename Condition::template keys<Left, Right>;
  using comparison = decltype(Condition::comparison);

  static constexpr bool can_copy_left = Kind == join_kind::inner || Kind == join_kind::right_outer;
  static constexpr bool can_copy_right = !yields_unmatched_right(Kind);

  /// One record shows that its whole key has a match only if nothing but the keys is compared.
  static constexpr bool has_witnesses =
      Condition::relation == relation::equal && !Condition::has_predicate;

  [[nodiscard]] stream<row_type> local_join(const stream<Left>& left,
                                            const stream<Right>& right) const {
    return outcore::grace_hash_join(cluster_->ctx(), left, right, *condition_,
                                    join_kind_tag<Kind>{});
  }

  template <bool AreCopiesRight>
  [[nodiscard]] stream<row_type> without_unmatched_copies(const stream<row_type>& rows) const {
    if constexpr (yields_pairs(Kind) && !(AreCopiesRight ? can_copy_right : can_copy_left)) {
      return outcore::filter(cluster_->ctx(), rows, [](const row_type& row) {
        return std::get<AreCopiesRight ? 0 : 1>(std::tie(row.left, row.right)).has_value();
      });
    } else {
      return rows;
    }
  }

  /// Joins by broadcasting one side, if all ranks know their sizes and all copies of that side
  /// together are no larger than the other side. Otherwise returns no value.
  std::optional<stream<row_type>> by_broadcast() {
    const std::optional<std::uint64_t> left = left_.records().size_hint();
    const std::optional<std::uint64_t> right = right_.records().size_hint();
    std::array<std::uint64_t, 3> totals{left.value_or(0) * sizeof(Left),
                                        right.value_or(0) * sizeof(Right), left && right ? 0U : 1U};
    cluster_->add_up(totals);
    const auto ranks = static_cast<std::uint64_t>(cluster_->size());
    if (totals[2] == 0 && ranks == 1) {
      return local_join(left_.kept(), right_.kept());
    }
    if (totals[2] == 0 && can_copy_right && totals[1] <= totals[0] / ranks) {
      const stream<Right> copies = right_.broadcast();
      return local_join(left_.kept(), copies);
    }
    if (totals[2] == 0 && can_copy_left && totals[0] <= totals[1] / ranks) {
      const stream<Left> copies = left_.broadcast();
      return local_join(copies, right_.kept());
    }
    return std::nullopt;
  }

  mpi::cluster* cluster_;
  const Condition* condition_;
  side_across<Left, decltype(Condition::left_key), comparison, match> left_;
  side_across<Right, decltype(Condition::right_key), comparison, match> right_;
};

}  // namespace detail

namespace mpi {

/// This rank's part of `outcore::join` on the records of all ranks. `condition` is `on(left_key,
/// right_key)`, perhaps with `where` or `hashed_by`. The rows are on no particular rank, in no
/// particular order. The records are exchanged now, and joined as the result is read.
///
/// A record is sent at most once, unless its side is small or its key is hot on the other side:
/// then it is sent to every rank. docs/mpi.md says when that is so. If the small side is broadcast,
/// the large side stays where it is. If that side is one of the library's streams or files, it may
/// not be read until the result is read. Any other range, such as a vector, is copied to temporary
/// space now.
template <std::ranges::input_range LeftRange, std::ranges::input_range RightRange, class Condition,
          join_kind Kind = join_kind::inner>
[[nodiscard]] join_stream<Kind, LeftRange, RightRange> join(cluster& ranks, LeftRange&& left,
                                                            RightRange&& right,
                                                            const Condition& condition,
                                                            join_kind_tag<Kind> /*kind*/ = {}) {
  using left_record = std::ranges::range_value_t<LeftRange>;
  using right_record = std::ranges::range_value_t<RightRange>;
  constexpr bool can_hash = detail::hashable_condition<Condition, left_record, right_record>;
  static_assert(can_hash,
                "a join across ranks needs equal keys that can be hashed: pass "
                "outcore::on(left_key, right_key)");
  if constexpr (can_hash) {
    return ranks.together([&] {
      return detail::join_across<Kind, left_record, right_record, Condition>(
                 ranks, detail::input_stream(ranks.ctx(), std::forward<LeftRange>(left)),
                 !detail::record_handle<LeftRange>,
                 detail::input_stream(ranks.ctx(), std::forward<RightRange>(right)),
                 !detail::record_handle<RightRange>, condition)
          .start();
    });
  } else {
    return {};
  }
}

}  // namespace mpi
}  // namespace outcore
