// Joins two inputs that are in key order.
//
// For every comparison, the right records that a left record matches are a contiguous stretch, and
// both ends of it only move forward as the left key grows:
//
//     left == right   the equal keys          left < right    all greater keys
//     band            the nearby keys         left > right    all smaller keys
//
// So one algorithm serves all comparisons. It keeps that stretch in a window: a right record is
// admitted at the back when the left key has reached it, and retired at the front when the left key
// has passed it. Every record in the window is a match, so the cost is the size of the inputs plus
// the output. For `!=` the window is the whole right side, and a scan jumps over the equal keys.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <outcore/join/condition/condition.hpp>
#include <outcore/join/output/row_batch.hpp>
#include <outcore/sort/sorted_input.hpp>
#include <outcore/spill/record_window.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

template <join_kind Kind, class Left, class Right, class Condition>
class merge_join final : public batch_source<join_row<Kind, Left, Right>> {
  using row = join_row<Kind, Left, Right>;
  using keys = typename Condition::template keys<Left, Right>;
  static constexpr relation wanted = Condition::relation;
  static constexpr bool keeps_right = yields_unmatched_right(Kind);

 public:
  merge_join(context& ctx, std::shared_ptr<const Condition> condition, sorted_source<Left> left,
             sorted_source<Right> right)
      : ctx_(&ctx),
        condition_(std::move(condition)),
        rows_(ctx),
        window_(ctx),
        left_(std::move(left)),
        right_(std::move(right)) {}

 private:
  std::span<const row> produce() override {
    rows_.clear();
    window_.check();
    while (!rows_.full() && !left_.ended()) {
      if (join_current_left()) {
        ++left_.next;
      }
    }
    if (left_.ended()) {
      finish_right();
    }
    return rows_.rows();
  }

  /// Emits the rows of the current left record. Returns false if the batch filled up first; the
  /// next call then resumes where this one stopped.
  bool join_current_left() {
    const Left& left = *left_.next;
    if (!is_scanning_) {
      const auto& key = std::invoke(condition_->left_key, left);
      if (detail::is_null(key)) {
        scan_ = window_.end();
      } else if (slide_window(detail::value_of(key))) {
        scan_ = window_.begin();
      } else {
        return false;
      }
      found_ = false;
    }

    is_scanning_ = !scan_window(left);
    if (!is_scanning_ &&
        (Kind == join_kind::semi ? found_ : yields_unmatched_left(Kind) && !found_)) {
      add_row(rows_, &left, nullptr);
    }
    return !is_scanning_;
  }

  /// Tries `left` against the window from `scan_` on. Returns true if the scan is complete and the
  /// batch has room for another row.
  bool scan_window(const Left& left) {
    for (; !rows_.full(); scan_ = window_.after(scan_)) {
      if (wanted == relation::not_equal && scan_ == equal_begin_) {
        scan_ = equal_end_;
      }
      if (scan_ == window_.end()) {
        return true;
      }
      if (++steps_ % steps_between_checks == 0) [[unlikely]] {
        ctx_->check_cancelled();
      }

      const Right& right = window_.at(scan_);
      if (condition_->predicate(left, right)) {
        found_ = true;
        if constexpr (!yields_pairs(Kind)) {
          return true;
        }
        add_row(rows_, &left, &right);
        if constexpr (keeps_right) {
          window_.mark(scan_);
        }
      }
    }
    return false;
  }

  /// Whether a right key is too small for this left key, and so for all later ones.
  template <class Key>
  [[nodiscard]] bool is_passed(const Key& key, const Right& right) const {
    if constexpr (wanted == relation::band) {
      return keys::exceeds(key, detail::value_of(std::invoke(condition_->right_key, right)),
                           condition_->comparison.distance);
    } else if constexpr (wanted == relation::equal || wanted == relation::less_equal) {
      return compare(key, right) > 0;
    } else {
      return wanted == relation::less && compare(key, right) >= 0;
    }
  }

  /// Whether this left key has reached a right record, that is, the right key is not too large for
  /// it.
  template <class Key>
  [[nodiscard]] bool is_reached(const Key& key, const Right& right) const {
    if constexpr (wanted == relation::band) {
      return !keys::exceeds(detail::value_of(std::invoke(condition_->right_key, right)), key,
                            condition_->comparison.distance);
    } else if constexpr (wanted == relation::equal || wanted == relation::greater_equal) {
      return compare(key, right) >= 0;
    } else {
      return wanted != relation::greater || compare(key, right) > 0;
    }
  }

  template <class Key>
  [[nodiscard]] int compare(const Key& key, const Right& right) const {
    return keys::compare(key, detail::value_of(std::invoke(condition_->right_key, right)));
  }

  /// Moves the window to the right records that match the left key `key`. Returns false if the
  /// batch filled up first.
  template <class Key>
  bool slide_window(const Key& key) {
    while (!window_.empty() && is_passed(key, window_.at(window_.begin()))) {
      if (!retire_front()) {
        return false;
      }
    }

    for (; !right_.ended(); ++right_.next) {
      const Right& right = *right_.next;
      if (detail::is_null(std::invoke(condition_->right_key, right)) || is_passed(key, right)) {
        if (!emit_unmatched(right)) {
          return false;
        }
      } else if (is_reached(key, right)) {
        window_.push_back(right);
      } else {
        break;
      }
    }

    if constexpr (wanted == relation::not_equal) {
      equal_begin_ = skip_while(std::max(equal_begin_, window_.begin()), key, 1);
      equal_end_ = skip_while(std::max(equal_begin_, equal_end_), key, 0);
    }
    return true;
  }

  /// The first place from `place` on where `compare(key, record) < least`, or the end of the
  /// window.
  template <class Key>
  window_place skip_while(window_place place, const Key& key, int least) {
    while (place != window_.end() && compare(key, window_.at(place)) >= least) {
      place = window_.after(place);
    }
    return place;
  }

  /// Emits an unmatched right record, if this kind of join yields those. Returns false, and does
  /// nothing, if the batch has no room for the row.
  bool emit_unmatched(const Right& right) {
    if constexpr (keeps_right) {
      if (rows_.full()) {
        return false;
      }
      add_row(rows_, nullptr, &right);
    }
    return true;
  }

  /// Pops the window's first record, and passes it to `emit_unmatched` if it never matched. Returns
  /// false, and does nothing, if the batch has no room for the row.
  bool retire_front() {
    const window_place front = window_.begin();
    if (keeps_right && !window_.is_marked(front) && !emit_unmatched(window_.at(front))) {
      return false;
    }
    window_.pop_front();
    return true;
  }

  void finish_right() {
    if constexpr (keeps_right) {
      while (!window_.empty() && retire_front()) {
      }
      while (window_.empty() && !right_.ended() && emit_unmatched(*right_.next)) {
        ++right_.next;
      }
    } else {
      right_.skip_the_rest();
    }
  }

  static constexpr std::size_t steps_between_checks = 1U << 16U;

  context* ctx_;
  std::shared_ptr<const Condition> condition_;
  row_batch<Kind, Left, Right> rows_;
  record_window<Right> window_;
  sorted_input<Left> left_;
  sorted_input<Right> right_;

  bool is_scanning_ = false;
  bool found_ = false;
  window_place scan_;
  window_place equal_begin_;  // For `!=`: the records whose keys equal the left key.
  window_place equal_end_;
  std::size_t steps_ = 0;
};

}  // namespace outcore::detail
