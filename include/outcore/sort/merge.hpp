// Merges ranges that are already sorted, and checks that they are.
//
// A record that is smaller than the one before it in its input is smaller than every other head
// too, so it wins at once. One comparison with the previous output therefore checks all inputs.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/record/record_batch.hpp>
#include <outcore/sort/loser_tree.hpp>
#include <outcore/sort/sorter.hpp>
#include <ranges>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace outcore {

/// A container of input ranges, such as a `std::vector` of streams or of runs.
template <class Ranges>
concept range_of_inputs = std::ranges::forward_range<Ranges> &&
                          std::is_lvalue_reference_v<std::ranges::range_reference_t<Ranges>> &&
                          std::ranges::input_range<std::ranges::range_reference_t<Ranges>>;

namespace detail {

template <class Ranges>
using merged_value = std::ranges::range_value_t<std::ranges::range_reference_t<Ranges>>;

/// A position in one input, whose current record has an address even if the range computes it.
template <class Range, class T = std::ranges::range_value_t<Range>>
class merge_cursor {
 public:
  merge_cursor(Range& range, std::size_t index)
      : iterator_(std::ranges::begin(range)), end_(std::ranges::end(range)), index_(index) {}

  /// Null at the end.
  const T* head() {
    if (iterator_ == end_) {
      return nullptr;
    }
    if constexpr (one_of<std::ranges::range_reference_t<Range>, T&, const T&>) {
      return std::addressof(*iterator_);
    } else {
      return std::addressof(computed_.emplace(*iterator_));
    }
  }

  const T* next() {
    ++iterator_;
    ++position_;
    return head();
  }

  [[noreturn]] void fail_out_of_order() const {
    fail<format_error>("input " + std::to_string(index_) + " of a merge is out of order: record " +
                       std::to_string(position_) +
                       " belongs before the one it follows (both count from 0)");
  }

 private:
  std::ranges::iterator_t<Range> iterator_;
  std::ranges::sentinel_t<Range> end_;
  std::optional<T> computed_;
  std::size_t index_;
  std::uint64_t position_ = 0;
};

/// What the traversals of a merge share. `Inputs` is a reference for an lvalue.
template <class Inputs, class Order>
struct merge_arguments {
  using range = std::remove_reference_t<std::ranges::range_reference_t<Inputs>>;

  Inputs inputs;
  Order order;
};

/// Reads all inputs at once.
template <class Arguments, class T>
class streaming_merge final : public batch_source<T> {
 public:
  streaming_merge(context& ctx, std::shared_ptr<Arguments> arguments)
      : ctx_(&ctx),
        arguments_(std::move(arguments)),
        batch_(ctx.budget(), std::min(stream_buffer_size(ctx), decoded_batch_bytes), 0),
        tournament_(open_inputs(), std::ref(arguments_->order)) {}

 private:
  std::vector<const T*> open_inputs() {
    std::vector<const T*> heads;
    for (auto& input : arguments_->inputs) {
      heads.push_back(cursors_.emplace_back(input, cursors_.size()).head());
    }
    return heads;
  }

  std::span<const T> produce() override {
    ctx_->check_cancelled();
    if (!batch_.records().empty()) {
      last_of_batch_.emplace(batch_.records().back());
    }
    batch_.clear();

    const T* previous = last_of_batch_ ? std::addressof(*last_of_batch_) : nullptr;
    while (!batch_.full() && tournament_.smallest() != nullptr) {
      auto& cursor = cursors_[tournament_.winner()];
      if (previous != nullptr &&
          std::invoke(arguments_->order, *tournament_.smallest(), *previous)) {
        cursor.fail_out_of_order();
      }
      batch_.add_copy(*tournament_.smallest());
      previous = std::addressof(batch_.records().back());
      tournament_.replace(cursor.next());
    }
    return batch_.records();
  }

  context* ctx_;
  std::shared_ptr<Arguments> arguments_;
  record_batch<T> batch_;
  std::optional<T> last_of_batch_;
  std::deque<merge_cursor<typename Arguments::range>> cursors_;
  head_tournament<T, std::reference_wrapper<decltype(Arguments::order)>> tournament_;
};

template <class Inputs, class Order, class T = merged_value<Inputs>>
class merge_source final : public stream_source<T> {
  using arguments = merge_arguments<Inputs, Order>;

