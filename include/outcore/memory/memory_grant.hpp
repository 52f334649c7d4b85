// An operator's claim on the memory budget. memory_budget.hpp has the rules.
//
// An operator owns a grant and implements `memory_user`. It declares its minimum when it makes the
// grant, calls `try_to_grow` before it takes memory that it could do without, and is asked to
// `give_back` some when another operator needs it. It does its work in steps, and is never asked
// during one, so it need be able to give memory back only between them.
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
  std::size_t minimum = 0;    // With less than this, it spends most of its time spilling.
  std::size_t footprint = 0;  // The size of its own objects.
  bool is_polled = false;     // Its reclaimable memory may change between its steps.
};

/// Declare it after the members that the operator's `memory_user` functions use. The budget must
/// outlive it.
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

  /// Runs one step of the operator, and enlists it. Once a step or a request to give back has
  /// thrown, the operator has been told to `abandon`, and every later step throws the same
  /// exception.
  template <class Step>
  decltype(auto) run(Step&& step) {
    return budget_->run_step(state_, std::forward<Step>(step));
  }

  /// Makes the operator count when shares are worked out, before its first step.
  void enlist() {
    const use_check::claim claim = budget_->claim();
    if (!state_.is_enlisted) {
      budget_->grants_.add(state_);
    }
  }

  /// It stops counting, until its next step.
  void withdraw() noexcept { budget_->withdraw(state_); }

  /// Tells the budget that the operator's reclaimable memory has changed outside of a step.
  void update() noexcept { budget_->grants_.update(state_); }

  [[nodiscard]] std::size_t minimum() const noexcept { return terms_.minimum; }

  /// What the operator may hold even if others want memory too.
  [[nodiscard]] std::size_t share() const noexcept { return budget_->fair_share(); }

  /// What it could hold now: its share, or more if more is free.
  [[nodiscard]] std::size_t reach() const noexcept {
    return std::max(share(), state_.user->reclaimable() + budget_->available());
  }

  /// Returns whether `bytes` more are available. If they are not free, but are within the
  /// operator's share, it takes them from operators that are above theirs.
  bool try_to_grow(std::size_t bytes) {
    if (bytes <= budget_->available()) {
      return true;
    }
    const std::size_t own = share();
    return state_.user->reclaimable() + bytes <= own && budget_->make_room(bytes, own);
  }

  /// Counts the operator's lists and other small objects, beyond its footprint. Call it in a step.
  /// Growing may make others spill, or throw `budget_error`.
  void set_bookkeeping(std::size_t bytes) { overhead_.resize(terms_.footprint + bytes); }

  /// Says whether the operator was asked to give back when it had hardly begun to use its memory.
  /// That does no harm now and then. But if the budget is below the minimums of the live operators,
  /// they may go on taking turns with it, and spill for every few records.
  void note_turn(bool was_starved) noexcept {
    std::size_t& turns = budget_->starved_turns_;
    turns = was_starved ? turns + 1 : turns - std::min<std::size_t>(turns, 1);
  }

  /// Throws `budget_error` once that has happened about twice to every operator, and a thousand
  /// times more. The error gives a budget for all of them.
  void refuse_if_starved() const {
    constexpr std::size_t harmless_turns = 1024;
    if (budget_->starved_turns_ > harmless_turns + (2 * budget_->operators_) &&
        budget_->minimums_ > budget_->limit()) {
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
