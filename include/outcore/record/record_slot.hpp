// Holds one record as an object, at an address that does not change. A container shows its user
// such a copy, because the stored record may be spilled at any time.
#pragma once

#include <array>
#include <cstddef>
#include <cstring>
#include <memory>
#include <new>
#include <optional>
#include <outcore/record/framing.hpp>

namespace outcore::detail {

/// The object owns at most `kept_heap` bytes more than a fresh copy of its record would. The slot's
/// owner must count that memory.
template <class T>
class record_slot {
 public:
  static constexpr std::size_t kept_heap = 256;

  /// The slot must have been filled.
  [[nodiscard]] T& get() noexcept { return *object_; }  // NOLINT(*-unchecked-optional-access)
  [[nodiscard]] const T& get() const noexcept { return *object_; }  // NOLINT(*-optional-access)

  void decode(byte_span payload) {
    // Decoding into the previous object saves allocations, but keeps its capacity.
    if (!object_ || heap_ > kept_heap) {
      clear();
      object_.emplace();
    }
    heap_ += decode_payload(payload, *object_);
  }

  void copy(const T& record) {
    if constexpr (move_only_record<T>) {
      copy_through_codec(record, object_.emplace());
    } else {
      object_.emplace(record);
    }
    heap_ = unlimited;
  }

  void clear() noexcept {
    object_.reset();
    heap_ = 0;
  }

 private:
  std::optional<T> object_;
  std::size_t heap_ = 0;  // What decoding has added to the object.
};

/// A fixed-size record is held as bytes, so it need not be constructible or assignable.
template <fixed_size_record T>
class record_slot<T> {
 public:
  [[nodiscard]] T& get() noexcept { return *std::launder(reinterpret_cast<T*>(bytes_.data())); }
  [[nodiscard]] const T& get() const noexcept {
    return *std::launder(reinterpret_cast<const T*>(bytes_.data()));
  }

  [[nodiscard]] std::span<std::byte> bytes() noexcept { return bytes_; }

  void decode(byte_span payload) noexcept { std::memcpy(bytes_.data(), payload.data(), sizeof(T)); }

  void copy(const T& record) noexcept {
    const void* const object = std::addressof(record);
    std::memcpy(bytes_.data(), object, sizeof(T));
  }

  void clear() noexcept {}

 private:
  alignas(T) std::array<std::byte, sizeof(T)> bytes_{};
};

}  // namespace outcore::detail
