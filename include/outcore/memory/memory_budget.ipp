// The bodies of memory_budget.hpp, which includes this file.
#pragma once

#include <outcore/core/flag_scope.hpp>

namespace outcore {

OUTCORE_INLINE std::size_t memory_budget::obtainable() const noexcept {
  const detail::use_check::claim claimed = claim();
  return available() + grants_.reclaimable();
}

OUTCORE_INLINE std::size_t memory_budget::fair_share() const noexcept {
  const detail::use_check::claim claimed = claim();
  return grants_.share_of(obtainable());
}

OUTCORE_INLINE bool memory_budget::make_room(std::size_t bytes, std::size_t spared) {
  const detail::use_check::claim claimed = claim();
  const detail::flag_scope making_room(is_making_room_);
  for (const bool only_compacts : {true, false}) {
    const std::uint64_t round = ++rounds_;

    // The largest operator is looked up again each time, because an operator that gives memory back
    // may destroy or create others.
    while (bytes > available() && bytes <= limit_) {
      detail::grant_state* const giver = grants_.largest(spared, round, only_compacts);
      if (giver == nullptr) {
        break;
      }
      giver->asked = round;
      run_step(*giver, [&] {
        only_compacts ? giver->user->compact() : giver->user->give_back(bytes - available());
      });
    }
  }
  return bytes <= available();
}

OUTCORE_INLINE void memory_budget::refuse(std::size_t needed, const std::string& purpose) const {
  constexpr std::size_t few_operators = 16;
  const bool has_many = operators_ > few_operators;
  needed += has_many ? minimums_ : 0;
  needed = whole_ > limit_ ? detail::whole_budget_for(needed) : needed;
  detail::fail<budget_error>(
      has_many ? detail::message({purpose, ", with ", operators_, " operators live"}) : purpose,
      needed, whole_);
}

OUTCORE_INLINE void memory_budget::stop_offering(const detail::memory_borrower& borrower) noexcept {
  std::erase(wanting_, &borrower);
}

OUTCORE_INLINE void memory_budget::give_up(detail::grant_state& entry) noexcept {
  entry.failure = std::current_exception();
  entry.user->abandon();
  withdraw(entry);
}

OUTCORE_INLINE void memory_budget::withdraw(detail::grant_state& entry) noexcept {
  const detail::use_check::claim claimed = claim();
  if (entry.is_enlisted) {
    grants_.remove(entry);
    refund(0, false);
  }
}

OUTCORE_INLINE std::size_t memory_budget::room_for_cache() const noexcept {
  constexpr std::size_t kept_in_crowd = 256_KiB;
  const bool has_used_allowance = allowances_.front() == 0;
  return has_used_allowance ? std::min(kept_in_crowd, available()) : available();
}

OUTCORE_INLINE void memory_budget::charge(std::size_t bytes, bool is_heap) noexcept {
  const detail::use_check::claim claimed = claim();
  used_ += bytes;
  peak_ = std::max(peak_, used_);
  cache_.trim(room_for_cache());

  constexpr std::size_t tolerated = 256_KiB;
  freed_heap_ -= is_heap ? std::min(freed_heap_, bytes) : 0;
  if (freed_heap_ > available() - std::min(available(), cache_.size()) + tolerated) {
    freed_heap_ = 0;
    detail::return_heap_to_system(detail::unlimited);
  }
}

OUTCORE_INLINE void memory_budget::refund(std::size_t bytes, bool is_heap) noexcept {
  const detail::use_check::claim claimed = claim();
  constexpr std::size_t kept_when_idle = 64_KiB;
  used_ -= bytes;
  freed_heap_ += is_heap ? bytes : 0;
  if (!wanting_.empty() && !is_making_room_ && available() > limit_ / 2) {
    const std::size_t each = (available() - (limit_ / 4)) / wanting_.size();
    for (std::size_t index = wanting_.size(); index-- > 0;) {
      wanting_[index]->offer(each);  // This may remove the borrower from the list.
    }
  }
  const bool is_idle = used_ == 0 && grants_.size() == 0;
  cache_.trim(is_idle ? std::min(kept_when_idle, available()) : room_for_cache());
}

}  // namespace outcore
