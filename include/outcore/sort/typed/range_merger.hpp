// One traversal of `merge`: a loser tree over the iterators of any ranges.
//
// One comparison with the previous output checks the order of all inputs. A record that is smaller
// than its predecessor in its input is also smaller than the head (the current record) of every
// other input, so it is the very next output.
//
// An open input holds a buffer and its current record, and cannot be made to spill. When there are
// too many inputs, or their records turn out too large, the merge would need a pass through
// temporary space anyway. The remaining records then go through a stable sort, one input after
// another. The sort has little to do, because each input is already in order.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/record/record_batch.hpp>
#include <outcore/sort/slice/loser_tree.hpp>
#include <outcore/sort/typed/sort_inlet.hpp>
#include <ranges>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace outcore::detail {

[[noreturn]] inline void fail_merge_input_out_of_order(std::size_t input, std::uint64_t record) {
  fail<format_error>({"input ", input, " of a merge is out of order: record ", record,
                      " belongs before the one it follows (both count from 0)"});
}

/// How many inputs of this type may be open at once. A forward range is assumed to be in memory.
/// Any other range may need a file descriptor and a few pages of buffer.
template <class Range>
std::size_t most_open_inputs(context& ctx) {
  constexpr std::size_t pages_an_input = 8;
  constexpr std::size_t widest = 128;
  const std::size_t cap = ctx.options().max_fan_in == 0 ? unlimited : ctx.options().max_fan_in;
  if constexpr (std::ranges::forward_range<Range>) {
    return cap;
  }
  const std::size_t pages = ctx.budget().fair_share() / ctx.page_size();
  return std::min({cap, widest, pages / pages_an_input, usable_descriptors() / 4});
}

/// A position in one input, whose current record has an address even if the range computes it.
template <class Range, class T = std::ranges::range_value_t<Range>>
class merge_cursor {
 public:
  /// Whether the range itself holds the records, so that the cursor needs no memory for one.
  static constexpr bool refers = one_of<std::ranges::range_reference_t<Range>, T&, const T&>;

  merge_cursor(memory_budget& budget, Range& range, std::size_t index)
      : iterator_(std::ranges::begin(range)),
        end_(std::ranges::end(range)),
        heap_(budget, 0, "a record of a merge"),
        index_(index) {
    read_head();
  }

  merge_cursor(const merge_cursor&) = delete;
  merge_cursor& operator=(const merge_cursor&) = delete;
  ~merge_cursor() = default;

  /// The current record, or null at the end of the input.
  [[nodiscard]] const T* head() const noexcept { return head_; }

  const T* next() {
    ++iterator_;
    ++position_;
    read_head();
    return head_;
  }

  [[noreturn]] void fail_out_of_order() const { fail_merge_input_out_of_order(index_, position_); }

 private:
  /// Dereferences the iterator only once, because doing so may move the record out of the range.
  void read_head() {
    constexpr std::size_t worth_counting = 256;
    if (iterator_ == end_) {
      head_ = nullptr;
      computed_.reset();
      heap_.resize(0);
    } else if constexpr (refers) {
      head_ = std::addressof(*iterator_);
    } else {
      head_ = std::addressof(computed_.emplace(*iterator_));
      if constexpr (!fixed_size_record<T>) {
        heap_.resize(round_down(heap_of(*head_), worth_counting));
      }
    }
  }

  std::ranges::iterator_t<Range> iterator_;
  std::ranges::sentinel_t<Range> end_;
  const T* head_ = nullptr;
  std::optional<T> computed_;
  memory_reservation heap_;  // The heap memory that `computed_` owns.
  std::size_t index_;
  std::uint64_t position_ = 0;
};

/// What the traversals of a merge share. `Inputs` is a reference if an lvalue was passed.
template <class Inputs, class Order>
struct merge_arguments {
  using range = std::remove_reference_t<std::ranges::range_reference_t<Inputs>>;

  Inputs inputs;
  Order order;
};

template <class Arguments, class T>
class range_merger final : public batch_source<T> {
  using range = typename Arguments::range;
  using order = decltype(Arguments::order);

