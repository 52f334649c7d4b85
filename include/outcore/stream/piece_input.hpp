// Gives pieces of any traversal, in the cheapest way that the traversal allows.
//
//     the traversal            a piece is                    the caller pays
//     is a `piece_source`      whatever that source makes    little
//     can defer its records    a stretch that a task reads   nothing for each record
//     has only batches         a copy of part of a batch     the copy
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <outcore/context/context.hpp>
#include <outcore/stream/batch_feed.hpp>
#include <outcore/stream/deferred_bytes.hpp>
#include <outcore/stream/piece_buffer.hpp>
#include <outcore/stream/piece_reader.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

/// Whether several threads can read `source` with no copy by the caller.
template <class T>
bool has_cheap_pieces(batch_source<T>& source) noexcept {
  return source.as_pieces() != nullptr || source.as_deferring() != nullptr;
}

template <class T>
class piece_input final : public piece_source<T> {
 public:
  /// With `needs_counts`, each piece yields exactly the number of records that `take` says.
  piece_input(context& ctx, std::shared_ptr<batch_source<T>> source, bool needs_counts = false)
      : ctx_(&ctx),
        deferring_(source->as_deferring()),
        pieces_(source->as_pieces()),
        batches_(ctx, std::move(source)) {
    if (pieces_ != nullptr && needs_counts && !pieces_->count_exactly()) {
      pieces_ = nullptr;
    }
  }

  piece_input(const piece_input&) = delete;
  piece_input& operator=(const piece_input&) = delete;
  ~piece_input() = default;

  [[nodiscard]] bool calls_user_code() const noexcept override {
    return pieces_ != nullptr && pieces_->calls_user_code();
  }

  bool count_exactly() noexcept override { return pieces_ == nullptr || pieces_->count_exactly(); }

  std::unique_ptr<piece_reader<T>> open_reader(std::size_t buffer_size) override {
    if (pieces_ != nullptr) {
      return pieces_->open_reader(buffer_size);
    }
    constexpr std::size_t cached = 128_KiB;
    return make_unique_as<piece_reader<T>, reader>(
        *this, deferring_ != nullptr ? std::min(buffer_size, cached) : buffer_size);
  }

  /// As `deferring_source::defer`. The result is empty if the traversal cannot skip its records.
  deferred_bytes defer(std::size_t most) {
    deferred_bytes skipped = deferring_ != nullptr ? deferring_->defer(most) : deferred_bytes{};
    deferring_ = skipped.size > 0 ? deferring_ : nullptr;
    return skipped;
  }

 private:
  class reader final : public piece_reader<T> {
   public:
    reader(piece_input& input, std::size_t buffer_size)
        : input_(&input), buffer_(input.ctx_->budget(), buffer_size) {}

    piece_size take(std::size_t bytes) override {
      const std::size_t most = std::max<std::size_t>(1, bytes / sizeof(T));
      deferred_ = input_->defer(most * sizeof(T));
      done_ = 0;
      const std::size_t count = deferred_.size > 0 ? deferred_.size / sizeof(T) : copy(most);
      has_more_ = count > 0;
      return {count, count * sizeof(T)};
    }

    std::span<const T> read() override {
      if constexpr (fixed_size_record<T>) {
        if (deferred_.size > 0) {
          const std::span<std::byte> place = buffer_.refill((deferred_.size - done_) / sizeof(T));
          deferred_.read(done_, place);
          done_ += place.size();
        }
      }
      has_more_ = done_ < deferred_.size;
      return buffer_.records();
    }

    [[nodiscard]] bool has_more() const noexcept override { return has_more_; }
    [[nodiscard]] std::size_t memory() const noexcept override { return buffer_.memory(); }
    [[nodiscard]] std::size_t excess() const noexcept override { return buffer_.excess(); }

   private:
    /// Copies up to `most` records of the current batch, and returns how many.
    std::size_t copy(std::size_t most) {
      buffer_.clear();
      std::span<const T> unread = input_->batches_.peek();
      unread = unread.first(std::min(unread.size(), most));
      if constexpr (fixed_size_record<T>) {
        const std::span<std::byte> place = buffer_.refill(unread.size());
        std::copy_n(std::as_bytes(unread).data(), place.size(), place.data());
      } else {
        for (auto next = unread.begin(); next != unread.end() && !buffer_.full(); ++next) {
          buffer_.add(*next);
        }
      }
      input_->batches_.consume_before(unread.data() + buffer_.records().size());
      return buffer_.records().size();
    }

    piece_input* input_;
    piece_buffer<T> buffer_;
    deferred_bytes deferred_;
    std::size_t done_ = 0;  // The bytes of `deferred_` that have been read.
    bool has_more_ = false;
  };

  context* ctx_;
  deferring_source* deferring_;
  piece_source<T>* pieces_;
  batch_feed<T> batches_;
};

}  // namespace outcore::detail
