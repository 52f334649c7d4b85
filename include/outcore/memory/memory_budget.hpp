// The memory budget, and the rules by which operators share it.
//
// Memory is of two kinds. Some is essential: the buffer of a file reader, the batch that a consumer
// is looking at. The rest is reclaimable, because it only saves I/O: sorted chunks, merge buffers,
// a hash table. An operator with reclaimable memory owns a `memory_grant`, through which the budget
// can ask it to give some back.
//
// A library of lazy ranges never sees the whole pipeline, so it cannot plan memory in advance.
// Three rules share the budget instead:
//
//  1. Free memory goes to whoever asks.
//  2. An operator below its fair share may take memory from those above theirs.
//  3. Essential memory may be taken from any operator.
//
// The operator that holds the most memory is always the first to give some back. So each spill
// writes at least an average share, and the number of spills stays proportional to the data however
// many operators there are.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <outcore/core/error.hpp>
#include <outcore/core/linkage.hpp>
#include <outcore/core/units.hpp>
#include <outcore/core/use_check.hpp>
#include <outcore/memory/grant_list.hpp>
#include <outcore/memory/memory_cache.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore {
namespace detail {

class memory_grant;
class overhead;

/// The budget of a context that leaves `bytes` for its operators. A context may spend up to a
/// quarter of its budget on threads and compressors.
constexpr std::size_t whole_budget_for(std::size_t bytes) noexcept {
  return bytes + (bytes / 3) + 1;
}

/// An operator whose work runs on other threads, so that it cannot ask for memory when it needs
/// some.
class memory_borrower {
 public:
  /// Called when much of the budget is free. The operator may take up to `bytes`. It must not ask
  /// for its share, because other operators may be in the middle of a change.
  virtual void offer(std::size_t bytes) noexcept = 0;

 protected:
  memory_borrower() = default;
  memory_borrower(const memory_borrower&) = default;
  memory_borrower& operator=(const memory_borrower&) = default;
  ~memory_borrower() = default;
};

}  // namespace detail

/// Counts bytes against a limit. Take bytes from it with `memory_reservation` or `memory_block`.
/// Like its context, a budget is used by one thread at a time; workers are handed memory that is
/// already counted.
class memory_budget {
 public:
  explicit memory_budget(std::size_t limit) : memory_budget(limit, limit) {}

  /// For the library's own use: `whole` is a context's whole budget, and `limit` is what remains
  /// after the context has paid for threads and compressors. `limit` is at least three quarters of
  /// `whole`.
  memory_budget(std::size_t limit, std::size_t whole) : limit_(limit), whole_(whole) {}

  memory_budget(const memory_budget&) = delete;
  memory_budget& operator=(const memory_budget&) = delete;
  ~memory_budget() = default;

  [[nodiscard]] std::size_t limit() const noexcept { return limit_; }
  [[nodiscard]] std::size_t used() const noexcept { return used_; }
  [[nodiscard]] std::size_t peak() const noexcept { return peak_; }

  /// The free bytes: `limit() - used()`. With thousands of small buffers the result is less, by the
  /// memory that is wasted in allocating them.
  [[nodiscard]] std::size_t available() const noexcept {
    constexpr std::size_t tolerated_waste = 256_KiB;
    const std::size_t taken = used_ + (std::max(waste_, tolerated_waste) - tolerated_waste);
    return limit_ - std::min(limit_, taken);
  }

  /// All memory that is free or reclaimable. Takes time linear in the number of `memory_holder`s
  /// and buffer pools.
  [[nodiscard]] std::size_t obtainable() const noexcept;

  /// An equal share of `obtainable()` for each operator. Operators that cannot use a whole share
  /// leave their surplus to the others.
  [[nodiscard]] std::size_t fair_share() const noexcept;

  /// Takes memory from operators that hold more than `spared` bytes, the largest first, until
  /// `bytes` are available. Returns whether that succeeded. An exception from a spilling operator
  /// passes through.
  bool make_room(std::size_t bytes, std::size_t spared = 0);

  /// Makes room for `bytes` of essential memory, or throws a `budget_error` that names `purpose`.
  void require(std::size_t bytes, const char* purpose) {
    if (bytes > available() && !make_room(bytes)) {
      refuse(limit_ - available() + bytes, purpose);
    }
  }

