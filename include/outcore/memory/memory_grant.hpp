// An operator's claim on the memory budget. memory_budget.hpp has the rules.
//
// An operator owns a grant and implements `memory_user`. The operator declares its minimum when it
// makes the grant, calls `try_to_grow` before it takes memory that it could do without, and is
// asked to `give_back` memory when another operator needs some. The operator does its work in steps
// and is never asked during a step, so it must be able to give memory back only between steps.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/memory/memory_budget.hpp>
#include <outcore/memory/overhead.hpp>
#include <utility>

namespace outcore::detail {

/// What an operator declares when it makes its grant.
struct grant_terms {
  const char* purpose;        // What an error calls the operator.
  std::size_t minimum = 0;    // With less memory than this, the operator mostly spills.
  std::size_t footprint = 0;  // The size of the operator's own objects.
  bool is_polled = false;     // Whether its reclaimable memory may change between steps.
};

/// Declare the grant after the members that the operator's `memory_user` functions use. The budget
/// must outlive the grant.
class memory_grant {
 public:
  /// Throws `budget_error` if even the footprint does not fit.
  memory_grant(memory_budget& budget, memory_user& user, const grant_terms& terms)
      : budget_(&budget),
        terms_(terms),
        state_{&user, terms.is_polled},
        overhead_(budget, overhead::kind::operators, terms.purpose) {
    const use_check::claim claim = budget.claim();
    set_bookkeeping(0);
    ++budget.operators_;
    budget.minimums_ += terms.minimum;
  }

  memory_grant(const memory_grant&) = delete;
  memory_grant& operator=(const memory_grant&) = delete;

  ~memory_grant() {
    withdraw();
    --budget_->operators_;
    budget_->minimums_ -= terms_.minimum;
  }

  /// Enlists the operator and runs one step of it. If a step or a request to give memory back
  /// throws, the operator is told to `abandon`, and every later step throws the same exception.
  template <class Step>
  decltype(auto) run(Step&& step) {
    return budget_->run_step(state_, std::forward<Step>(step));
  }

  /// Includes the operator in the calculation of fair shares, even before its first step.
  void enlist() {
    const use_check::claim claim = budget_->claim();
    if (!state_.is_enlisted) {
      budget_->grants_.add(state_);
    }
  }

  /// Excludes the operator from the calculation of fair shares, until its next step.
  void withdraw() noexcept { budget_->withdraw(state_); }

  /// Tells the budget that the operator's reclaimable memory has changed outside of a step.
  void update() noexcept { budget_->grants_.update(state_); }

  [[nodiscard]] std::size_t minimum() const noexcept { return terms_.minimum; }

  /// Whether a step of the operator is in progress.
  [[nodiscard]] bool is_running() const noexcept { return state_.running > 0; }

  /// Whether the budget is too small to give every live operator its minimum.
  [[nodiscard]] bool is_overcommitted() const noexcept { return budget_->is_overcommitted(); }

  /// The bytes that the operator may hold even if other operators want memory too.
  [[nodiscard]] std::size_t share() const noexcept { return budget_->fair_share(); }

  /// The bytes that the operator could hold now: its share, or its reclaimable memory plus all free
  /// memory if that is more.
  [[nodiscard]] std::size_t reach() const noexcept {
    return std::max(share(), state_.user->reclaimable() + budget_->available());
  }

  /// Returns whether `bytes` more are available. If they are not free but fit within the operator's
  /// share, first takes them from operators that hold more than their shares.
  bool try_to_grow(std::size_t bytes) {
    if (bytes <= budget_->available()) {
      return true;
    }
    const std::size_t own = share();
    return state_.user->reclaimable() + bytes <= own && budget_->make_room(bytes, own);
  }

  /// Sets how many bytes the operator's lists and other small objects take, beyond its footprint.
  /// Call this during a step. An increase may make other operators spill, or throw `budget_error`.
  /// A quarter is added for fragmentation: malloc cannot return the gaps between live objects.
  void set_bookkeeping(std::size_t bytes) {
    overhead_.resize(terms_.footprint + bytes + (bytes / 4));
  }

  /// Call this whenever the operator is asked to give memory back. Its "turn" with that memory is
  /// then over, and it `was_starved` if it had hardly begun to use it. That is harmless now and
  /// then. But in an overcommitted budget, operators may keep taking memory from one another and
  /// spill every few records. The budget keeps a score, which starved turns raise and other turns
  /// lower.
  void note_turn(bool was_starved) noexcept {
    std::size_t& turns = budget_->starved_turns_;
    turns = was_starved ? turns + 1 : turns - std::min<std::size_t>(turns, 1);
  }

  /// Throws `budget_error` if the budget is overcommitted and the score of starved turns shows that
  /// the operators do little else than spill. The error names a budget that is enough for them all.
  void refuse_if_starved() const {
    constexpr std::size_t harmless_turns = 1024;
    if (budget_->starved_turns_ > harmless_turns + (2 * budget_->operators_) &&
        is_overcommitted()) {
      budget_->starved_turns_ = 0;
      budget_->refuse(budget_->limit() + terms_.minimum, terms_.purpose);
    }
  }

 private:
  memory_budget* budget_;
  grant_terms terms_;
  grant_state state_;
  overhead overhead_;
};

}  // namespace outcore::detail
