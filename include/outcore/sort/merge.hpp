// Merges ranges that are already sorted, and checks that they are.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/sort/typed/range_merger.hpp>
#include <outcore/sort/typed/window_merger.hpp>
#include <ranges>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace outcore {

/// A range of input ranges, such as a `std::vector` of streams or of runs.
template <class Ranges>
concept range_of_inputs = std::ranges::input_range<Ranges> &&
                          std::ranges::input_range<std::ranges::range_reference_t<Ranges>>;

namespace detail {

template <class Ranges>
using merged_value = std::ranges::range_value_t<std::ranges::range_reference_t<Ranges>>;

/// The stream that `merge` returns. Each traversal starts a new merger.
template <class Inputs, class Order, class T = merged_value<Inputs>>
class merge_source final : public stream_source<T> {
  using arguments = merge_arguments<Inputs, Order>;

 public:
  merge_source(context& ctx, Inputs&& inputs, Order order)
      : ctx_(&ctx), arguments_(new arguments{std::forward<Inputs>(inputs), std::move(order)}) {}

  [[nodiscard]] bool is_rereadable() override {
    return std::ranges::all_of(arguments_->inputs,
                               [](auto& input) { return outcore::is_rereadable(input); });
  }

  [[nodiscard]] std::optional<std::uint64_t> size_hint() override {
    std::uint64_t total = 0;
    for (auto& input : arguments_->inputs) {
      const std::optional<std::uint64_t> size = outcore::size_hint(input);
      if (!size) {
        return std::nullopt;
      }
      total += *size;
    }
    return total;
  }

 private:
  [[nodiscard]] std::string name() const override { return "a merge of single-pass ranges"; }

  std::shared_ptr<batch_source<T>> start() override {
    if constexpr (fixed_size_record<T> && has_own_traversal<typename arguments::range> &&
                  std::copy_constructible<Order> &&
                  std::predicate<const Order&, const T&, const T&>) {
      using merger = window_merger<arguments, T>;
      if (const std::size_t capacity = merger::capacity_for(*ctx_, *arguments_, size_hint())) {
        return std::make_shared<merger>(*ctx_, arguments_, capacity);
      }
    }
    return std::make_shared<range_merger<arguments, T>>(*ctx_, arguments_);
  }

  context* ctx_;
  std::shared_ptr<arguments> arguments_;
};

}  // namespace detail

/// The records of all `inputs`, each sorted in `order`, as one sorted sequence. Of equal records,
/// those of the earlier input come first. An input that is out of order is a `format_error` that
/// says where. `inputs` is referenced if it is an lvalue, and otherwise moved in.
///
/// If all inputs can be open at once, they are merged with no temporary file: on all threads if
/// they are files, runs or arrays of fixed-size records, and otherwise on the caller's thread. If
/// there are more than the budget, `max_fan_in` or the limit on file descriptors allows, their
/// records go through a sort instead.
template <range_of_inputs Ranges, class Order = std::less<>>
[[nodiscard]] stream<detail::merged_value<Ranges>> merge(context& ctx, Ranges&& inputs,
                                                         Order order = {}) {
  using value = detail::merged_value<Ranges>;
  if constexpr (!std::ranges::forward_range<Ranges> ||
                !std::is_lvalue_reference_v<std::ranges::range_reference_t<Ranges>>) {
    std::vector<std::ranges::range_value_t<Ranges>> kept;  // A view yields temporary inputs.
    for (auto&& input : inputs) {
      kept.push_back(std::forward<decltype(input)>(input));
    }
    return outcore::merge(ctx, std::move(kept), std::move(order));
  } else if constexpr (detail::check_sortable<value, Order>()) {
    using source = detail::merge_source<Ranges, detail::resolved_order<value, Order>>;
    return stream<value>(std::make_shared<source>(ctx, std::forward<Ranges>(inputs),
                                                  detail::resolve_order<value>(std::move(order))));
  } else {
    return {};
  }
}

}  // namespace outcore
