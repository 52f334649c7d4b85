// Stores the records of a queue or a stack in a `byte_deque`.
//
// A variable-length record is stored with its length, on the side from which it will be popped:
// in front for a queue, and behind, with the varint's bytes reversed, for a stack.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/record/record_slot.hpp>
#include <outcore/record/single_record.hpp>
#include <outcore/record/size_tally.hpp>
#include <outcore/spill/byte_deque.hpp>
#include <span>

namespace outcore::detail {

enum class deque_end : std::uint8_t { front, back };

/// `PoppedAt` is the end at which records leave.
template <class T, deque_end PoppedAt>
class record_deque {
 public:
  /// The owner has `slots` objects of `record_slot<T>`, whose heap memory this object counts.
  record_deque(context& ctx, const char* purpose, std::size_t slots)
      : ctx_(&ctx),
        slots_(slots),
        bytes_(ctx, purpose, sizeof(*this) + (slots * (sizeof(record_slot<T>) + (2 * uncounted)))),
        reserved_(ctx.budget(), 0, "a record") {}

  [[nodiscard]] std::uint64_t size() const noexcept { return size_; }

  /// If the record is too large or its codec throws, nothing changes.
  void push(const T& record) {
    if constexpr (fixed_size_record<T>) {
      bytes_.push_back(bytes_of(record));
    } else {
      push_frame(record);
    }
    ++size_;
  }

  /// Removes the next record, and puts it into `slot` unless that is null.
  void pop(record_slot<T>* slot) {
    if constexpr (fixed_size_record<T>) {
      pop_fixed<PoppedAt>(slot);
    } else {
      const std::size_t length = pop_length();
      pop_payload<PoppedAt>(length, slot);
      sizes_.remove(length);
    }
    --size_;
  }

  /// Moves the record that was pushed last into `slot`. Call this at most once after each push.
  void undo_push(record_slot<T>& slot)
    requires(PoppedAt == deque_end::front)
  {
    if constexpr (fixed_size_record<T>) {
      pop_fixed<deque_end::back>(&slot);
    } else {
      pop_payload<deque_end::back>(last_payload_, &slot);
      pop_payload<deque_end::back>(varint_size(last_payload_), nullptr);
      sizes_.remove(last_payload_);
    }
    --size_;
  }

  /// Frees the memory that was set aside for large records that have left. Returns whether there
  /// was any: the owner must then clear its slots, none of which may be in use.
  bool forget_large_records() {
    if (largest_ == uncounted || std::max(uncounted, sizes_.largest()) > largest_ / 2) [[likely]] {
      return false;
    }
    largest_ = std::max(uncounted, sizes_.largest());
    reserved_.resize(largest_ == uncounted ? 0 : (slots_ + 1) * largest_);
    return true;
  }

 private:
  /// Records up to this size need no reservation.
  static constexpr std::size_t uncounted = fixed_size_record<T> ? 0 : 256;

  template <deque_end End>
  const std::byte* try_pop(std::size_t size) noexcept {
    return End == deque_end::front ? bytes_.try_pop_front(size) : bytes_.try_pop_back(size);
  }

  template <deque_end End>
  void pop_bytes(std::size_t size, std::byte* out) {
    End == deque_end::front ? bytes_.pop_front(size, out) : bytes_.pop_back(size, out);
  }

  template <deque_end End>
  void pop_fixed(record_slot<T>* slot) {
    const std::byte* const stored = try_pop<End>(sizeof(T));
    if (stored == nullptr) [[unlikely]] {
      pop_bytes<End>(sizeof(T), slot != nullptr ? slot->bytes().data() : nullptr);
    } else if (slot != nullptr) {
      slot->decode({stored, sizeof(T)});
    }
  }

  std::size_t pop_length() {
    std::size_t length = 0;
    for (unsigned shift = 0;; shift += 7) {
      std::byte next{};
      if (const std::byte* const stored = try_pop<PoppedAt>(1)) [[likely]] {
        next = *stored;
      } else {
        pop_bytes<PoppedAt>(1, &next);
      }
      length |= (std::to_integer<std::size_t>(next) % varint_continues) << shift;
      if (std::to_integer<std::size_t>(next) < varint_continues) {
        return length;
      }
    }
  }

  template <deque_end End>
  void pop_payload(std::size_t size, record_slot<T>* slot) {
    try {
      const std::byte* stored = try_pop<End>(size);
      raw_memory joined;  // For a record that lies in several blocks. `reserved_` counts it.
      if (stored == nullptr) [[unlikely]] {
        joined = raw_memory(slot != nullptr ? size : 0);
        pop_bytes<End>(size, joined.data());
        stored = joined.data();
      }
      if (slot != nullptr) {
        slot->decode({stored, size});
      }
    } catch (...) {
      bytes_.fail();  // A part of the record has been popped.
    }
  }

  /// Returns the length of the payload.
  static std::size_t encode(encoder& out, const T& record) {
    std::size_t payload = 0;
    if constexpr (PoppedAt == deque_end::front) {
      out.write_sized([&] {
        encode_payload(out, record);
        payload = out.size() - 1;  // The length has taken one byte so far.
      });
    } else {
      encode_payload(out, record);
      payload = out.size();
      std::array<std::byte, longest_varint> length{};
      const std::span used(length.data(), write_varint(length.data(), payload));
      std::reverse(used.begin(), used.end());
      out.write_bytes(used);
    }
    return payload;
  }

  void push_frame(const T& record) {
    encoder out(bytes_.space());
    const std::size_t payload = encode(out, record);
    const std::size_t size = std::max(out.size(), out.heap());
    if (out.fits() && size <= largest_) [[likely]] {
      bytes_.commit(out.size());
    } else {
      reserve_for(size);
      const raw_memory frame(out.size());  // `reserved_` counts it.
      encoder again({frame.data(), frame.size()});
      encode(again, record);
      bytes_.push_back({frame.data(), frame.size()});
    }
    sizes_.add(payload, size);
    last_payload_ = payload;
  }

  /// Sets memory aside for the slots and for one stored copy, so that popping needs no more.
  void reserve_for(std::size_t size) {
    constexpr std::size_t records_in_budget = 8;
    if (size > largest_) {
      if (size > ctx_->budget().limit() / records_in_budget) {
        fail_record_too_large(*ctx_, size);
      }
      reserved_.resize((slots_ + 1) * size);
      largest_ = size;
    }
  }

  context* ctx_;
  std::size_t slots_;
  byte_deque bytes_;
  std::uint64_t size_ = 0;
  std::size_t largest_ = uncounted;
  std::size_t last_payload_ = 0;
  size_tally sizes_;
  memory_reservation reserved_;
};

}  // namespace outcore::detail
