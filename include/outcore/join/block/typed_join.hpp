// The typed ends of a hash or loop join: turns input records into stored records, and matches into
// rows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/join/block/block_join.hpp>
#include <outcore/join/output/join_source.hpp>
#include <outcore/join/output/row_batch.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

/// Presents a stream as stored records. Fixed-size records are used in place. Other records are
/// encoded as frames that start with the hash of the key.
template <class T, join_side Side, class Kernel>
class stream_input final : public live_input {
 public:
  stream_input(join_job& job, const Kernel& kernel, stream<T> records)
      : live_input(records.size_hint(), records.is_stored()),
        job_(&job),
        kernel_(&kernel),
        records_(std::move(records)) {}

  [[nodiscard]] std::shared_ptr<live_input> restart() const override {
    return std::make_shared<stream_input>(*job_, *kernel_, records_);
  }

 private:
  record_range produce() override {
    if (!has_record()) {
      frames_ = {};
      return {};
    }

    if constexpr (fixed_size_record<T>) {
      const byte_span bytes = std::as_bytes(std::exchange(unread_, {}));
      job_->largest[Side].stored = sizeof(T);
      return {bytes.data(), bytes.data() + bytes.size()};
    } else {
      return encode_some();
    }
  }

  /// Whether a record is left. Fetches a batch if the last one is used up, and releases the
  /// traversal when it ends.
  bool has_record() {
    if (unread_.empty() && !ended_) {
      source_ = source_ ? source_ : records_.open();
      unread_ = source_->next();
      ended_ = unread_.empty();
      source_ = ended_ ? nullptr : source_;
    }
    return !ended_;
  }

  /// Encodes records until the buffer is full. If a single record does not fit, the buffer is
  /// enlarged until the next call.
  record_range encode_some() {
    if (frames_.size() != usual_size_) {
      frames_ = {};
      frames_ = memory_block(job_->budget(), usual_size_, purpose);
    }

    std::size_t size = 0;
    while (has_record()) {
      encoder out(frames_.bytes().subspan(size));
      out.write_sized([&] {
        out.write(kernel_->template hash_object<Side>(unread_.front()));
        encode_payload(out, unread_.front());
      });

      if (out.fits()) {
        job_->largest[Side].include(bounds_of<T>(out));
        size += out.size();
        unread_ = unread_.subspan(1);
      } else if (size > 0) {
        break;
      } else if (job_->budget().make_room(out.size())) {
        frames_.resize(out.size());
      } else {
        fail_record_too_large(*job_->ctx, 2 * out.size());
      }
    }
    return {frames_.data(), frames_.data() + size};
  }

  static constexpr const char* purpose = "the input of a join";

  join_job* job_;
  const Kernel* kernel_;
  stream<T> records_;
  std::shared_ptr<batch_source<T>> source_;
  std::span<const T> unread_;
  bool ended_ = false;
  std::size_t usual_size_ = std::min(stream_buffer_size(*job_->ctx), job_->budget().limit() / 64);
  memory_block frames_;
};

/// The task of joining all of two inputs.
template <class Kernel, class Left, class Right>
join_task whole_task(join_job& job, const Kernel& kernel, const stream<Left>& left,
                     const stream<Right>& right, join_kind kind) {
  join_task task;
  task.inputs[left_side].live =
      std::make_shared<stream_input<Left, left_side, Kernel>>(job, kernel, left);
  task.inputs[right_side].live =
      std::make_shared<stream_input<Right, right_side, Kernel>>(job, kernel, right);
  task.wanted = {.pairs = yields_pairs(kind),
                 .unmatched = {yields_unmatched_left(kind), yields_unmatched_right(kind)},
                 .matched = {kind == join_kind::semi, false}};
  task.may_partition = kernel.traits().hashes;
  return task;
}

/// Prefetches the records of a match some way after `index`. That pays because another core was the
/// last to touch them.
inline void prefetch_after(std::span<const stored_row> matches, std::size_t index) noexcept {
  constexpr std::size_t lookahead = 24;
  const stored_row& later = matches[std::min(index + lookahead, matches.size() - 1)];
  __builtin_prefetch(later[left_side]);
  __builtin_prefetch(later[right_side]);
}

template <join_kind Kind, class Left, class Right, class Row = join_row<Kind, Left, Right>>
class block_join_outlet final : public batch_source<Row> {
 public:
  template <class Kernel>
  block_join_outlet(context& ctx, const std::shared_ptr<const Kernel>& kernel,
                    const stream<Left>& left, const stream<Right>& right)
      : rows_(ctx), join_(ctx, kernel) {
    join_.add(whole_task(join_.job(), *kernel, left, right, Kind));
  }

 private:
  template <class T>
  static auto side_of(const std::byte* record) noexcept {
    if constexpr (fixed_size_record<T>) {
      return object_side<T>{reinterpret_cast<const T*>(record)};
    } else {
      return encoded_side<T>{record == nullptr ? std::nullopt
                                               : std::optional(payload_after_hash(record))};
    }
  }

  std::span<const Row> produce() override {
    rows_.clear();
    join_.pull([this](std::span<const stored_row> matches) {
      const std::size_t heap = join_.job().largest_decoded();
      std::size_t count = 0;
      for (; count < matches.size() && !rows_.full(); ++count) {
        prefetch_after(matches, count);
        rows_.add(side_of<Left>(matches[count][left_side]),
                  side_of<Right>(matches[count][right_side]), heap);
      }
      return count;
    });
    return rows_.rows();
  }

  row_batch<Kind, Left, Right> rows_;
  block_join join_;
};

template <join_kind Kind, class Kernel, class Left, class Right>
stream<join_row<Kind, Left, Right>> make_block_join(context& ctx, stream<Left> left,
                                                    stream<Right> right,
                                                    std::shared_ptr<const Kernel> kernel) {
  return make_join<Kind>(
      std::move(left), std::move(right),
      [&ctx, kernel = std::move(kernel)](const stream<Left>& first, const stream<Right>& second) {
        return std::make_shared<block_join_outlet<Kind, Left, Right>>(ctx, kernel, first, second);
      });
}

}  // namespace outcore::detail