  /// For the library's own use: changes the limit of a branch of a context. The new limit must be
  /// at least `used()`.
  void set_limit(std::size_t limit) noexcept {
    limit_ = limit;
    refund(0, false);
  }

  /// For the library's own use: these two start and stop the offers of free memory to `borrower`.
  void start_offering(detail::memory_borrower& borrower) { wanting_.push_back(&borrower); }
  void stop_offering(const detail::memory_borrower& borrower) noexcept;

  /// For the library's own use: claims the budget for this thread while the result lives. A debug
  /// build aborts if another thread holds a claim.
  [[nodiscard]] detail::use_check::claim claim() const noexcept {
    return detail::use_check::claim(use_check_);
  }

  /// For the library's own use: throws the `budget_error` that says that `purpose` needs a limit of
  /// `needed`. If many operators are live, the error asks for enough for all of them.
  [[noreturn]] void refuse(std::size_t needed, const std::string& purpose) const;

 private:
  friend class detail::memory_grant;
  friend class detail::overhead;
  friend class memory_reservation;
  friend class memory_block;

  /// Whether the live operators' minimums add up to more than the budget. The comparison is with
  /// the whole budget, including the part that pays for threads, so that the answer does not depend
  /// on the number of threads.
  [[nodiscard]] bool is_overcommitted() const noexcept { return minimums_ > whole_; }

  /// Implements `memory_grant::run`.
  template <class Step>
  decltype(auto) run_step(detail::grant_state& entry, Step&& step) {
    struct running {
      detail::grant_list* grants;
      detail::grant_state* entry;
      ~running() { grants->leave(*entry); }
    };
    const detail::use_check::claim claimed = claim();
    if (entry.failure) {
      std::rethrow_exception(entry.failure);
    }
    grants_.enter(entry);
    const running scope{&grants_, &entry};
    try {
      return std::forward<Step>(step)();
    } catch (...) {
      give_up(entry);
      throw;
    }
  }

  /// Marks the operator as failed with the exception that is being handled, makes it free its
  /// memory, and withdraws it.
  void give_up(detail::grant_state& entry) noexcept;

  /// Removes the operator from the list of those that get a share.
  void withdraw(detail::grant_state& entry) noexcept;

  /// The bytes of freed mappings that may stay cached: usually all of the unused budget. Once the
  /// operators have used up their allowance for overhead, few are kept, because the many small
  /// objects leave gaps in the heap that stay resident too.
  [[nodiscard]] std::size_t room_for_cache() const noexcept;

  /// Counts `bytes` as used. Freed memory that is still resident (cached mappings, and heap memory
  /// that malloc has kept) may fill only the unused part of the budget, so any excess is returned
  /// to the system.
  void charge(std::size_t bytes, bool is_heap) noexcept;

  /// Counts `bytes` as free again. Once the budget is idle, it keeps only enough cached mappings
  /// for the next tiny job.
  void refund(std::size_t bytes, bool is_heap) noexcept;

  std::size_t limit_;
  std::size_t whole_;
  std::size_t used_ = 0;
  std::size_t peak_ = 0;
  std::size_t waste_ = 0;  // See `memory_reservation::waste_of`.
  std::size_t freed_heap_ = 0;
  // The number of operators that own a grant, enlisted or not, and the sum of their minimums.
  std::size_t operators_ = 0;
  std::size_t minimums_ = 0;
  std::size_t starved_turns_ = 0;  // See `memory_grant::note_turn`.
  std::uint64_t rounds_ = 0;
  // What is left of the allowance for each `overhead::kind`.
  std::array<std::size_t, 2> allowances_{1_MiB, 576_KiB};
  std::vector<detail::memory_borrower*>
      wanting_;  // The borrowers that have had to give memory back.
  bool is_making_room_ = false;
  detail::grant_list grants_;
  detail::memory_cache cache_;
  detail::use_check use_check_;
};

}  // namespace outcore

#if OUTCORE_HAS_BODIES
#include <outcore/memory/memory_budget.ipp>
#endif
