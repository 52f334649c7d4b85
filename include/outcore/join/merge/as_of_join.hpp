// Joins each left record with one right record near its time. Both inputs are in the order of their
// keys and then of their times.
//
// The right input is read up to the left record's time. The candidates are then the last record
// that was passed and the next one, so the join needs no window. A strict join must skip the
// records at the left time, yet a later left record may want the last of them. So two records are
// remembered: the last that is earlier than the left record, and the last that is at its time.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <outcore/join/condition/as_of.hpp>
#include <outcore/join/output/row_batch.hpp>
#include <outcore/sort/sorted_input.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

/// A `Rule` has the members of `as_of_rule`.
template <join_kind Kind, class Left, class Right, class Rule>
class as_of_join final : public batch_source<join_row<Kind, Left, Right>> {
  static_assert(
      !yields_unmatched_right(Kind),
      "an as-of join is inner, left_outer, semi or anti: to keep the unmatched records of "
      "the other input, exchange the inputs");

 public:
  as_of_join(context& ctx, std::shared_ptr<const Rule> rule, sorted_source<Left> left,
             sorted_source<Right> right)
      : rule_(std::move(rule)),
        rows_(ctx),
        copies_{{{ctx.budget(), sizeof(Right), 0}, {ctx.budget(), sizeof(Right), 0}}},
        left_(std::move(left)),
        right_(std::move(right)) {}

 private:
  std::span<const join_row<Kind, Left, Right>> produce() override {
    rows_.clear();
    for (; !rows_.full() && !left_.ended(); ++left_.next) {
      const Left& left = *left_.next;
      const Right* const right = rule_->is_void_left(left) ? nullptr : find_match(left);
      if (right != nullptr ? Kind != join_kind::anti : yields_unmatched_left(Kind)) {
        add_row(rows_, std::addressof(left), yields_pairs(Kind) ? right : nullptr);
      }
    }
    if (left_.ended()) {
      right_.skip_the_rest();
    }
    return rows_.rows();
  }

  const Right* find_match(const Left& left) {
    if (!same_time_->records().empty() && rule_->compare(left, same_time_->records().front()) > 0) {
      std::swap(earlier_, same_time_);
      same_time_->clear();
    }
    pass_records_up_to(left);

    const bool takes_same_time = !rule_->is_strict && !same_time_->records().empty();
    const std::span<const Right> before = (takes_same_time ? same_time_ : earlier_)->records();
    const std::span<const Right> after = rule_->direction == as_of_direction::backward
                                             ? std::span<const Right>()
                                             : right_.next.batch();
    const auto candidate = [&](std::span<const Right> records) {
      return !records.empty() && rule_->have_one_key(left, records.front()) ? records.data()
                                                                            : nullptr;
    };
    return rule_->choose(left, candidate(before), candidate(after));
  }

  /// Advances the right input past the records up to the time of `left`, and remembers the
  /// candidates among them. A forward join stops at the right record that it will match.
  void pass_records_up_to(const Left& left) {
    const bool is_forward = rule_->direction == as_of_direction::forward;
    const int least = is_forward && !rule_->is_strict ? 1 : 0;
    for (; !right_.ended(); ++right_.next) {
      const std::span<const Right> unread = right_.next.batch();
      if (rule_->is_void_right(unread.front())) {
        continue;
      }
      const int order = rule_->compare(left, unread.front());
      if (order < least) {
        return;
      }
      if (!is_forward && !is_superseded(left, unread, order)) {
        record_batch<Right>& copy = *(order > 0 ? earlier_ : same_time_);
        copy.clear();
        copy.add_copy(unread.front());
      }
    }
  }

  /// Whether the second of `unread` would replace the first at once. Copying a variable-length
  /// record costs more than finding that out.
  [[nodiscard]] bool is_superseded(const Left& left, std::span<const Right> unread,
                                   int order) const {
    return !fixed_size_record<Right> && unread.size() > 1 && !rule_->is_void_right(unread[1]) &&
           rule_->compare(left, unread[1]) >= (order > 0 ? 1 : 0);
  }

  std::shared_ptr<const Rule> rule_;
  row_batch<Kind, Left, Right> rows_;
  std::array<record_batch<Right>, 2> copies_;  // Each holds one record at most.
  record_batch<Right>* earlier_ = &copies_.front();
  record_batch<Right>* same_time_ = &copies_.back();
  sorted_input<Left> left_;
  sorted_input<Right> right_;
};

}  // namespace outcore::detail
