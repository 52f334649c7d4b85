// Sorts a range of any size.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/record/batch.hpp>
#include <outcore/record/order.hpp>
#include <outcore/sort/typed_ends.hpp>
#include <ranges>
#include <string>
#include <utility>

namespace outcore {
namespace detail {

/// Forms the runs of `input`, and returns the last merge, which has not started. If
/// `another_follows` and this sort has spilled, it leaves all memory to the next one.
template <class Input, class Scheme, class T = typename Scheme::record_type>
std::shared_ptr<batch_source<T>> start_sort(context& ctx, Input& input, const Scheme& scheme,
                                            bool another_follows) {
  sort_inlet<Scheme> inlet(ctx, page_store::shared_by(ctx), scheme, true);
  inlet.push_all(input);

  run_former& former = inlet.former();
  sorted_parts parts = former.finish();
  if (another_follows && !parts.runs.empty()) {
    spill_chunks(former.job(), parts, parts.chunks.size());
  }
  return std::make_shared<sort_outlet<Scheme>>(former.job(), std::move(parts));
}

/// `Input` is a reference for an lvalue, and a value for a range that was moved in.
template <class Input, class Scheme, class T = typename Scheme::record_type>
class sort_source final : public stream_source<T> {
 public:
  sort_source(context& ctx, Input&& input, Scheme scheme)
      : ctx_(&ctx), input_(std::forward<Input>(input)), scheme_(std::move(scheme)) {}

  [[nodiscard]] bool rereadable() override { return is_rereadable(input_); }

  [[nodiscard]] std::optional<std::uint64_t> size_hint() override {
    return outcore::size_hint(input_);
  }

 private:
  [[nodiscard]] std::string name() const override { return "a sort of a single-pass range"; }

  std::shared_ptr<batch_source<T>> start() override {
    return start_sort(*ctx_, input_, scheme_, false);
  }

  context* ctx_;
  Input input_;
  Scheme scheme_;
};

}  // namespace detail

/// The records of `input` in `order`, with equal records in their input order.
///
/// Nothing happens until `begin()`, which reads all of `input`: that is referenced if it is an
/// lvalue, and otherwise moved in. The last merge runs as the result is read. If `input` can be
/// read again, so can the result, by sorting again.
///
/// What fits in the budget is sorted with no file. Beyond that, each page is written and read at
/// most once for each merge pass, and one pass does for about budget² / page_size bytes.
template <std::ranges::input_range Range, class Order = std::less<>>
[[nodiscard]] stream<std::ranges::range_value_t<Range>> stable_sort(context& ctx, Range&& input,
                                                                    Order order = {}) {
  using value = std::ranges::range_value_t<Range>;
  if constexpr (detail::check_sortable<value, Order>()) {
    using scheme = detail::sort_scheme<value, detail::resolved_order<value, Order>>;
    return stream<value>(std::make_shared<detail::sort_source<Range, scheme>>(
        ctx, std::forward<Range>(input), scheme(detail::resolve_order<value>(std::move(order)))));
  } else {
    return {};
  }
}

/// As `stable_sort`, but promises nothing about the order of equal records.
template <std::ranges::input_range Range, class Order = std::less<>>
[[nodiscard]] stream<std::ranges::range_value_t<Range>> sort(context& ctx, Range&& input,
                                                             Order order = {}) {
  return outcore::stable_sort(ctx, std::forward<Range>(input), std::move(order));
}

}  // namespace outcore
