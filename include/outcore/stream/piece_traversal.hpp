// The base of a traversal that makes its records in pieces, and gives batches by reading those.
//
// A sort or a join reads the pieces in its own lanes. Any other consumer asks for batches. The
// traversal then runs lanes of its own, and the records of a batch point into a lane's buffer.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/record/record_batch.hpp>
#include <outcore/record/row.hpp>
#include <outcore/stream/staged_input.hpp>
#include <span>

namespace outcore::detail {

/// `borrow_payload(payload, record)` must make a `T` refer to its stored bytes.
template <class T>
class piece_traversal : public batch_source<T>, public piece_source<T> {
 public:
  /// A traversal that `is_short` starts no tasks.
  piece_traversal(context& ctx, bool is_short) noexcept : ctx_(&ctx), is_short_(is_short) {}

  piece_source<T>* as_pieces() noexcept final { return this; }
  bool count_exactly() noexcept final { return false; }

 protected:
  [[nodiscard]] context& ctx() const noexcept { return *ctx_; }

  /// Stops the lanes and frees the readers. The destructor of a derived class must call this,
  /// because the readers refer to its members.
  void close_readers() noexcept {
    lanes_.reset();
    only_reader_.reset();
  }

 private:
  struct frame_adder {
    bool operator()(staging_buffer& buffer, const T& record) const {
      return buffer.add_frame<T>([&](encoder& out)
                                     __attribute__((flatten)) { encode_frame(out, record); });
    }
  };

  std::span<const T> produce() final {
    if (!lanes_ && !only_reader_) {
      open();
    }
    try {
      const std::span<const T> batch = lanes_ ? show_staged() : read_here();
      if (batch.empty()) {
        close_readers();
      }
      return batch;
    } catch (...) {
      close_readers();  // No worker may call a user's function once the exception is out.
      throw;
    }
  }

  void open() {
    if (can_stage(*ctx_) && !is_short_) {
      shown_.emplace(ctx_->budget(), batch_size(*ctx_), 0);
      lanes_.emplace(*ctx_, *this, frame_adder{});
    } else {
      only_reader_ = this->open_reader(batch_size(*ctx_));
    }
  }

  std::span<const T> read_here() {
    std::span<const T> batch;
    while (batch.empty() && (only_reader_->has_more() || only_reader_->take(128_KiB).records > 0)) {
      ctx_->check_cancelled();
      if (only_reader_->is_stalled()) {
        only_reader_->resume();
      }
      batch = only_reader_->read();
    }
    return batch;
  }

  [[gnu::flatten]] std::span<const T> show_staged() {
    shown_->clear();
    if (unread_.empty()) {
      unread_ = next_staged();
    }
    while (!unread_.empty() && !shown_->full()) {
      const byte_span payload = sized_bytes(unread_.begin);
      unread_.begin = payload.data() + payload.size();
      shown_->add([&](T& record) {
        borrow_payload(payload, record);
        return std::size_t{0};
      });
    }
    return shown_->records();
  }

  [[gnu::noinline]] record_range next_staged() { return lanes_->next().bytes; }

  context* ctx_;
  bool is_short_;
  std::unique_ptr<piece_reader<T>> only_reader_;
  std::optional<record_batch<T>> shown_;
  record_range unread_;
  std::optional<staged_input<T, frame_adder>> lanes_;
};

}  // namespace outcore::detail
