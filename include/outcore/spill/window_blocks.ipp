// The bodies of window_blocks.hpp, which includes this file.
#pragma once

namespace outcore::detail {

OUTCORE_INLINE window_block& window_blocks::open(std::uint64_t number) {
  if (!resident_.contains(number)) {
    grant_.run([&] { load(number); });
  }
  return make_current(number);
}

OUTCORE_INLINE window_block& window_blocks::add(std::size_t bytes) {
  const auto take = [&] { return take_memory(window_block::first_offset + bytes); };

  // The first block is allocated outside a step, so that the window does not yet count when fair
  // shares are worked out. A window of one block has nothing to give back.
  memory_block memory = end_ == 0 ? take() : grant_.run(take);
  new (memory.data()) window_block::header{window_block::first_offset, memory.size()};
  const std::uint64_t number = std::exchange(end_, end_ + (memory.size() / sector()));
  keep(number, std::move(memory), false);
  return make_current(number);
}

OUTCORE_INLINE void window_blocks::drop_before(std::uint64_t number) {
  while (!resident_.empty() && resident_.begin()->first < number) {
    forget(resident_.begin()->first);
  }
  grant_.update();
  first_ = number;
  if (sectors_ && first_ - origin_ >= sectors_->size()) {
    sectors_.reset();
  } else if (sectors_) {
    sectors_->release_before(first_ - origin_, spent_sectors::reuse);
  }
}

OUTCORE_INLINE window_block& window_blocks::make_current(std::uint64_t number) {
  window_block& block = resident_.at(current_ = number);
  grant_.update();
  return block;
}

OUTCORE_INLINE void window_blocks::keep(std::uint64_t number, memory_block memory, bool is_saved) {
  held_ += resident_.emplace(number, window_block{std::move(memory), is_saved})
               .first->second.memory.size();
}

OUTCORE_INLINE void window_blocks::forget(std::uint64_t number) {
  held_ -= resident_.extract(number).mapped().memory.size();
  current_ = current_ == number ? none : current_;
}

OUTCORE_INLINE memory_block window_blocks::take_memory(std::size_t bytes) {
  memory_budget& budget = ctx_->budget();
  const std::size_t size = std::max(usual_size_, round_up(bytes, sector()));
  if (current_ != none && !grant_.try_to_grow(size)) {
    evict(current_);
  }
  if (size > budget.available() && size > usual_size_) {
    current_ = none;
    give_back(size - budget.available());
  }
  return {budget, size, purpose_};
}

OUTCORE_INLINE void window_blocks::load(std::uint64_t number) {
  memory_block memory = take_memory(usual_size_);
  sectors_->read(number - origin_, memory.bytes().first(sector()));
  const auto [end, capacity] = *reinterpret_cast<const window_block::header*>(memory.data());

  std::size_t loaded = sector();
  if (capacity > memory.size()) {
    memory = {};
    memory = take_memory(capacity);
    loaded = 0;
  }
  sectors_->read(number - origin_ + (loaded / sector()),
                 memory.bytes().first(round_up(end, sector())).subspan(loaded));
  keep(number, std::move(memory), true);
}

OUTCORE_INLINE void window_blocks::evict(std::uint64_t number) {
  const window_block& victim = resident_.at(number);
  if (!sectors_) {
    sectors_.emplace(store_);
    origin_ = first_;
  }
  if (!victim.is_saved) {
    sectors_->write(number - origin_,
                    victim.memory.bytes().first(round_up(victim.sizes().end, sector())));
  }
  forget(number);
}

OUTCORE_INLINE std::size_t window_blocks::reclaimable() const noexcept {
  return held_ - (current_ == none ? 0 : resident_.find(current_)->second.memory.size());
}

OUTCORE_INLINE void window_blocks::give_back(std::size_t bytes) {
  const std::size_t goal = held_ - std::min(held_, bytes);
  for (auto next = resident_.end(); next != resident_.begin() && held_ > goal;) {
    if (const std::uint64_t number = std::prev(next)->first; number != current_) {
      evict(number);
    } else {
      --next;
    }
  }
}

}  // namespace outcore::detail
