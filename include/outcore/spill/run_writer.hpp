// Writes runs: a record at a time, or a whole range with `materialize`.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/core/failure_latch.hpp>
#include <outcore/record/batch.hpp>
#include <outcore/spill/page_file.hpp>
#include <outcore/spill/run.hpp>
#include <outcore/spill/run_builder.hpp>
#include <outcore/spill/run_indexer.hpp>
#include <ranges>
#include <span>
#include <utility>

namespace outcore {

/// Appends records to a new run, in the order given. The writer holds a buffer until `finish()`. If
/// other operators need memory, the buffer shrinks to as little as one sector, which is usually 4
/// KiB. After a failure, every call throws the same exception.
template <record T>
class run_writer {
 public:
  /// Writes to the context's shared temporary space.
  explicit run_writer(context& ctx) : run_writer(ctx, page_file::shared(ctx)) {}

  run_writer(context& ctx, const page_file& pages)
      : ctx_(&ctx),
        builder_(std::make_unique<detail::run_builder>(ctx, pages.internals(),
                                                       detail::framing::of<T>())),
        indexer_(ctx, pages.internals()) {}

  void push(const T& record) { push_batch({std::addressof(record), 1}); }

  void push_batch(std::span<const T> records) {
    latch_.run([&] {
      if constexpr (fixed_size_record<T>) {
        builder().append(std::as_bytes(records));
        largest_.stored = sizeof(T);
      } else {
        for (const T& record : records) {
          encode(record);
        }
      }
      count_ += records.size();
    });
  }

  /// Writes what is buffered, and returns the run. Any later call throws `usage_error`.
  [[nodiscard]] run<T> finish() {
    detail::stored_run stored = latch_.run([&] { return builder().finish(largest_, count_); });
    builder_.reset();
    stored.index = indexer_.finish();
    return detail::run_access::make<T>(*ctx_, std::move(stored));
  }

 private:
  detail::run_builder& builder() {
    if (!builder_) {
      detail::fail<usage_error>("this run_writer has already finished");
    }
    return *builder_;
  }

  void encode(const T& record) {
    encoder out(builder().space());
    detail::encode_frame(out, record);
    largest_.include(detail::bounds_of<T>(out));
    indexer_.add_frame(out.size());
    if (out.fits()) [[likely]] {
      builder_->commit(out.size());
      return;
    }

    // Reading a record back needs memory for both its stored and its decoded form. Refuse a record
    // that is too large for that now, rather than when the run is read.
    const std::size_t size = std::max(largest_.stored, largest_.decoded);
    const std::size_t limit = ctx_->budget().limit();
    const std::size_t to_read = (2 * size) + (limit / 16) + (3 * ctx_->page_size());
    std::array<std::byte, 4_KiB> short_frame{};
    const bool is_short = out.size() <= short_frame.size();
    if ((size > ctx_->page_size() && to_read > limit) ||
        (!is_short && !ctx_->budget().make_room(out.size()))) {
      detail::fail_record_too_large(*ctx_, size);
    }

    // A buffer that has shrunk has no margin, so even a short record may not fit at its end. Such
    // a record takes no memory from the budget, as the writer may be used during a spill.
    if (is_short) {
      append_through(std::span(short_frame).first(out.size()), record);
      return;
    }
    const memory_block frame(ctx_->budget(), out.size(), "a record");
    append_through(frame.bytes(), record);
  }

  /// Encodes `record` into `frame`, which has exactly its size, and appends that.
  void append_through(std::span<std::byte> frame, const T& record) {
    encoder out(frame);
    detail::encode_frame(out, record);
    builder_->append(frame);
  }

  context* ctx_;
  std::unique_ptr<detail::run_builder> builder_;
  detail::run_indexer indexer_;
  detail::record_bounds largest_;
  std::uint64_t count_ = 0;
  detail::failure_latch latch_;
};

/// Reads all of `records` now, and keeps them in temporary space. Costs one write of each page.
template <std::ranges::input_range Range, class T = std::ranges::range_value_t<Range>>
[[nodiscard]] auto materialize(context& ctx, Range&& records) {
  if constexpr (detail::check_record<T>()) {
    run_writer<T> writer(ctx);
    for_each_batch(records, [&](std::span<const T> batch) { writer.push_batch(batch); });
    return writer.finish();
  }
}

}  // namespace outcore
