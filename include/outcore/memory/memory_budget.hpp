// The memory budget, and the protocol by which operators share it.
//
// Memory is of two kinds. Some is essential: the buffer of a file reader, the batch that a
// consumer is looking at. The rest only saves I/O: sorted chunks, merge buffers. An operator with
// the second kind is a `memory_holder`, and can be told to spill.
//
// Three rules share the budget without a plan of the whole pipeline, which a library of lazy
// ranges never sees:
//
//  1. Free memory goes to whoever asks.
//  2. A holder below its fair share may make holders above theirs spill.
//  3. Essential memory may make any holder spill.
//
// Rule 2 cannot thrash: a victim spills at least a fair share, and wins back no more than that.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/core/error.hpp>
#include <outcore/core/failure_latch.hpp>
#include <outcore/core/flag_scope.hpp>
#include <outcore/core/units.hpp>
#include <outcore/core/use_check.hpp>
#include <outcore/memory/memory_cache.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore {

class memory_budget;

/// The base of an operator that can give memory back. The budget must outlive it.
class memory_holder {
 public:
  memory_holder(const memory_holder&) = delete;
  memory_holder& operator=(const memory_holder&) = delete;
  virtual ~memory_holder() { withdraw(); }

 protected:
  explicit memory_holder(memory_budget& budget) noexcept : budget_(&budget) {}

  /// Runs one step of the operator. The first step makes it count when shares are worked out.
  /// During a step it is not asked to spill. Once a step or a spill has thrown, every later step
  /// throws the same exception.
  template <class Step>
  decltype(auto) run_step(Step&& step) {
    const detail::use_check::claim claim = claim_budget();
    const detail::flag_scope scope(busy_);
    try {
      enlist();
      return latch_.run(std::forward<Step>(step));
    } catch (...) {
      abandon();
      withdraw();
      throw;
    }
  }

  /// Counts as a holder before the first step.
  void enlist();

  /// Stops counting as a holder, until the next step.
  void withdraw() noexcept;

 private:
  friend class memory_budget;

  /// The bytes that `spill()` would free, roughly.
  [[nodiscard]] virtual std::size_t spillable_memory() const noexcept = 0;

  /// The most that it would ever take. What its share has beyond that goes to the others.
  [[nodiscard]] virtual std::size_t most_useful() const noexcept { return detail::unlimited; }

  /// Frees what it can at little cost. It is tried first, under the same rules as `spill()`.
  virtual void compact() {}

  /// Frees all the memory that the operator can do without. It is called between steps, on the
  /// context's thread, and may take only memory that is `available()`.
  virtual void spill() = 0;

  /// Frees all that the operator holds, after a failure. Records that it has handed out must stay.
  virtual void abandon() noexcept = 0;

  [[nodiscard]] detail::use_check::claim claim_budget() const noexcept;

  memory_budget* budget_;
  detail::failure_latch latch_;
  bool enlisted_ = false;
  bool busy_ = false;
};

/// Counts bytes against a limit. Take them with `memory_reservation` or `memory_block`. Like its
/// context it is used by one thread at a time; workers are handed memory that is already counted.
class memory_budget {
 public:
  explicit memory_budget(std::size_t limit) : memory_budget(limit, limit) {}

  /// For the library's own use: what a context leaves of `whole`, which is at least three quarters.
  memory_budget(std::size_t limit, std::size_t whole) : limit_(limit), whole_(whole) {}

  memory_budget(const memory_budget&) = delete;
  memory_budget& operator=(const memory_budget&) = delete;
  ~memory_budget() = default;

  [[nodiscard]] std::size_t limit() const noexcept { return limit_; }
  [[nodiscard]] std::size_t used() const noexcept { return used_; }
  [[nodiscard]] std::size_t peak() const noexcept { return peak_; }
  [[nodiscard]] std::size_t available() const noexcept { return limit_ - used_; }

