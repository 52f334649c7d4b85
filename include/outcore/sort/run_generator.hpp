// The first half of an external sort, on its own: turns records into sorted runs.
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

/// Sorts as many records at a time as fit in the budget, and writes them to a page file as one run.
/// It uses memory and reports failures as `sorter` does. It must not outlive its context.
///
/// The runs hold only the records, with no normalised keys. Variable-length records must therefore
/// be decoded to be compared, which is slower than in `sort`. Strings in their default order are
/// the exception.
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

  /// Copies `records`. Fixed-size records are copied in bulk.
  void push_batch(std::span<const T> records) { inlet_.push_batch(records); }

  /// For the library's own use: copies all of `input`, which several threads may read at once.
  template <class Input>
  void push_all(Input& input) {
    inlet_.push_all(input);
  }

  /// Writes the last run, and returns all runs in the order of the input. Each is sorted stably.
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
