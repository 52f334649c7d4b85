// Joins two inputs of intervals, which are in the order of their keys and then of their starts.
//
// This is a plane sweep. It takes the records of both sides in the order of their starts, and keeps
// for each side a list of the open intervals. A new record is tried against the other side's list.
// Each interval there either reaches the new start, and so overlaps the new record, or has ended,
// and leaves the list for good. Every step thus gives a row or removes a record, and the time is
// that of the inputs plus the output, however long the intervals are. The exception is a reversed
// interval that stands for two inequalities: it may be tried against open intervals that it does
// not match.
//
// An interval tree or a heap ordered by the ends would remove records sooner, but would save no
// step. A plain list is read and written in sequence, so it can spill. A record enters its list
// only if it reaches the other side's next start, which keeps the lists short.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/join/output/row_batch.hpp>
#include <outcore/sort/sorted_input.hpp>
#include <outcore/spill/record_deque.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

/// The open intervals of one side. If `KeepsMarks`, each has a mark that says if it has matched.
template <class T, bool KeepsMarks>
class open_intervals {
 public:
  explicit open_intervals(context& ctx) : records_(ctx, purpose, 1) {
    if constexpr (KeepsMarks) {
      marks_.emplace(ctx, purpose, 1);
    }
  }

  [[nodiscard]] std::uint64_t size() const noexcept { return records_.size(); }

  void push(const T& record, [[maybe_unused]] bool has_matched) {
    records_.push(record);
    if constexpr (KeepsMarks) {
      marks_->push(has_matched);
    }
  }

  /// Removes the oldest record, and returns it with its mark. It is valid until the next pop.
  std::pair<const T&, bool> pop() {
    records_.pop(&popped_);
    record_slot<bool> mark;
    if constexpr (KeepsMarks) {
      marks_->pop(&mark);
    }
    return {popped_.get(), mark.get()};
  }

 private:
  static constexpr const char* purpose = "an interval join";

  record_deque<T, deque_end::front> records_;
  std::optional<record_deque<bool, deque_end::front>> marks_;
  record_slot<T> popped_;
};

/// A `Rule` has the members of `overlap_rule`.
template <join_kind Kind, class Left, class Right, class Rule>
class interval_join final : public batch_source<join_row<Kind, Left, Right>> {
 public:
  interval_join(context& ctx, std::shared_ptr<const Rule> rule, sorted_source<Left> left,
                sorted_source<Right> right)
      : ctx_(&ctx),
        rule_(std::move(rule)),
        rows_(ctx),
        left_(ctx, std::move(left)),
        right_(ctx, std::move(right)) {}

 private:
  template <class T, bool IsLeft>
  struct side {
    static constexpr bool is_left = IsLeft;
    static constexpr bool yields_unmatched =
        IsLeft ? yields_unmatched_left(Kind) : yields_unmatched_right(Kind);

    /// In a semi or anti join, the first match of a left record decides its result.
    static constexpr bool needs_one_match = IsLeft && !yields_pairs(Kind);

    side(context& ctx, sorted_source<T> source) : open(ctx), input(std::move(source)) {}

    open_intervals<T, yields_unmatched && yields_pairs(Kind)> open;
    sorted_input<T> input;
  };

  enum class turn : std::uint8_t { undecided, left, right };

  std::span<const join_row<Kind, Left, Right>> produce() override {
    rows_.clear();
    while (!rows_.full() && step()) {
    }
    return rows_.rows();
  }

  /// Deals with one record, or with a part of its scan. Returns false at the end.
  bool step() {
    if (turn_ == turn::undecided) {
      if (skip_void(left_) || skip_void(right_)) {
        return true;
      }
      if (has_ended(left_, right_) && has_ended(right_, left_)) {
        return close_one(left_) || close_one(right_);
      }
      turn_ = goes_first() ? turn::left : turn::right;
      to_scan_ = turn_ == turn::left ? right_.open.size() : left_.open.size();
      has_matched_ = false;
    }
    turn_ == turn::left ? sweep(left_, right_) : sweep(right_, left_);
    return true;
  }

  template <class Own>
  bool skip_void(Own& own) {
    bool is_void = !own.input.ended();
    if constexpr (Own::is_left) {
      is_void = is_void && rule_->is_void_left(*own.input.next);
    } else {
      is_void = is_void && rule_->is_void_right(*own.input.next);
    }
    if (is_void) [[unlikely]] {
      close<Own>(*own.input.next, false);
      ++own.input.next;
    }
    return is_void;
  }