  /// All memory that is not essential. Linear in the number of holders.
  [[nodiscard]] std::size_t obtainable() const noexcept {
    const detail::use_check::claim claimed = claim();
    std::size_t total = available();
    for (const memory_holder* holder : holders_) {
      total += holder->spillable_memory();
    }
    return total;
  }

  /// `obtainable()`, divided among the holders that have a use for so much.
  [[nodiscard]] std::size_t fair_share() const noexcept {
    const detail::use_check::claim claimed = claim();
    std::size_t total = obtainable();
    std::size_t count = std::max<std::size_t>(1, holders_.size());
    const std::size_t equal_part = total / count;
    for (const memory_holder* holder : holders_) {
      if (count > 1 && holder->most_useful() < equal_part) {
        total -= holder->most_useful();
        --count;
      }
    }
    return total / count;
  }

  /// Makes holders of more than `spared` bytes spill, the largest first, until `bytes` are
  /// available. Returns whether they are. Throws what a spill throws.
  bool make_room(std::size_t bytes, std::size_t spared = 0) {
    const detail::use_check::claim claimed = claim();
    if (bytes <= available() || bytes > limit_) {
      return bytes <= available();
    }
    std::vector<memory_holder*> victims = holders_;
    for (auto next = victims.begin(); next != victims.end(); ++next) {  // They are few.
      std::iter_swap(next, std::max_element(next, victims.end(), holds_less));
    }

    for (const auto free_memory : {&memory_holder::compact, &memory_holder::spill}) {
      for (memory_holder* victim : victims) {
        if (bytes > available() && !victim->busy_ && victim->spillable_memory() > spared) {
          victim->run_step([&] { (victim->*free_memory)(); });
        }
      }
    }
    return bytes <= available();
  }

  /// Makes room for `bytes` of essential memory, or throws a `budget_error` that names `purpose`.
  void require(std::size_t bytes, const char* purpose) {
    if (!make_room(bytes)) {
      refuse(used_ + bytes, purpose);
    }
  }

  /// For the library's own use: in a debug build, stops the program if another thread holds a
  /// claim.
  [[nodiscard]] detail::use_check::claim claim() const noexcept {
    return detail::use_check::claim(use_check_);
  }

  /// For the library's own use: throws the `budget_error` that says that `purpose` needs a limit of
  /// `needed`.
  [[noreturn]] void refuse(std::size_t needed, const std::string& purpose) const {
    // What a context keeps for threads and compressors may grow with its memory.
    detail::fail<budget_error>(purpose, needed + (whole_ > limit_ ? (needed / 3) + 1 : 0), whole_);
  }

 private:
  friend class memory_holder;
  friend class memory_reservation;
  friend class memory_block;

  static bool holds_less(const memory_holder* left, const memory_holder* right) noexcept {
    return left->spillable_memory() < right->spillable_memory();
  }

  // Cached mappings are resident too, so they may only fill what the budget has left.
  void charge(std::size_t bytes) noexcept {
    const detail::use_check::claim claimed = claim();
    used_ += bytes;
    peak_ = std::max(peak_, used_);
    cache_.trim(available());
  }

  void refund(std::size_t bytes) noexcept {
    const detail::use_check::claim claimed = claim();
    used_ -= bytes;
    cache_.trim(used_ == 0 && holders_.empty() ? 0 : available());
  }

  std::size_t limit_;
  std::size_t whole_;
  std::size_t used_ = 0;
  std::size_t peak_ = 0;
  std::vector<memory_holder*> holders_;
  detail::memory_cache cache_;
  detail::use_check use_check_;
};

inline detail::use_check::claim memory_holder::claim_budget() const noexcept {
  return budget_->claim();
}

inline void memory_holder::enlist() {
  if (!enlisted_) {
    const detail::use_check::claim claim = claim_budget();
    budget_->holders_.push_back(this);
    enlisted_ = true;
  }
}

inline void memory_holder::withdraw() noexcept {
  if (std::exchange(enlisted_, false)) {
    const detail::use_check::claim claim = claim_budget();
    std::erase(budget_->holders_, this);
    budget_->refund(0);
  }
}

}  // namespace outcore
