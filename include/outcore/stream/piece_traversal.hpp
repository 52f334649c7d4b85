// The base class of a traversal that makes its records in pieces, and builds its batches from them.
//
// A sort or a join reads the pieces in its own lanes. Any other consumer asks for batches or
// frames. The traversal then runs lanes of its own, and hands out what is in a lane's buffer.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/record/record_batch.hpp>
#include <outcore/record/row.hpp>
#include <outcore/stream/staged_input.hpp>
#include <span>
#include <type_traits>

namespace outcore::detail {

/// `borrow_payload(payload, record)` must make a `T` refer to its stored bytes.
template <class T>
class piece_traversal : public batch_source<T>, public piece_source<T> {
 public:
  /// A traversal that `is_short` starts no tasks.
  piece_traversal(context& ctx, bool is_short) noexcept : ctx_(&ctx), is_short_(is_short) {}

  piece_source<T>* as_pieces() noexcept final { return this; }
  bool count_exactly() noexcept final { return false; }
  bool offers_frames() noexcept final { return has_lanes(); }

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

  [[nodiscard]] bool has_lanes() const noexcept { return can_stage(*ctx_) && !is_short_; }

  std::span<const T> produce() final {
    return read_with([this] { return has_lanes() ? show_staged() : read_here(); });
  }

  byte_span produce_frames(std::size_t most) final {
    return read_with([this, most] {
      const record_range frames = take_records(framing::frames(), staged(), most);
      return byte_span(frames.begin, frames.end);
    });
  }

  /// Returns `read()`, and frees the readers if that is the end or throws.
  template <class Read>
  std::invoke_result_t<Read> read_with(const Read& read) {
    try {
      const auto result = read();
      if (result.empty()) {
        close_readers();
      }
      return result;
    } catch (...) {
      close_readers();  // No worker may call a user's function once the exception is out.
      throw;
    }
  }

  std::span<const T> read_here() {
    if (!only_reader_) {
      only_reader_ = this->open_reader(batch_size(*ctx_));
    }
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
    if (!shown_) {
      shown_.emplace(ctx_->budget(), batch_size(*ctx_), 0);
    }
    shown_->clear();
    for (record_range& unread = staged(); !unread.empty() && !shown_->full();) {
      const byte_span payload = sized_bytes(unread.begin);
      unread.begin = payload.data() + payload.size();
      shown_->add([&](T& record) {
        borrow_payload(payload, record);
        return std::size_t{0};
      });
    }
    return shown_->records();
  }

  /// The unread frames of the current lane. They are empty only at the end.
  [[gnu::noinline]] record_range& staged() {
    if (!lanes_) {
      lanes_.emplace(*ctx_, *this, frame_adder{});
    }
    if (unread_.empty()) {
      unread_ = lanes_->next().bytes;
    }
    return unread_;
  }

  context* ctx_;
  bool is_short_;
  std::unique_ptr<piece_reader<T>> only_reader_;
  std::optional<record_batch<T>> shown_;
  record_range unread_;
  std::optional<staged_input<T, frame_adder>> lanes_;
};

}  // namespace outcore::detail
