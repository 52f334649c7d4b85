// The bodies of record_seeker.hpp, which includes this file.
#pragma once

#include <algorithm>
#include <cstring>
#include <utility>

namespace outcore::detail {

OUTCORE_INLINE record_seeker::record_seeker(seekable_records records, std::size_t block)
    : records_(std::move(records)), unread_(records_.end) {
  context& ctx = *records_.ctx;
  const std::size_t sector = ctx.policy().sector;
  const std::size_t fixed_size = records_.layout.fixed_size();
  const std::size_t wanted = fixed_size > 0 ? std::max(fixed_size, round_down(block, fixed_size))
                                            : landmark_list::stride(ctx) + records_.largest.stored;
  block_ = std::min<std::uint64_t>(wanted, records_.end.position - records_.begin.position);

  data_.memory = memory_block(ctx.budget(), round_up(block_, sector) + sector, "a read buffer");
  if (records_.landmarks && records_.landmarks->stored > 0) {
    index_.memory = memory_block(ctx.budget(), sector, "a read buffer");
  }
}

OUTCORE_INLINE record_place record_seeker::partition_point(
    const std::function<bool(const std::byte*)>& is_before, record_place from) {
  return find([&](record_place place) { return is_before(load_record_at(place.position)); }, from);
}

OUTCORE_INLINE record_place record_seeker::place_of(std::uint64_t number) {
  return find([&](record_place place) { return place.number < number; }, records_.begin);
}

OUTCORE_INLINE record_range record_seeker::read_backwards() {
  if (unread_.position == records_.begin.position) {
    return {};
  }
  const framing layout = records_.layout;
  if (reversed_.size() == 0) {
    reversed_ = memory_block(records_.ctx->budget(), block_, "a read buffer");
    landmarks_left_ =
        first_landmark_not([&](record_place place) { return place.position < unread_.position; });
  }

  // Go back one landmark among frames, or a block's worth of fixed-size records.
  const std::uint64_t step = layout.is_fixed() ? block_ / layout.fixed_size() : 1;
  const record_place start =
      step <= landmarks_left_ ? landmark(landmarks_left_ - step) : records_.begin;
  landmarks_left_ -= std::min(step, landmarks_left_);

  const std::size_t size = unread_.position - start.position;
  const std::byte* next = load_records(start.position, std::exchange(unread_, start).position);
  with_usual_size(layout, [&](framing known) {
    for (std::size_t left = size; left > 0;) {
      const std::size_t length = count_between(next, known.end_of(next));
      left -= length;
      std::memcpy(reversed_.data() + left, std::exchange(next, next + length), length);
    }
  });
  return {reversed_.data(), reversed_.data() + size};
}

OUTCORE_INLINE const std::byte* record_seeker::load(sector_cache& cache, const byte_source& source,
                                                    std::uint64_t begin, std::uint64_t end,
                                                    std::uint64_t readable) const {
  if (begin < cache.begin || end > cache.end) {
    const std::size_t sector = records_.ctx->policy().sector;
    const std::uint64_t last = std::min(round_up(end, sector), readable);
    cache.begin = cache.end = round_down(begin, sector);
    source.read(cache.begin, cache.memory.bytes().first(last - cache.begin));
    cache.end = last;
  }
  return cache.memory.data() + (begin - cache.begin);
}

OUTCORE_INLINE const std::byte* record_seeker::load_records(std::uint64_t begin,
                                                            std::uint64_t end) {
  return load(data_, *records_.bytes, begin, end, records_.readable);
}

OUTCORE_INLINE const std::byte* record_seeker::load_record_at(std::uint64_t position) {
  std::size_t size = records_.layout.fixed_size();
  if (size == 0) {
    const std::byte* const start =
        load_records(position, std::min(position + longest_varint, records_.end.position));
    const std::byte* content = start;
    size = read_varint(content);
    size += count_between(start, content);
  }
  return load_records(position, position + size);
}

OUTCORE_INLINE std::uint64_t record_seeker::landmarks() const noexcept {
  if (records_.layout.is_fixed()) {
    return records_.count();
  }
  return records_.landmarks ? records_.landmarks->stored + records_.landmarks->latest.size() : 0;
}

OUTCORE_INLINE record_place record_seeker::landmark(std::uint64_t index) {
  if (records_.layout.is_fixed()) {
    return {records_.begin.position + (index * records_.layout.fixed_size()),
            records_.begin.number + index};
  }

  const landmark_list& list = *records_.landmarks;
  record_place place;
  if (index >= list.stored) {
    place = list.latest[index - list.stored];
  } else {
    const std::size_t group = landmark_list::group_size(*records_.ctx);
    const std::uint64_t offset =
        (index / group * records_.ctx->policy().sector) + (index % group * sizeof place);
    std::memcpy(&place, load(index_, *list.groups, offset, offset + sizeof place, unlimited),
                sizeof place);
  }
  if (place.position < records_.begin.position) {
    return records_.begin;
  }
  return place.position < records_.end.position ? place : records_.end;
}

OUTCORE_INLINE std::uint64_t record_seeker::first_landmark_not(
    const std::function<bool(record_place)>& is_before) {
  std::uint64_t low = 0;
  for (std::uint64_t high = landmarks(); low < high;) {
    const std::uint64_t middle = low + ((high - low) / 2);
    if (is_before(landmark(middle))) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

OUTCORE_INLINE record_place record_seeker::find(const std::function<bool(record_place)>& is_before,
                                                record_place from) {
  const std::uint64_t index = first_landmark_not([&](record_place place) {
    return place.position <= from.position ||
           (place.position < records_.end.position && is_before(place));
  });

  // The answer is between two neighbouring landmarks, or is the later of them.
  record_place place = index > 0 ? landmark(index - 1) : from;
  place = place.position < from.position ? from : place;
  const record_place limit = index < landmarks() ? landmark(index) : records_.end;
  if (place.position < limit.position) {
    load_records(place.position, limit.position);
  }
  while (place.position < limit.position && is_before(place)) {
    const std::byte* const record = load_record_at(place.position);
    place = {place.position + count_between(record, records_.layout.end_of(record)),
             place.number + 1};
  }
  return place;
}

}  // namespace outcore::detail
