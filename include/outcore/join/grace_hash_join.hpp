// The join for equal keys.
#pragma once

#include <memory>
#include <outcore/join/block/hash_kernel.hpp>
#include <outcore/join/block/typed_join.hpp>
#include <outcore/join/condition/check_join.hpp>
#include <outcore/stream/as_stream.hpp>
#include <ranges>
#include <utility>

namespace outcore {
namespace detail {

template <class Condition, class Left, class Right>
concept hashable_condition =
    is_key_condition<Condition> &&
    (Condition::relation == relation::custom_equal ||
     (Condition::relation == relation::equal && Condition::template keys<Left, Right>::hashable));

}  // namespace detail

/// The rows of `left` and `right` whose keys are equal, in no particular order. Nothing happens
/// until `begin()`. An lvalue input is referenced, and an rvalue is moved in.
///
/// If either side fits in memory with its hash table, there is no I/O. If neither size is known,
/// the smaller side must fit in about half of memory for that. Otherwise both sides are
/// partitioned: one part is joined at once, and the rest is written and read once, or more often if
/// a partition is still too large. A partition that hashing cannot split is joined block by block.
/// All threads take part.
template <std::ranges::input_range LeftRange, std::ranges::input_range RightRange, class Condition,
          join_kind Kind = join_kind::inner>
[[nodiscard]] join_stream<Kind, LeftRange, RightRange> grace_hash_join(
    context& ctx, LeftRange&& left, RightRange&& right, Condition condition,
    join_kind_tag<Kind> /*kind*/ = {}) {
  using left_record = std::ranges::range_value_t<LeftRange>;
  using right_record = std::ranges::range_value_t<RightRange>;
  if constexpr (!detail::check_join<left_record, right_record, Condition>()) {
    return {};
  } else if constexpr (detail::hashable_condition<Condition, left_record, right_record>) {
    using kernel = detail::hash_kernel<left_record, right_record, Condition>;
    return detail::make_block_join<Kind>(ctx,
                                         detail::input_stream(ctx, std::forward<LeftRange>(left)),
                                         detail::input_stream(ctx, std::forward<RightRange>(right)),
                                         std::make_shared<const kernel>(std::move(condition)));
  } else {
    static_assert(detail::hashable_condition<Condition, left_record, right_record>,
                  "a hash join needs outcore::on(left_key, right_key) with keys that can be "
                  "hashed: specialise std::hash, add .hashed_by(hash), or use outcore::join");
    return {};
  }
}

}  // namespace outcore
