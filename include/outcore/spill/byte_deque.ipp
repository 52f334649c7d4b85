// The bodies of byte_deque.hpp, which includes this file.
#pragma once

#include <algorithm>
#include <bit>
#include <exception>
#include <iterator>
#include <outcore/context/buffer_shape.hpp>

namespace outcore::detail {

inline constexpr std::size_t smallest_deque_block = 256;

OUTCORE_INLINE byte_deque::byte_deque(context& ctx, const char* purpose, std::size_t owner_size)
    : ctx_(&ctx),
      purpose_(purpose),
      store_(page_store::shared_by(ctx)),
      grant_(ctx.budget(), *this,
             {.purpose = purpose, .minimum = 3 * sector(), .footprint = owner_size + 256}) {}

OUTCORE_INLINE byte_deque::~byte_deque() = default;

template <class Step>
void byte_deque::run_step(const Step& step) {
  grant_.run([&] {
    grant_.refuse_if_starved();
    read_cursors();
    step();
    drop_popped();
    constexpr std::size_t list_node = 128;
    grant_.set_bookkeeping((blocks_.size() * list_node) + (sectors_ ? sectors_->footprint() : 0));
    set_cursors();
  });
}

OUTCORE_INLINE void byte_deque::pop_back(std::size_t size, std::byte* out) {
  run_step([&] {
    while (size > 0) {
      if (!blocks_.empty() && blocks_.back().start == end_) {
        drop_block(std::prev(blocks_.end()));
      }
      if (blocks_.empty()) {
        load_back(true);
      }
      const std::size_t part = std::min<std::uint64_t>(size, end_ - blocks_.back().start);
      size -= part;
      end_ -= part;
      moved_ += part;
      if (out != nullptr) {
        std::memcpy(out + size, blocks_.back().at(end_), part);
      }
    }
  });
}

OUTCORE_INLINE void byte_deque::pop_front(std::size_t size, std::byte* out) {
  run_step([&] {
    for (std::size_t done = 0; done < size;) {
      drop_popped();
      if (sectors_ && begin_ >= cached_end_) {
        load_front();
      }
      const block& from = sectors_ ? cache_ : blocks_.front();
      const std::size_t part =
          std::min<std::uint64_t>(size - done, (sectors_ ? cached_end_ : from.end()) - begin_);
      if (out != nullptr) {
        std::memcpy(out + done, from.at(begin_), part);
      }
      done += part;
      begin_ += part;
      moved_ += part;
    }
  });
}

OUTCORE_INLINE void byte_deque::fail() {
  grant_.run([] { std::rethrow_exception(std::current_exception()); });
  std::terminate();  // The step has thrown.
}

OUTCORE_INLINE void byte_deque::read_cursors() noexcept {
  const auto read = [this](cursor& from, std::uint64_t& position) {
    if (from.at != nullptr) {
      const std::uint64_t now = from.start + count_between(from.begin, from.at);
      moved_ += std::max(now, position) - std::min(now, position);
      position = now;
      from = {};
    }
  };
  read(front_, begin_);
  read(back_, end_);
}

OUTCORE_INLINE void byte_deque::set_cursors() noexcept {
  const auto inside = [](const block& current, std::uint64_t position, std::uint64_t end) {
    return cursor{current.memory.data(), current.at(position), current.at(end), current.start};
  };
  if (!blocks_.empty()) {
    back_ = inside(blocks_.back(), end_, blocks_.back().end());
  }
  if (sectors_ && begin_ < cached_end_) {
    front_ = inside(cache_, begin_, cached_end_);
  } else if (!sectors_ && !blocks_.empty()) {
    front_ = inside(blocks_.front(), begin_, blocks_.front().end());
  }
}

OUTCORE_INLINE std::uint64_t byte_deque::disk_end() const noexcept {
  return blocks_.empty() ? end_ : blocks_.front().start;
}

OUTCORE_INLINE std::uint64_t byte_deque::sector_start(std::uint64_t position) const noexcept {
  return origin_ + round_down(position - origin_, sector());
}

OUTCORE_INLINE void byte_deque::push_across_blocks(byte_span bytes) {
  run_step([&] {
    while (!bytes.empty()) {
      make_space();
      const std::size_t part = std::min<std::uint64_t>(bytes.size(), blocks_.back().end() - end_);
      std::memcpy(blocks_.back().at(end_), bytes.data(), part);
      bytes = bytes.subspan(part);
      end_ += part;
      moved_ += part;
    }
  });
}

OUTCORE_INLINE void byte_deque::make_space() {
  drop_popped();
  if (!blocks_.empty() && end_ < blocks_.back().end()) {
    return;
  }
  const bool is_small = !sectors_ && blocks_.size() <= 1;
  const bool may_grow = is_small && held_ < sector();
  // A short queue through which many bytes pass would otherwise slide its block every few records.
  const bool is_busy = moved_ > 16 * held_ && held_ <= ctx_->budget().available() / 16;
  if (is_small && blocks_.empty()) {
    add_block(memory_block(ctx_->budget(), std::min(smallest_deque_block, sector()), purpose_),
              end_);
  } else if (is_small && end_ - begin_ <= held_ / 2 && !(may_grow && is_busy)) {
    slide_only_block();
  } else if (may_grow) {
    blocks_.front().memory.resize(std::min(2 * held_, sector()));
    held_ = blocks_.front().memory.size();
  } else if (blocks_.empty() && sector_start(end_) != end_) {
    load_back(false);
  } else {
    add_block(take_memory(), end_);
  }
}

OUTCORE_INLINE void byte_deque::slide_only_block() noexcept {
  block& only = blocks_.front();
  std::memmove(only.memory.data(), only.at(begin_), end_ - begin_);
  only.start = begin_;
}

OUTCORE_INLINE memory_block byte_deque::take_memory() {
  ctx_->check_cancelled();
  // As for a stream: a transfer through the page cache should fit in the core's own cache, and a
  // direct one should be long.
  const std::size_t largest = ctx_->options().direct_io ? 2_MiB : 256_KiB;
  const std::size_t size = coarse_size(
      sector(), std::min<std::uint64_t>({largest, grant_.share() / 8, (end_ - begin_) / 2}));

  while (!grant_.try_to_grow(size) && blocks_.size() > 1) {
    write_oldest_block();
  }
  if (!ctx_->budget().make_room(size) && !blocks_.empty()) {
    write_oldest_block();
  }
  return {ctx_->budget(), size, purpose_};
}

OUTCORE_INLINE void byte_deque::add_block(memory_block memory, std::uint64_t start) {
  held_ += blocks_.emplace_back(block{std::move(memory), start}).memory.size();
}

OUTCORE_INLINE void byte_deque::drop_block(std::list<block>::iterator which) noexcept {
  held_ -= which->memory.size();
  blocks_.erase(which);
}

OUTCORE_INLINE void byte_deque::load_back(bool fills_block) {
  memory_block memory = take_memory();
  const std::uint64_t end = sector_start(end_ - 1) + sector();
  const std::size_t size =
      fills_block ? std::min<std::uint64_t>(memory.size(), end - sector_start(begin_)) : sector();
  const std::uint64_t first = (end - size - origin_) / sector();

  sectors_->read(first, memory.bytes().first(size));
  sectors_->truncate(first);
  if (fills_block) {
    sectors_->will_read(std::max(first - std::min<std::uint64_t>(first, size / sector()),
                                 (begin_ - origin_) / sector()),
                        first);
  }
  cached_end_ = std::min(cached_end_, end - size);
  add_block(std::move(memory), end - size);
}

OUTCORE_INLINE void byte_deque::load_front() {
  cache_ = {};
  cached_end_ = 0;
  cache_ = {take_memory(), sector_start(begin_)};
  cached_end_ = std::min(cache_.end(), disk_end());

  const std::uint64_t first = (cache_.start - origin_) / sector();
  const std::size_t count = divide_up(cached_end_ - cache_.start, sector());
  sectors_->release_before(first, spent_sectors::reuse);
  sectors_->read(first, cache_.memory.bytes().first(count * sector()));
  sectors_->will_read(first + count, first + (3 * count));
}

OUTCORE_INLINE void byte_deque::drop_popped() {
  if (sectors_ && begin_ >= disk_end()) {
    sectors_.reset();
    cache_ = {};
    cached_end_ = 0;
  }
  while (blocks_.size() > 1 && blocks_.front().end() <= begin_) {
    drop_block(blocks_.begin());
  }
}

OUTCORE_INLINE void byte_deque::write_oldest_block() {
  const block& oldest = blocks_.front();
  const std::uint64_t end = std::min(end_, oldest.end());
  if (end > std::max(begin_, oldest.start)) {
    if (!sectors_) {
      sectors_.emplace(store_);
      origin_ = oldest.start;
    }
    const std::uint64_t first = (oldest.start - origin_) / sector();
    if (oldest.memory.size() >= sector()) {
      sectors_->write(first, oldest.memory.bytes().first(round_up(end - oldest.start, sector())));
    } else {
      const raw_memory whole(sector());
      std::memcpy(whole.data(), oldest.memory.data(), oldest.memory.size());
      sectors_->write(first, {whole.data(), sector()});
    }
  }
  drop_block(blocks_.begin());
}

OUTCORE_INLINE std::size_t byte_deque::reclaimable() const noexcept {
  return held_ + cache_.memory.size();
}

OUTCORE_INLINE void byte_deque::give_back(std::size_t bytes) {
  const std::size_t goal = reclaimable() - std::min(reclaimable(), bytes);
  read_cursors();
  drop_popped();

  // A deque that was once large may now need only a part of its one block.
  const std::size_t enough = std::max(smallest_deque_block, std::bit_ceil(end_ - begin_));
  const std::size_t fitting = enough < sector() ? enough : round_up(end_ - begin_, sector());
  if (!sectors_ && blocks_.size() == 1 && fitting > 0 && fitting < held_) {
    slide_only_block();
    blocks_.front().memory.resize(fitting);
    held_ = fitting;
  }

  while (reclaimable() > goal && blocks_.size() > 1) {
    write_oldest_block();
  }
  const bool takes_current_blocks = reclaimable() > goal;
  grant_.note_turn(takes_current_blocks && begin_ != end_ && moved_ < sector() / 4);
  moved_ = 0;
  if (takes_current_blocks) {
    cache_ = {};
    cached_end_ = 0;
  }
  if (reclaimable() > goal && !blocks_.empty()) {
    write_oldest_block();
  }
  set_cursors();
}

OUTCORE_INLINE void byte_deque::abandon() noexcept {
  front_ = back_ = {};
  blocks_.clear();
  held_ = 0;
  cache_ = {};
  sectors_.reset();
}

}  // namespace outcore::detail
