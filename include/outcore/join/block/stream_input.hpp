// The input end of a hash or loop join, which turns the user's records into stored records.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <memory>
#include <optional>
#include <outcore/join/block/join_input.hpp>
#include <outcore/stream/deferred_bytes.hpp>
#include <outcore/stream/staged_input.hpp>
#include <outcore/stream/stream.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

/// Presents a stream as stored records. Fixed-size records are used in place, or read from a file
/// or a run by all threads. Other records are encoded as frames that start with the hash of the
/// key, by workers if the stream has pieces.
template <class T, join_side Side, class Kernel>
class stream_input final : public live_input {
 public:
  stream_input(join_job& job, const Kernel& kernel, stream<T> records)
      : live_input(records.size_hint(), records.is_stored()),
        job_(&job),
        add_frame_{&kernel},
        records_(std::move(records)) {}

  [[nodiscard]] std::shared_ptr<live_input> restart() const override {
    return std::make_shared<stream_input>(*job_, *add_frame_.kernel, records_);
  }

 private:
  struct frame_adder {
    const Kernel* kernel;

    bool operator()(staging_buffer& buffer, const T& record) const {
      return buffer.add_frame<T>([&](encoder& out) {
        out.write_sized([&] {
          out.write(kernel->template hash_object<Side>(record));
          encode_payload(out, record);
        });
      });
    }
  };

  /// The last call frees the traversal and the buffers.
  counted_records produce() override {
    if (!source_) {
      open();
    }
    counted_records records;
    if constexpr (fixed_size_record<T>) {
      records.bytes = next_fixed();
      records.count = records.bytes.size() / sizeof(T);
    } else {
      const staged_records staged = lanes_ ? gather_from_lanes() : encode_some();
      job_->largest[Side].include(staged.largest);
      records = {staged.bytes, staged.count};
    }
    if (records.count == 0) {
      lanes_.reset();
      staging_.reset();
      block_ = {};
      source_.reset();
    }
    return records;
  }

  void open() {
    constexpr std::size_t worth_sharing = 256_KiB;
    source_ = records_.open();
    if (!can_stage(*job_->ctx) || job_->shared_buffer_size() < worth_sharing) {
      return;
    }
    if constexpr (fixed_size_record<T>) {
      // Only an array has both pieces and deferred bytes, and an array needs no reading.
      deferring_ = source_->as_pieces() == nullptr ? source_->as_deferring() : nullptr;
    } else if (source_->as_pieces() != nullptr && !is_short_input(records_)) {
      lanes_.emplace(*job_->ctx, *source_->as_pieces(), add_frame_, lanes_part);
    }
  }

  record_range next_fixed() {
    byte_span bytes = deferring_ != nullptr ? read_deferred() : byte_span();
    if (bytes.empty()) {
      deferring_ = nullptr;
      bytes = std::as_bytes(source_->next());
    }
    job_->largest[Side].include({bytes.empty() ? 0 : sizeof(T), 0});
    return {bytes.data(), bytes.data() + bytes.size()};
  }

  byte_span read_deferred() {
    const std::size_t size = block_.size() > 0 ? block_.size() : job_->shared_buffer_size();
    const deferred_bytes skipped =
        deferring_->defer(std::max(sizeof(T), round_down(size, sizeof(T))));
    if (skipped.size > block_.size()) {
      block_ = memory_block(job_->budget(), skipped.size, "the input of a join");
    }
    skipped.read_on(job_->ctx->workers(), block_.bytes().first(skipped.size));
    return block_.bytes().first(skipped.size);
  }

  /// With more than two threads, copies the records of several lanes into one block, because those
  /// of one lane are too few to keep the threads busy.
  staged_records gather_from_lanes() {
    constexpr std::size_t few_threads = 2;
    staged_records next = left_over_.bytes.empty() ? lanes_->next() : std::exchange(left_over_, {});
    if (block_.size() == 0 && job_->threads() > few_threads && lanes_->ring().is_parallel()) {
      block_ = memory_block(job_->budget(), job_->shared_buffer_size(), "the input of a join");
    }
    if (next.bytes.size() > block_.size() / 2) {
      return next;
    }

    staged_records all;
    std::size_t size = 0;
    for (; !next.bytes.empty() && size + next.bytes.size() <= block_.size();
         next = lanes_->next()) {
      std::memcpy(block_.data() + size, next.bytes.begin, next.bytes.size());
      size += next.bytes.size();
      all.count += next.count;
      all.largest.include(next.largest);
    }
    left_over_ = next;
    all.bytes = {block_.data(), block_.data() + size};
    return all;
  }

  /// Encodes records on this thread until the buffer is full.
  staged_records encode_some() {
    if (!staging_) {
      staging_.emplace(*job_->ctx,
                       std::min(stream_buffer_size(*job_->ctx), job_->budget().limit() / 64), 2);
    }
    for (staging_->fit_refused();
         !(unread_ = unread_.empty() ? source_->next() : unread_).empty();) {
      if (add_frame_(*staging_, unread_.front())) {
        unread_ = unread_.subspan(1);
      } else if (staging_->records().count > 0) {
        break;
      } else {
        staging_->fit_refused();
      }
    }
    return staging_->records();
  }

  /// Both sides of a join may have lanes at once, so each takes half of the usual memory.
  static constexpr std::size_t lanes_part = 16;

  join_job* job_;
  frame_adder add_frame_;
  stream<T> records_;
  std::shared_ptr<batch_source<T>> source_;
  deferring_source* deferring_ = nullptr;
  memory_block block_;
  staged_records left_over_;  // The lane's records that did not fit in `block_`.
  std::span<const T> unread_;
  std::optional<staging_buffer> staging_;
  std::optional<staged_input<T, frame_adder>> lanes_;
};

}  // namespace outcore::detail
