// The second half of an external sort, on its own: merges sorted runs into fewer runs or one
// stream.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <outcore/record/order.hpp>
#include <outcore/sort/merging/merge_passes.hpp>
#include <outcore/sort/typed/sort_outlet.hpp>
#include <outcore/sort/typed/sort_scheme.hpp>
#include <outcore/spill/page_file.hpp>
#include <outcore/spill/run.hpp>
#include <outcore/stream/operator_source.hpp>
#include <utility>
#include <vector>

namespace outcore {

/// Merges runs through loser trees, on all threads. Of equal records, those of the earlier run come
/// first. The runs must be sorted and belong to this context. Use `outcore::merge` if their order
/// needs checking. If the runs are moved in, their space is reused as they are read. If they are
/// copied in, the originals stay intact.
///
/// A merger holds no memory between calls, and must not outlive its context.
template <record T>
class kway_merger {
 public:
  /// Writes merged runs to the temporary space that the context's operators share.
  template <order_for<T> Order = std::less<>>
  explicit kway_merger(context& ctx, Order order = {})
      : kway_merger(ctx, page_file::shared(ctx), std::move(order)) {}

  /// Writes merged runs to `pages`.
  template <order_for<T> Order = std::less<>>
  kway_merger(context& ctx, const page_file& pages, Order order = {})
      : job_{&ctx, pages.internals(), scheme(detail::resolve_order<T>(std::move(order))).kernel()} {
  }

  /// How many of `runs` one merge would read now: what the budget allows, capped by `max_fan_in`
  /// and by their number, and at least 2.
  [[nodiscard]] std::size_t fan_in(const std::vector<run<T>>& runs) const {
    const std::vector<detail::stored_run> stored = detail::run_access::take_all(runs);
    return detail::fan_in_for(job_, stored);
  }

  /// Makes one pass, which merges each group of `fan_in()` neighbouring runs into one run. A single
  /// run that is left over is not copied. Empty runs are dropped.
  [[nodiscard]] std::vector<run<T>> merge_pass(std::vector<run<T>> runs) const {
    std::vector<detail::stored_run> stored = detail::run_access::take_all(std::move(runs));
    if (stored.size() > 1) {
      detail::sort_job job = job_;
      job.gives_runs = true;
      detail::merge_once(job, stored);
    }
    return detail::run_access::make_all<T>(*job_.ctx, std::move(stored));
  }

  /// All records of `runs` in order, to be read once. `begin()` makes the passes that are still
  /// needed, and the last merge runs as the result is read. The result may outlive the merger.
  [[nodiscard]] stream<T> merge(std::vector<run<T>> runs) const {
    auto start = [job = job_, stored = detail::run_access::take_all(std::move(runs))]() mutable {
      return std::make_shared<detail::sort_outlet<scheme>>(
          job, detail::sorted_parts{std::move(stored), {}});
    };
    return stream<T>(
        std::make_shared<detail::single_pass_source<T>>("a merger's result", std::move(start)));
  }

 private:
  using scheme = detail::plain_scheme<T>;

  detail::sort_job job_;
};

}  // namespace outcore
