// The first half of an external sort, on its own: records in, sorted runs out.
#pragma once

#include <functional>
#include <memory>
#include <outcore/record/order.hpp>
#include <outcore/sort/merging/merge_passes.hpp>
#include <outcore/sort/typed/sort_inlet.hpp>
#include <outcore/spill/page_file.hpp>
#include <outcore/spill/run.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore {

/// Sorts a budget's worth of records at a time, and writes each lot to a page file as a run. Memory
/// and failures are as for `sorter`. It must not outlive its context.
///
/// Its runs are ordinary ones that hold no keys. So variable-length records, other than strings in
/// their own order, are decoded to be compared, which is slower than in `sort`.
template <record T>
class run_generator {
 public:
  /// Writes to the temporary space that the context's operators share.
  template <order_for<T> Order = std::less<>>
  explicit run_generator(context& ctx, Order order = {})
      : run_generator(ctx, page_file::shared(ctx), std::move(order)) {}

  /// Writes to `pages`.
  template <order_for<T> Order = std::less<>>
  run_generator(context& ctx, const page_file& pages, Order order = {})
      : inlet_(ctx, pages.internals(),
               detail::plain_scheme<T>(detail::resolve_order<T>(std::move(order)))) {}

  /// Copies `record`. Amortised constant time.
  void push(const T& record) { inlet_.push(record); }

  /// Copies `records`; fixed-size ones in one go.
  void push_batch(std::span<const T> records) { inlet_.push_batch(records); }

  /// Writes the last run, and returns all of them in the order of the input. Each is sorted stably.
  /// Any further call throws `usage_error`.
  [[nodiscard]] std::vector<run<T>> finish() {
    const std::unique_ptr<detail::run_former> former = inlet_.release();
    detail::sorted_parts parts = former->finish();
    detail::spill_chunks(former->job(), parts, parts.chunks.size());
    return detail::run_access::make_all<T>(*former->job().ctx, std::move(parts.runs));
  }

 private:
  detail::sort_inlet<detail::plain_scheme<T>> inlet_;
};

}  // namespace outcore
