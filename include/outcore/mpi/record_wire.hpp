// Turns records into messages of one size, and turns received messages into a run. Fixed-size
// records travel as their bytes. Other records travel as frames, and a frame may continue in the
// next message.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/spill/run_writer.hpp>
#include <outcore/stream/batch_feed.hpp>
#include <outcore/stream/stream.hpp>
#include <span>
#include <type_traits>
#include <utility>

namespace outcore::detail {

template <record T>
class message_maker {
 public:
  message_maker(context& ctx, const stream<T>& records)
      : records_(ctx, records.open()), frame_(ctx.budget(), 0, "a record") {}

  [[nodiscard]] std::uint64_t records() const noexcept { return count_; }

  /// Fills `room`, unless the records end first. Returns the number of bytes. For fixed-size
  /// records, the size of `room` must be a multiple of the record size.
  std::size_t fill(std::span<std::byte> room) {
    std::span<std::byte> rest = room;
    while (!rest.empty() && (!unsent_.empty() || !records_.peek().empty())) {
      if (unsent_.empty()) {
        rest = take_records(rest);
      }
      const std::size_t count = std::min(rest.size(), unsent_.size());
      std::ranges::copy(unsent_.first(count), rest.begin());
      unsent_ = unsent_.subspan(count);
      rest = rest.subspan(count);
    }
    return room.size() - rest.size();
  }

 private:
  /// Encodes records into `room`, and returns what is left of that. Bytes that are still to be
  /// copied become `unsent_`.
  std::span<std::byte> take_records(std::span<std::byte> room) {
    const std::span<const T> batch = records_.peek();
    std::size_t taken = 0;
    if constexpr (fixed_size_record<T>) {
      unsent_ = std::as_bytes(batch);
      taken = batch.size();
    } else {
      for (; taken < batch.size() && unsent_.empty(); ++taken) {
        encoder out(room);
        encode_frame(out, batch[taken]);
        room = room.subspan(out.fits() ? out.size() : 0);
        if (!out.fits()) {
          frame_.resize(out.size());
          encoder apart(frame_.bytes());
          encode_frame(apart, batch[taken]);
          unsent_ = frame_.bytes();
        }
      }
    }
    count_ += taken;
    records_.consume_before(batch.data() + taken);
    return room;
  }

  batch_feed<T> records_;
  memory_block frame_;  // A frame that did not fit its message.
  byte_span unsent_;
  std::uint64_t count_ = 0;
};

template <record T>
class message_store {
 public:
  explicit message_store(context& ctx)
      : ctx_(&ctx), frame_(ctx.budget(), 0, "a record"), decoded_(ctx.budget(), 0, "a record") {}

  void add(byte_span message) {
    if (!message.empty() && !writer_) {
      writer_.emplace(*ctx_);
    }
    if constexpr (fixed_size_record<T>) {
      message.empty() ? void() : writer_->push_batch(as_records<T>(message));
    } else {
      while (!message.empty()) {
        message = has_size_ ? take_payload(message) : take_size(message);
      }
    }
  }

  run<T> finish() { return writer_ ? writer_->finish() : run<T>(); }

 private:
  /// A frame starts with its size as a varint, of which each message may have a part.
  byte_span take_size(byte_span message) {
    const auto byte = static_cast<std::size_t>(message.front());
    size_ |= (byte & 0x7FU) << std::exchange(shift_, shift_ + 7);
    has_size_ = byte < 0x80;
    return has_size_ ? take_payload(message.subspan(1)) : message.subspan(1);
  }

  byte_span take_payload(byte_span message) {
    const byte_span part = message.first(std::min(message.size(), size_ - filled_));
    if (part.size() < size_) {
      filled_ == 0 ? frame_.resize(size_) : void();
      std::ranges::copy(part, frame_.data() + filled_);
    }
    filled_ += part.size();
    if (filled_ == size_) {
      store(part.size() < size_ ? frame_.bytes() : part);
      size_ = filled_ = shift_ = 0;
      has_size_ = false;
    }
    return message.subspan(part.size());
  }

  /// A large record gets an object of its own, so that its memory is not kept.
  void store(byte_span payload) {
    if constexpr (!fixed_size_record<T>) {
      const bool is_large = payload.size() > 1_KiB;
      decoded_.resize(is_large ? payload.size() : 0);
      T own{};
      decode_payload(payload, is_large ? own : reused_);
      writer_->push(is_large ? own : reused_);
    }
  }

  context* ctx_;
  std::optional<run_writer<T>> writer_;
  memory_block frame_;  // The payload of a frame that lies in several messages.
  memory_reservation decoded_;
  std::conditional_t<fixed_size_record<T>, std::nullptr_t, T> reused_{};
  std::size_t size_ = 0;  // Of the current frame's payload.
  std::size_t filled_ = 0;
  std::size_t shift_ = 0;
  bool has_size_ = false;
};

}  // namespace outcore::detail