 public:
  merge_source(context& ctx, Inputs&& inputs, Order order)
      : ctx_(&ctx), arguments_(new arguments{std::forward<Inputs>(inputs), std::move(order)}) {}

  [[nodiscard]] bool rereadable() override {
    return std::ranges::all_of(arguments_->inputs,
                               [](auto& input) { return is_rereadable(input); });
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

  /// A range in memory costs nothing to open. Any other may take a descriptor and a few pages.
  [[nodiscard]] std::size_t most_open_inputs() const {
    constexpr std::size_t pages_an_input = 8;
    constexpr std::size_t widest = 128;
    const std::size_t cap =
        ctx_->options().max_fan_in == 0 ? unlimited : ctx_->options().max_fan_in;
    if constexpr (std::ranges::forward_range<typename arguments::range>) {
      return cap;
    }
    const std::size_t pages = ctx_->budget().fair_share() / ctx_->page_size();
    return std::min({cap, widest, pages / pages_an_input, usable_descriptors() / 4});
  }

  std::shared_ptr<batch_source<T>> start() override {
    const auto count = static_cast<std::size_t>(std::ranges::distance(arguments_->inputs));
    if (count <= most_open_inputs()) {
      return std::make_shared<streaming_merge<arguments, T>>(*ctx_, arguments_);
    }
    return sort_one_by_one();
  }

  /// Too many inputs to open at once would need a pass through temporary space anyway. A stable
  /// sort makes that pass with one input open, and has little to do on sorted stretches.
  std::shared_ptr<batch_source<T>> sort_one_by_one() {
    auto order = shared_order();
    using scheme = sort_scheme<T, decltype(order)>;
    sort_inlet<scheme> inlet(*ctx_, page_store::shared_by(*ctx_), scheme(std::move(order)), true);
    inlet.former().expect(size_hint());

    std::size_t index = 0;
    for (auto& input : arguments_->inputs) {
      merge_cursor<typename arguments::range> cursor(input, index++);
      std::optional<T> previous;
      for (const T* head = cursor.head(); head != nullptr; head = cursor.next()) {
        if (previous && std::invoke(arguments_->order, *head, *previous)) {
          cursor.fail_out_of_order();
        }
        inlet.push(*head);
        previous.emplace(*head);
      }
    }
    return std::make_shared<sort_outlet<scheme>>(inlet.former().job(), inlet.former().finish());
  }

  /// A copy of the order, or for one that cannot be copied, a comparator that shares it.
  [[nodiscard]] auto shared_order() const {
    if constexpr (std::copy_constructible<Order>) {
      return arguments_->order;
    } else {
      return [shared = arguments_](const T& left, const T& right) mutable {
        return std::invoke(shared->order, left, right);
      };
    }
  }

  context* ctx_;
  std::shared_ptr<arguments> arguments_;
};

}  // namespace detail

/// The records of all `inputs`, each sorted in `order`, as one sorted sequence. Of equal records,
/// those of the earlier input come first. An input that is out of order is a `format_error` that
/// says where. `inputs` is referenced if it is an lvalue, and otherwise moved in.
///
/// Inputs that can all be open at once are streamed, on the caller's thread and with no temporary
/// file. More than the budget, `max_fan_in` or the descriptor limit allow go through a sort.
template <range_of_inputs Ranges, class Order = std::less<>>
  requires std::copy_constructible<detail::merged_value<Ranges>>
[[nodiscard]] stream<detail::merged_value<Ranges>> merge(context& ctx, Ranges&& inputs,
                                                         Order order = {}) {
  using value = detail::merged_value<Ranges>;
  if constexpr (detail::check_sortable<value, Order>()) {
    using source = detail::merge_source<Ranges, detail::resolved_order<value, Order>>;
    return stream<value>(std::make_shared<source>(ctx, std::forward<Ranges>(inputs),
                                                  detail::resolve_order<value>(std::move(order))));
  } else {
    return {};
  }
}

}  // namespace outcore
