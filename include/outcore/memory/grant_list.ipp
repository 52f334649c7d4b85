// The bodies of grant_list.hpp, which includes this file.
#pragma once

namespace outcore::detail {

OUTCORE_INLINE void grant_list::add(grant_state& entry) {
  // Either list may come to hold all entries, and moving an entry between them must not fail.
  polled_.reserve(std::bit_ceil(size() + 1));
  resting_.reserve(std::bit_ceil(size() + 1));
  entry.is_enlisted = true;
  attach(entry);
}

OUTCORE_INLINE void grant_list::remove(grant_state& entry) noexcept {
  detach(entry);
  entry.is_enlisted = false;
}

OUTCORE_INLINE void grant_list::enter(grant_state& entry) {
  if (!entry.is_enlisted) {
    add(entry);
  }
  if (rests(entry)) {
    polled_.push_back(&entry);
    detach(entry);
  }
  ++entry.running;
}

OUTCORE_INLINE void grant_list::leave(grant_state& entry) noexcept {
  const bool comes_to_rest = entry.is_enlisted && !entry.is_polled && entry.running == 1;
  if (comes_to_rest) {
    detach(entry);
  }
  --entry.running;
  if (comes_to_rest) {
    attach(entry);
  }
}

OUTCORE_INLINE void grant_list::update(grant_state& entry) noexcept {
  if (entry.is_enlisted && rests(entry)) {
    detach(entry);
    attach(entry);
  }
}

OUTCORE_INLINE std::size_t grant_list::reclaimable() const noexcept {
  std::size_t total = resting_bytes_;
  for (const grant_state* entry : polled_) {
    total += entry->user->reclaimable();
  }
  return total;
}

OUTCORE_INLINE std::size_t grant_list::share_of(std::size_t total) const noexcept {
  std::size_t count = std::max<std::size_t>(1, size());
  const std::size_t equal_part = total / count;
  // If some entries want less than an equal part on average, take them and the memory that they
  // want out of the division. One entry always stays in, so that there is something to divide by.
  const auto leave_out = [&](std::size_t entries, std::size_t most_useful) {
    if (entries > 0 && most_useful / entries < equal_part) {
      total -= entries < count ? most_useful : most_useful - (most_useful / entries);
      count -= std::min(entries, count - 1);
    }
  };
  leave_out(modest_count_, modest_bytes_);
  for (const grant_state* entry : polled_) {
    leave_out(1, entry->user->most_useful());
  }
  return total / count;
}

OUTCORE_INLINE grant_state* grant_list::largest(std::size_t spared, std::uint64_t round,
                                                bool only_polled) const noexcept {
  grant_state* found = nullptr;
  for (grant_state* entry : polled_) {
    if (entry->running == 0 && entry->asked < round && entry->user->reclaimable() > spared) {
      found = entry;
      spared = entry->user->reclaimable();
    }
  }
  grant_state* const resting = only_polled ? nullptr : largest_from(0, spared, round);
  return resting != nullptr ? resting : found;
}

OUTCORE_INLINE grant_state* grant_list::largest_from(std::size_t index, std::size_t spared,
                                                     std::uint64_t round) const noexcept {
  if (index >= resting_.size() || resting_[index]->held <= spared) {
    return nullptr;
  }
  if (resting_[index]->asked < round) {
    return resting_[index];
  }
  grant_state* const left = largest_from((2 * index) + 1, spared, round);
  grant_state* const right =
      largest_from((2 * index) + 2, left != nullptr ? left->held : spared, round);
  return right != nullptr ? right : left;
}

OUTCORE_INLINE void grant_list::sift(grant_state& entry, std::size_t hole) noexcept {
  const auto fill_hole_from = [&](std::size_t index) {
    resting_[hole] = resting_[index];
    resting_[hole]->index = hole;
    hole = index;
  };
  while (hole > 0 && resting_[(hole - 1) / 2]->held < entry.held) {
    fill_hole_from((hole - 1) / 2);
  }
  for (std::size_t child = (2 * hole) + 1; child < resting_.size(); child = (2 * hole) + 1) {
    if (child + 1 < resting_.size() && resting_[child + 1]->held > resting_[child]->held) {
      ++child;
    }
    if (resting_[child]->held <= entry.held) {
      break;
    }
    fill_hole_from(child);
  }
  resting_[hole] = &entry;
  entry.index = hole;
}

OUTCORE_INLINE bool grant_list::rests(const grant_state& entry) noexcept {
  return !entry.is_polled && entry.running == 0;
}

OUTCORE_INLINE void grant_list::attach(grant_state& entry) noexcept {
  if (!rests(entry)) {
    polled_.push_back(&entry);  // `add` has made room.
    return;
  }
  entry.held = entry.user->reclaimable();
  resting_bytes_ += entry.held;
  resting_.push_back(&entry);
  sift(entry, resting_.size() - 1);
  entry.most_useful = entry.user->most_useful();
  if (entry.most_useful != unlimited) {
    ++modest_count_;
    modest_bytes_ += entry.most_useful;
  }
}

OUTCORE_INLINE void grant_list::detach(grant_state& entry) noexcept {
  if (!rests(entry)) {
    *std::find(polled_.data(), &polled_.back(), &entry) = polled_.back();
    polled_.pop_back();
    return;
  }
  resting_bytes_ -= entry.held;
  grant_state* const last = resting_.back();
  resting_.pop_back();
  if (last != &entry) {
    sift(*last, entry.index);
  }
  if (entry.most_useful != unlimited) {
    --modest_count_;
    modest_bytes_ -= entry.most_useful;
  }
}

}  // namespace outcore::detail
