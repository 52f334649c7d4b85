// The bodies of block_writer.hpp, which includes this file.
#pragma once

namespace outcore::detail {

OUTCORE_INLINE void block_writer::flush() {
  const byte_span pages(block_, round_down(filled_, ctx_->policy().sector));
  if (pages.empty()) {
    return;
  }
  ctx_->check_cancelled();

  if (shape_.blocks > 1) {
    write_behind(pages);
  } else {
    write_(flushed_, pages, pages.size());
  }
  flushed_ += pages.size();
  filled_ -= pages.size();
  std::memmove(block_, pages.data() + pages.size(), filled_);
}

OUTCORE_INLINE void block_writer::reshape(const buffer_shape& shape) {
  flush();
  writing_[0].wait();
  writing_[1].wait();
  std::memmove(memory_.data(), block_, filled_);
  memory_.resize(shape.size(), cost_of(*ctx_, shape));
  block_ = memory_.data();
  shape_ = shape;
}

OUTCORE_INLINE void block_writer::finish() {
  writing_[0].wait();
  writing_[1].wait();
  if (filled_ > 0) {
    write_(flushed_, {block_, round_up(filled_, ctx_->policy().sector)}, filled_);
    flushed_ += std::exchange(filled_, 0);
  }
}

OUTCORE_INLINE void block_writer::write_behind(byte_span pages) {
  const std::size_t current = block_ == memory_.data() ? 0 : 1;
  const std::size_t other = 1 - current;
  if (!ctx_->options().direct_io) {
    writing_[other].wait();  // Two cached writes to one file would only queue for the file's lock.
  }
  writing_[current].run(task_kind::sequential,
                        [this, pages, offset = flushed_] { write_(offset, pages, pages.size()); });
  writing_[other].wait();
  block_ = memory_.data() + (other * shape_.block_size());
}

}  // namespace outcore::detail