  /// Whether the input of `own` has no further record that could give a row. If it has none, any
  /// remaining records are skipped.
  template <class Own, class Other>
  static bool has_ended(Own& own, const Other& other) {
    if (!Own::yields_unmatched && other.input.ended() && other.open.size() == 0) [[unlikely]] {
      own.input.skip_the_rest();
    }
    return own.input.ended();
  }

  /// Whether the next left record goes before the next right one. At equal starts, a record that
  /// does not reach the other goes first, so that it need not be tried against it.
  [[nodiscard]] bool goes_first() const {
    if (left_.input.ended() || right_.input.ended()) {
      return right_.input.ended();
    }
    const int order = rule_->compare(*left_.input.next, *right_.input.next);
    return order < 0 || (order == 0 && !rule_->left_reaches(*left_.input.next, *right_.input.next));
  }

  /// Tries the next record of `own` against the open intervals of `other`, and then opens or closes
  /// it. If the batch fills up first, the next call resumes.
  template <class Own, class Other>
  void sweep(Own& own, Other& other) {
    const auto& record = *own.input.next;
    for (; to_scan_ > 0 && !rows_.full() && !(Own::needs_one_match && has_matched_); --to_scan_) {
      try_oldest<Own>(record, other);
    }
    if (rows_.full()) {
      return;
    }

    const bool stays_open = !(Own::needs_one_match && has_matched_) && !other.input.ended() &&
                            have_one_key<Own>(record, *other.input.next) &&
                            reaches<Own>(record, *other.input.next);
    stays_open ? own.open.push(record, has_matched_) : close<Own>(record, has_matched_);
    ++own.input.next;
    turn_ = turn::undecided;
  }

  /// Takes the oldest open interval of `other`, and puts it back as the newest if it stays open.
  template <class Own, class Other, class T>
  void try_oldest(const T& record, Other& other) {
    if (++steps_ % steps_between_checks == 0) [[unlikely]] {
      ctx_->check_cancelled();
    }
    const auto [open, has_matched] = other.open.pop();
    if (!have_one_key<Own>(record, open) || !reaches<Other>(open, record)) {
      close<Other>(open, has_matched);
      return;
    }

    const auto [left, right] = as_sides<Own>(record, open);
    const bool matches = reaches<Own>(record, open) && rule_->accepts(left, right);
    has_matched_ = has_matched_ || matches;
    if (matches && yields_pairs(Kind)) {
      add_row(rows_, std::addressof(left), std::addressof(right));
    }
    Other::needs_one_match&& matches ? close<Other>(open, true)
                                     : other.open.push(open, has_matched || matches);
  }

  template <class Own>
  bool close_one(Own& own) {
    const bool has_one = Own::yields_unmatched && own.open.size() > 0;
    if (has_one) {
      const auto [open, has_matched] = own.open.pop();
      close<Own>(open, has_matched);
    }
    return has_one;
  }

  /// Gives the row, if any, of a record that will match nothing more.
  template <class Own, class T>
  void close(const T& record, bool has_matched) {
    if (has_matched ? Own::is_left && Kind == join_kind::semi : Own::yields_unmatched) {
      if constexpr (Own::is_left) {
        add_row(rows_, std::addressof(record), nullptr);
      } else {
        add_row(rows_, nullptr, std::addressof(record));
      }
    }
  }

  template <class Own>
  static std::pair<const Left&, const Right&> as_sides(const auto& own,
                                                       const auto& other) noexcept {
    if constexpr (Own::is_left) {
      return {own, other};
    } else {
      return {other, own};
    }
  }

  template <class Own>
  [[nodiscard]] bool have_one_key(const auto& own, const auto& other) const {
    const auto [left, right] = as_sides<Own>(own, other);
    return rule_->have_one_key(left, right);
  }

  /// Whether the interval of `own` has not ended before that of `other` starts.
  template <class Own>
  [[nodiscard]] bool reaches(const auto& own, const auto& other) const {
    const auto [left, right] = as_sides<Own>(own, other);
    return Own::is_left ? rule_->left_reaches(left, right) : rule_->right_reaches(left, right);
  }

  static constexpr std::size_t steps_between_checks = 1U << 16U;

  context* ctx_;
  std::shared_ptr<const Rule> rule_;
  row_batch<Kind, Left, Right> rows_;
  side<Left, true> left_;
  side<Right, false> right_;

  turn turn_ = turn::undecided;  // The side whose next record is being dealt with.
  std::uint64_t to_scan_ = 0;    // The open intervals that this record has yet to be tried against.
  bool has_matched_ = false;
  std::size_t steps_ = 0;
};

}  // namespace outcore::detail
