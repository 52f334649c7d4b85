// The stream that all joins return.
#pragma once

#include <outcore/join/condition/joined.hpp>
#include <outcore/stream/operator_source.hpp>
#include <ranges>
#include <utility>

namespace outcore {

/// What a join of two ranges returns.
template <join_kind Kind, class LeftRange, class RightRange>
using join_stream = stream<
    join_row<Kind, std::ranges::range_value_t<LeftRange>, std::ranges::range_value_t<RightRange>>>;

namespace detail {

template <join_kind Kind, class Left, class Right, class Start,
          class Row = join_row<Kind, Left, Right>>
stream<Row> make_join(stream<Left> left, stream<Right> right, Start start) {
  return make_binary<Row>("a join", std::move(left), std::move(right), std::move(start));
}

}  // namespace detail
}  // namespace outcore
