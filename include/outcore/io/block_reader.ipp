// The bodies of block_reader.hpp, which includes this file.
#pragma once

namespace outcore::detail {

OUTCORE_INLINE block_reader::block_reader(context& ctx, framing layout, const buffer_shape& shape,
                                          std::span<std::byte> buffer, read_function read,
                                          std::size_t skip)
    : ctx_(&ctx),
      layout_(layout),
      shape_(shape),
      buffer_(buffer),
      read_(std::move(read)),
      skip_(skip),
      loading_(ctx.io_workers()) {
  current_.offset = skip;
}

OUTCORE_INLINE void block_reader::read_ahead(task_kind kind) {
  if (shape_.blocks > 1 && !reading_ahead_ && !current_.is_last) {
    loading_.run(kind, [this, previous = current_] { next_ = load_after(previous); });
    reading_ahead_ = true;
  }
}

OUTCORE_INLINE void block_reader::advance() {
  if (std::exchange(reading_ahead_, false)) {
    loading_.wait();
    current_ = next_;
  } else {
    current_ = load_after(current_);
  }
}

OUTCORE_INLINE record_range block_reader::take_block() {
  current_.records.begin = current_.records.end;
  while (current_.records.empty() && !current_.is_last) {
    advance();
  }
  read_ahead(task_kind::sequential);
  return current_.records;
}

OUTCORE_INLINE block_reader::block block_reader::load_after(const block& previous) {
  block next;
  next.index = (previous.index + 1) % shape_.blocks;
  next.offset = previous.offset + count_between(previous.records.origin, previous.records.end);
  next.carry = previous.carry;

  // A second fill is needed only if the first one was mostly skipped.
  while (next.records.empty() && !next.is_last) {
    fill(next);
  }
  return next;
}

OUTCORE_INLINE void block_reader::fill(block& target) {
  ctx_->check_cancelled();
  std::byte* const start = buffer_.data() + (target.index * shape_.block_size());
  const std::size_t head = round_up(target.carry.size(), buffer_alignment(*ctx_, shape_.paged));
  const std::size_t room = round_down(shape_.capacity() - head, ctx_->policy().sector);
  if (head > shape_.margin) {
    fail<format_error>("a record is longer than any that was written: was the position saved?");
  }

  std::byte* const carried = start + (head - target.carry.size());
  if (!target.carry.empty()) {
    std::memmove(carried, target.carry.data(), target.carry.size());
  }
  const std::size_t count = read_({start + head, room});

  const byte_span bytes(carried + std::exchange(skip_, 0), start + head + count);
  target.records = layout_.mark(bytes, start + shape_.capacity());
  target.carry = bytes.subspan(target.records.size());
  target.is_last = count < room;
}

}  // namespace outcore::detail
