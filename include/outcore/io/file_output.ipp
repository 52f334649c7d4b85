// The bodies of file_output.hpp, which includes this file.
#pragma once

namespace outcore::detail {

OUTCORE_INLINE file_output::file_output(context& ctx, std::unique_ptr<file> created,
                                        bool large_pieces)
    : ctx_(&ctx), file_(std::move(created)) {
  const bool direct = ctx.options().direct_io && file_->size();
  if (direct || !large_pieces) {
    const buffer_shape shape{.paged = stream_buffer_size(ctx),
                             .blocks = file_->size() ? ctx.policy().most_blocks : 1};
    buffer_.emplace(ctx, shape, [this](std::uint64_t offset, byte_span pages, std::size_t size) {
      file_->write(offset, pages.first(size));
    });
  }
}

OUTCORE_INLINE void file_output::commit() {
  if (buffer_) {
    buffer_->finish();
  }
  ctx_->check_cancelled();
  file_->commit();
}

}  // namespace outcore::detail
