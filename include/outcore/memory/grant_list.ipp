// The bodies of grant_list.hpp, which includes this file.
#pragma once

namespace outcore::detail {

OUTCORE_INLINE void grant_list::add(grant_state& entry) {
  polled_.reserve(std::bit_ceil(polled_.size() + 1));
  if (!entry.is_polled && entry.spare_node.empty()) {
    entry.spare_node = resting_.extract(resting_.emplace(0, &entry));
  }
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
  for (auto next = resting_.end(); !only_polled && next != resting_.begin();) {
    if ((--next)->first <= spared) {
      break;
    }
    if (next->second->asked < round) {
      return next->second;
    }
  }
  return found;
}

OUTCORE_INLINE bool grant_list::rests(const grant_state& entry) noexcept {
  return !entry.is_polled && entry.running == 0;
}

OUTCORE_INLINE void grant_list::attach(grant_state& entry) noexcept {
  if (!rests(entry)) {
    polled_.push_back(&entry);  // `add` has made room.
    return;
  }
  resting_bytes_ += entry.spare_node.key() = entry.user->reclaimable();
  entry.place = resting_.insert(std::move(entry.spare_node));
  entry.most_useful = entry.user->most_useful();
  if (entry.most_useful != unlimited) {
    ++modest_count_;
    modest_bytes_ += entry.most_useful;
  }
}

OUTCORE_INLINE void grant_list::detach(grant_state& entry) noexcept {
  if (!rests(entry)) {
    polled_.erase(std::find(polled_.begin(), polled_.end(), &entry));
    return;
  }
  resting_bytes_ -= entry.place->first;
  entry.spare_node = resting_.extract(entry.place);
  if (entry.most_useful != unlimited) {
    --modest_count_;
    modest_bytes_ -= entry.most_useful;
  }
}

}  // namespace outcore::detail
