// The library's joins, on keyed rows, with the kind chosen at run time.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <outcore/join/block/hash_kernel.hpp>
#include <outcore/join/block/loop_kernel.hpp>
#include <outcore/join/sort_merge_join.hpp>
#include <outcore/query/execute/joined_rows.hpp>
#include <utility>

namespace outcore::detail {

template <template <class, class, class> class Kernel, class Condition>
stream<row> join_by_blocks(context& ctx, const row_join& settings, Condition condition,
                           const stream<keyed_row>& left, const stream<keyed_row>& right) {
  auto start = [&ctx, settings,
                kernel = std::make_shared<const Kernel<keyed_row, keyed_row, Condition>>(std::move(
                    condition))](const stream<keyed_row>& first, const stream<keyed_row>& second) {
    return std::make_shared<row_join_outlet>(ctx, settings, kernel, first, second);
  };
  return make_binary<row>("a join", left, right, std::move(start));
}

/// `merge(kind)` starts the join. The kinds that yield pairs are one outer join, `widest`, of which
/// they drop some rows.
template <class Merge, class Widest>
stream<row> join_by_merging(context& ctx, const row_join& settings, const Merge& merge,
                            Widest widest) {
  if (!yields_pairs(settings.kind)) {
    return map_records<row>(
        ctx, settings.kind == join_kind::semi ? merge(semi) : merge(anti),
        [settings](const keyed_row& record, const auto& emit) {
          emit([&](row& result) { joined_row(settings, cells_of(record), {}).overwrite(result); });
        });
  }
  return map_records<row>(ctx, merge(widest), [settings](const auto& pair, const auto& emit) {
    const side_cells left = cells_of(pair.left);
    const side_cells right = cells_of(pair.right);
    if ((left || yields_unmatched_right(settings.kind)) &&
        (right || yields_unmatched_left(settings.kind))) {
      emit([&](row& result) { joined_row(settings, left, right).overwrite(result); });
    }
  });
}

template <template <join_kind, class, class, class> class Algorithm, class Rule, class Widest>
stream<row> join_sorted_rows(context& ctx, const row_join& settings, const Rule& rule,
                             const std::array<stream<keyed_row>, 2>& inputs, Widest widest) {
  const auto merge = [&]<join_kind Kind>(join_kind_tag<Kind> /*kind*/) {
    return join_sorted<Algorithm, Kind>(ctx, inputs[0], inputs[1], rule);
  };
  return join_by_merging(ctx, settings, merge, widest);
}

inline stream<row> merge_rows(context& ctx, const row_join& settings,
                              const std::array<stream<keyed_row>, 2>& inputs) {
  if (settings.shape != merge_shape::plain) {
    const row_rule rule{settings.shape, settings.further};
    return settings.shape == merge_shape::as_of
               ? join_sorted_rows<as_of_join>(ctx, settings, rule, inputs, left_outer)
               : join_sorted_rows<interval_join>(ctx, settings, rule, inputs, full_outer);
  }
  const auto merge_on = [&](auto comparison) {
    const auto condition = on(key_of_row{}, comparison, key_of_row{}).where(settings.further);
    return join_sorted_rows<merge_join>(ctx, settings, condition, inputs, full_outer);
  };
  return settings.keys_are_equal ? merge_on(std::equal_to<>{}) : merge_on(std::less<>{});
}

/// Each row has the left cells, and then the right ones.
inline stream<row> join_rows(context& ctx, const row_join& settings, const stream<keyed_row>& left,
                             const stream<keyed_row>& right) {
  if (settings.algorithm == join_algorithm::sort_merge) {
    return merge_rows(ctx, settings, {left, right});
  }

  // With no predicate, a semi or anti join can stop at the first match of a frequent key.
  const auto equal = on(key_of_row{}, key_of_row{});
  if (settings.algorithm == join_algorithm::block_nested_loop) {
    return join_by_blocks<loop_kernel>(ctx, settings, equal.where(settings.further), left, right);
  }
  return settings.further.kinds.empty()
             ? join_by_blocks<hash_kernel>(ctx, settings, equal, left, right)
             : join_by_blocks<hash_kernel>(ctx, settings, equal.where(settings.further), left,
                                           right);
}

}  // namespace outcore::detail
