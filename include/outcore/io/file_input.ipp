// The bodies of file_input.hpp, which includes this file.
#pragma once

namespace outcore::detail {

[[noreturn]] inline void fail_cut_short(const file& input) {
  fail<io_error>({"cannot read ", input.name(), ": it was cut short while it was being read"});
}

class file_bytes final : public byte_source {
 public:
  file_bytes(const context& ctx, std::shared_ptr<file> source) noexcept
      : ctx_(&ctx), file_(std::move(source)) {}

  void read(std::uint64_t offset, std::span<std::byte> buffer) const override {
    ctx_->check_cancelled();
    if (file_->read(offset, buffer) < buffer.size()) {
      fail_cut_short(*file_);
    }
  }

 private:
  const context* ctx_;
  std::shared_ptr<file> file_;
};

OUTCORE_INLINE file_input::file_input(context& ctx, std::unique_ptr<file> source, std::size_t unit)
    : ctx_(&ctx),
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
  ctx_->report({phase::reading, done_, block.empty() || outgrown ? done_ : size_});
  return {block.begin, block.end};
}

OUTCORE_INLINE deferred_bytes file_input::defer(std::size_t most) {
  // Files in /proc and /sys are small, and may be shorter than their size says.
  constexpr std::size_t small_file = 64_KiB;
  if (!size_ || *size_ <= std::max<std::uint64_t>(done_, small_file) || ctx_->options().direct_io) {
    return {};
  }
  const std::size_t size = std::min<std::uint64_t>(most, *size_ - done_);
  done_ += size;
  ctx_->report({phase::reading, done_, size_});
  return {make_shared_as<const byte_source, file_bytes>(*ctx_, file_),
          std::exchange(offset_, done_), size};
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
