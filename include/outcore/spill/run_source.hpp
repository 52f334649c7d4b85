// Reads a run from front to back, in batches.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/record/batch_iterator.hpp>
#include <outcore/record/record_batch.hpp>
#include <outcore/spill/run_bytes.hpp>
#include <outcore/spill/stored_run.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

/// One traversal of a run, which knows where each record of its batch is.
template <class T>
class run_source final : public batch_source<T>, deferring_source {
 public:
  run_source(context& ctx, const stored_run& run)
      : ctx_(&ctx), reader_(ctx, layout, shape_for(ctx, run), run, spent_sectors::keep) {
    if constexpr (!fixed_size_record<T>) {
      batch_.emplace(ctx.budget(), batch_size(ctx), run.largest.decoded);
    }
  }

  /// The position of the record that has `following` records after it in the batch.
  [[nodiscard]] std::uint64_t position(std::size_t following) const noexcept {
    if constexpr (fixed_size_record<T>) {
      return batch_end_ - ((following + 1) * sizeof(T));
    } else {
      return positions_[positions_.size() - 1 - following];
    }
  }

  [[nodiscard]] context& ctx() const noexcept { return *ctx_; }

  /// The part of the run from `position` on.
  [[nodiscard]] stored_run from(std::uint64_t position) const {
    stored_run rest = reader_.remainder();
    rest.begin = position;
    return rest;
  }

  deferring_source* as_deferring() noexcept override {
    return fixed_size_record<T> && run_bytes::suits(*ctx_) ? static_cast<deferring_source*>(this)
                                                           : nullptr;
  }

 private:
  static constexpr framing layout = framing::of<T>();

  deferred_bytes defer(std::size_t most) override {
    const stored_run run = reader_.remainder();
    const std::size_t size = std::min<std::uint64_t>(most, run.size() - deferred_);
    return {make_shared_as<const byte_source, run_bytes>(*ctx_, run.sectors),
            run.begin + std::exchange(deferred_, deferred_ + size), size};
  }

  static buffer_shape shape_for(context& ctx, const stored_run& run) {
    const std::size_t needed = round_up(run.size() + 1, ctx.policy().sector);
    const std::size_t paged = std::min(stream_buffer_size(ctx), needed);
    const bool reads_ahead = ctx.options().direct_io && run.largest.stored <= paged;
    return shape_for_reading(ctx, layout, run.largest.stored, paged,
                             reads_ahead ? ctx.policy().most_blocks : 1);
  }

  std::span<const T> produce() override {
    if constexpr (fixed_size_record<T>) {
      const record_range block = deferred_ > 0 ? record_range{} : reader_.blocks().take_block();
      batch_end_ = reader_.position() + block.size();
      return as_records<T>({block.begin, block.end});
    } else {
      return decode_batch();
    }
  }

  std::span<const T> decode_batch() {
    marked_records& records = reader_.blocks().records();
    if (records.empty()) {
      reader_.blocks().take_block();
    }

    batch_->clear();
    positions_.clear();
    while (!records.empty() && !batch_->full()) {
      const byte_span payload = sized_bytes(records.begin);
      batch_->add([&](T& record) { return decode_payload(payload, record); });
      positions_.push_back(reader_.position());
      records.begin = payload.data() + payload.size();
    }
    return batch_->records();
  }

  context* ctx_;
  with_own_buffer<stored_run_reader> reader_;
  std::optional<record_batch<T>> batch_;  // Fixed-size records need none.
  std::vector<std::uint64_t> positions_;
  std::uint64_t batch_end_ = 0;
  std::uint64_t deferred_ = 0;
};

}  // namespace outcore::detail
