// The bodies of file_input.hpp, which includes this file.
#pragma once

namespace outcore::detail {

OUTCORE_INLINE file_input::file_input(context& ctx, std::unique_ptr<file> source, std::size_t unit)
    : ctx_(&ctx),
      file_(std::move(source)),
      size_(file_->size()),
      reader_(ctx, framing::fixed(unit), choose_shape(unit),
              [this, offset = std::uint64_t{0}](std::span<std::byte> buffer) mutable {
                const std::size_t count = file_->read(offset, buffer);
                offset += count;
                return count;
              }) {}

OUTCORE_INLINE byte_span file_input::next() {
  const record_range block = reader_.take_block();
  done_ += block.size();
  if (block.empty() && done_ + leftover() < size_ && file_->size() < size_) {
    fail<io_error>({"cannot read ", name(), ": it was cut short while it was being read"});
  }

  const bool outgrown = size_ && done_ > *size_;
  ctx_->report({phase::reading, done_, block.empty() || outgrown ? done_ : size_});
  return {block.begin, block.end};
}

OUTCORE_INLINE buffer_shape file_input::choose_shape(std::size_t unit) const {
  std::size_t paged = stream_buffer_size(*ctx_);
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