 public:
  range_merger(context& ctx, std::shared_ptr<Arguments> arguments)
      : ctx_(&ctx),
        arguments_(std::move(arguments)),
        batch_(ctx.budget(), batch_size(ctx), 0),
        previous_(ctx.budget(), typical_record, 0) {
    if (static_cast<std::size_t>(std::ranges::distance(arguments_->inputs)) >
        most_open_inputs<range>(ctx)) {
      return;
    }

    std::vector<const T*> heads;
    for (range& input : arguments_->inputs) {
      if (is_short_of_memory()) {
        return;
      }
      heads.push_back(cursors_.emplace_back(ctx.budget(), input, cursors_.size()).head());
    }
    tournament_.emplace(std::move(heads), std::ref(arguments_->order));
  }

 private:
  static constexpr std::size_t typical_record = 1_KiB;

  /// Whether memory is so short that another large record might leave no room for `sort_the_rest`.
  bool is_short_of_memory() {
    const memory_budget& budget = ctx_->budget();
    constexpr bool costs_nothing =
        std::ranges::forward_range<range> && (merge_cursor<range>::refers || fixed_size_record<T>);
    if (costs_nothing || std::exchange(used_, budget.used()) == budget.used()) {
      return false;
    }
    return budget.obtainable() < budget.limit() / 8 * 5;
  }

  std::span<const T> produce() override {
    ctx_->check_cancelled();
    if (!batch_.records().empty()) {
      remember(batch_.records().back());
    }
    batch_.clear();

    if (tournament_) {
      fill_batch();
    }
    if (tournament_ || !batch_.records().empty()) {
      return batch_.records();
    }
    if (!sorted_) {
      sorted_ = sort_the_rest();
    }
    return sorted_->next();
  }

  void remember(const T& record) {
    previous_.clear();
    previous_.add_copy(record);
  }

  void check_order(const merge_cursor<range>& cursor, const T& record, std::span<const T> before) {
    if (!before.empty() && std::invoke(arguments_->order, record, before.back())) {
      cursor.fail_out_of_order();
    }
  }

  /// Merges records into `batch_`. If memory runs short, it drops the tournament, and `produce`
  /// sorts the remaining records instead.
  void fill_batch() {
    while (!batch_.full() && tournament_->smallest() != nullptr) {
      merge_cursor<range>& cursor = cursors_[tournament_->winner()];
      check_order(cursor, *tournament_->smallest(),
                  batch_.records().empty() ? previous_.records() : batch_.records());
      batch_.add_copy(*tournament_->smallest());
      tournament_->replace(cursor.next());

      if (!fixed_size_record<T> && is_short_of_memory()) {
        tournament_.reset();
        return;
      }
    }
  }

  std::shared_ptr<batch_source<T>> sort_the_rest() {
    using scheme = sort_scheme<T, decltype(shared_order())>;
    sort_inlet<scheme> inlet(*ctx_, scheme(shared_order()));

    for (merge_cursor<range>& cursor : cursors_) {
      if (const T* head = cursor.head()) {
        check_order(cursor, *head, previous_.records());
      }
    }

    std::size_t index = 0;
    for (range& input : arguments_->inputs) {
      merge_cursor<range>& cursor =
          cursors_.empty() ? cursors_.emplace_back(ctx_->budget(), input, index) : cursors_.front();
      previous_.clear();
      for (const T* head = cursor.head(); head != nullptr; head = cursor.next()) {
        check_order(cursor, *head, previous_.records());
        inlet.push(*head);
        remember(*head);
      }
      cursors_.pop_front();
      ++index;
    }
    previous_.clear();
    return inlet.finish();
  }

  /// A copy of the order, or for one that cannot be copied, a comparator that shares it.
  [[nodiscard]] auto shared_order() const {
    if constexpr (std::copy_constructible<order>) {
      return arguments_->order;
    } else {
      return [shared = arguments_](const T& left, const T& right) mutable {
        return std::invoke(shared->order, left, right);
      };
    }
  }

  context* ctx_;
  std::shared_ptr<Arguments> arguments_;
  record_batch<T> batch_;
  record_batch<T> previous_;  // The last record before the batch.
  std::size_t used_ = 0;      // The budget's `used()` at the last check for shortage.
  std::deque<merge_cursor<range>> cursors_;
  std::optional<head_tournament<T, std::reference_wrapper<order>>> tournament_;
  std::shared_ptr<batch_source<T>> sorted_;
};

}  // namespace outcore::detail
