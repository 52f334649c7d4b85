// The join for any predicate, and the cross product.
#pragma once

#include <memory>
#include <outcore/join/block/loop_kernel.hpp>
#include <outcore/join/block/typed_join.hpp>
#include <outcore/join/condition/check_join.hpp>
#include <outcore/stream/as_stream.hpp>
#include <ranges>
#include <utility>

namespace outcore {

/// The rows of `left` and `right` for which `predicate(left_record, right_record)` is true, in no
/// particular order. Nothing happens until `begin()`. An lvalue input is referenced, and an rvalue
/// is moved in. A predicate that can be called as const is called from several threads at once.
///
/// Every pair is tried. One side is read in blocks as large as memory; if both sizes are known, it
/// is the side that makes the join cheaper. The other side is read once for each block, from
/// temporary space unless it is a container, a file or a run. A full outer join that needs several
/// blocks does all this twice, the second time with the sides exchanged.
template <std::ranges::input_range LeftRange, std::ranges::input_range RightRange, class Predicate,
          join_kind Kind = join_kind::inner>
[[nodiscard]] join_stream<Kind, LeftRange, RightRange> block_nested_loop_join(
    context& ctx, LeftRange&& left, RightRange&& right, Predicate predicate,
    join_kind_tag<Kind> /*kind*/ = {}) {
  using left_record = std::ranges::range_value_t<LeftRange>;
  using right_record = std::ranges::range_value_t<RightRange>;
  if constexpr (detail::check_join<left_record, right_record, Predicate>()) {
    using kernel = detail::loop_kernel<left_record, right_record, Predicate>;
    return detail::make_block_join<Kind>(ctx,
                                         detail::input_stream(ctx, std::forward<LeftRange>(left)),
                                         detail::input_stream(ctx, std::forward<RightRange>(right)),
                                         std::make_shared<const kernel>(std::move(predicate)));
  } else {
    return {};
  }
}

/// Every pair of a left and a right record, as `block_nested_loop_join` would give them.
template <std::ranges::input_range LeftRange, std::ranges::input_range RightRange,
          join_kind Kind = join_kind::inner>
[[nodiscard]] join_stream<Kind, LeftRange, RightRange> cross_product(
    context& ctx, LeftRange&& left, RightRange&& right, join_kind_tag<Kind> kind = {}) {
  return outcore::block_nested_loop_join(ctx, std::forward<LeftRange>(left),
                                         std::forward<RightRange>(right), detail::no_predicate{},
                                         kind);
}

}  // namespace outcore
