// The bodies of file_input.hpp, which includes this file.
#pragma once

namespace outcore::detail {

OUTCORE_INLINE file_input::file_input(context& ctx, std::unique_ptr<file> source, std::size_t unit,
                                      const read_hints& hints)
    : ctx_(&ctx),
      hints_(hints),
      file_(source.release()),
      size_(file_->size()),
      reader_(ctx, framing::fixed(unit), choose_shape(unit), [this](std::span<std::byte> buffer) {
        const std::size_t count = file_->read(offset_, buffer);
        offset_ += count;
        return count;
      }) {}

OUTCORE_INLINE byte_span file_input::next() {
  const record_range block = reader_.take_block();
  done_ += block.size();
  if (block.empty() && done_ + leftover() < size_ && file_->size() < size_) {
    fail_cut_short(*file_);
  }

  const bool outgrown = size_ && done_ > *size_;
  report(block.empty() || outgrown ? done_ : size_);
  return {block.begin, block.end};
}

OUTCORE_INLINE void file_input::report(std::optional<std::uint64_t> total) const {
  if (!hints_.is_quiet) {
    const std::uint64_t done = hints_.bytes_before + done_;
    total = hints_.is_part ? hints_.total : total;
    ctx_->report({phase::reading, std::min(done, total.value_or(done)), total});
  }
}

OUTCORE_INLINE bool file_input::can_skip() const noexcept {
  // Files in /proc and /sys are small, and may be shorter than their size says.
  constexpr std::size_t small_file = 64_KiB;
  return size_ > small_file && !ctx_->options().direct_io;
}

OUTCORE_INLINE file_range file_input::skip(std::size_t most, std::size_t unused) {
  const std::uint64_t begin = done_ - unused;
  if (begin >= size_) {
    size_ = std::max<std::uint64_t>(begin, file_->size().value_or(0));  // The file may have grown.
  }
  offset_ = done_ = std::min(begin + most, *size_);
  report(size_);
  return {file_, begin, done_};
}

OUTCORE_INLINE deferred_bytes file_input::defer(std::size_t most) {
  // What is appended to the file may end inside a record, so it is left to `next()`.
  if (!can_skip() || done_ >= size_) {
    return {};
  }
  const file_range range = skip(most);
  return {make_shared_as<const byte_source, file_bytes>(*ctx_, file_), range.begin,
          static_cast<std::size_t>(range.end - range.begin)};
}

OUTCORE_INLINE buffer_shape file_input::choose_shape(std::size_t unit) const {
  std::size_t paged =
      std::min(stream_buffer_size(*ctx_),
               round_up(std::min(hints_.most_buffer, 1_GiB), ctx_->policy().sector));
  if (size_ && *size_ > 0 && *size_ < paged) {
    paged = round_up(static_cast<std::size_t>(*size_), ctx_->policy().sector);
  }
  const std::size_t blocks = size_ && ctx_->options().direct_io ? ctx_->policy().most_blocks : 1;
  const buffer_shape shape = shape_for_reading(*ctx_, framing::fixed(unit), unit, paged, blocks);

  if (cost_of(*ctx_, shape) > ctx_->budget().limit()) {
    fail<budget_error>(message({"the ", unit, "-byte records of ", name()}),
                       budget_for_record(*ctx_, unit), ctx_->options().memory);
  }
  return shape;
}

}  // namespace outcore::detail
