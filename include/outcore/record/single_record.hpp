// Turns one record into bytes and back, for structures that are used a record at a time.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <outcore/memory/memory_block.hpp>
#include <outcore/record/framing.hpp>
#include <span>
#include <string>
#include <type_traits>

namespace outcore::detail {

/// The size of every stored `T`, or 0 if that varies.
template <class T>
inline constexpr std::size_t stored_size = framing::of<T>().fixed_size();

inline std::string describe_size(std::uint64_t size) {
  return size == 0 ? "variable-length" : message({size, "-byte"});
}

/// A copy of the fixed-size record at `bytes`, which need not be aligned.
template <class T>
T load_object(const std::byte* bytes) noexcept {
  alignas(T) std::array<std::byte, sizeof(T)> aligned;  // NOLINT(*-member-init)
  std::memcpy(aligned.data(), bytes, sizeof(T));
  return *reinterpret_cast<const T*>(aligned.data());
}

template <class T>
byte_span bytes_of(const T& record) noexcept {
  return std::as_bytes(std::span<const T, 1>(std::addressof(record), 1));
}

template <class T>
T decode_record(byte_span bytes) {
  if constexpr (fixed_size_record<T>) {
    return load_object<T>(decoder(bytes).read_bytes(sizeof(T)).data());
  } else {
    T record{};
    decode_payload(bytes, record);
    return record;
  }
}

/// The stored bytes of one record, encoded into a buffer that this object owns. Fixed-size records
/// and strings use the specialisation below instead.
template <class T>
class encoded_record {
 public:
  encoded_record(memory_budget& budget, const T& record) {
    encoder out(small_);
    encode_payload(out, record);
    bytes_ = {small_.data(), out.fits() ? out.size() : 0};
    if (!out.fits()) {
      large_ = memory_block(budget, out.size(), "a record");
      encoder again(large_.bytes());
      encode_payload(again, record);
      bytes_ = large_.bytes();
    }
  }

  encoded_record(const encoded_record&) = delete;
  encoded_record& operator=(const encoded_record&) = delete;
  ~encoded_record() = default;

  [[nodiscard]] byte_span bytes() const noexcept { return bytes_; }

 private:
  std::array<std::byte, 512> small_;  // NOLINT(*-member-init): the encoder fills what is used
  memory_block large_;
  byte_span bytes_;
};

/// A fixed-size record or a string is stored as the bytes that it has in memory, so it needs no
/// buffer. The record must outlive this object.
template <class T>
  requires fixed_size_record<T> || std::is_same_v<T, std::string>
class encoded_record<T> {
 public:
  encoded_record(memory_budget& /*budget*/, const T& record) noexcept {
    if constexpr (fixed_size_record<T>) {
      bytes_ = bytes_of(record);
    } else {
      bytes_ = std::as_bytes(std::span(record));
    }
  }

  [[nodiscard]] byte_span bytes() const noexcept { return bytes_; }

 private:
  byte_span bytes_;
};

}  // namespace outcore::detail
