// How records are laid out in a buffer, and how to find one without reading from the start.
//
// Fixed-size records are laid out as in an array. Any other record is a frame: a varint length,
// then that many bytes. A binary search cannot find where a frame starts, so a buffer of frames has
// marks: for every 512th byte, the start of the frame that holds that byte. The marks add under 2%
// to the size, and leave a search only a few frames to step over.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <outcore/core/units.hpp>
#include <outcore/record/bytes.hpp>
#include <outcore/record/struct_codec.hpp>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Whole records, back to back, in a buffer that somebody else owns.
struct record_range {
  const std::byte* begin = nullptr;
  const std::byte* end = nullptr;

  [[nodiscard]] std::size_t size() const noexcept { return count_between(begin, end); }
  [[nodiscard]] bool empty() const noexcept { return begin == end; }
};

/// Records with their marks. `begin` may move forward as records are consumed.
struct marked_records : record_range {
  const std::byte* origin = nullptr;   // The marks are offsets from this address.
  const std::size_t* marks = nullptr;  // Null for fixed-size records.
};

/// The size of the largest record in some sequence, stored and decoded.
struct record_bounds {
  std::size_t stored = 0;
  std::size_t decoded = 0;  // The object with its heap parts; 0 for a fixed-size record.

  void include(const record_bounds& other) noexcept {
    stored = std::max(stored, other.stored);
    decoded = std::max(decoded, other.decoded);
  }
};

/// The layout of the records in a buffer: either all of one fixed size, or frames.
class framing {
 public:
  static constexpr framing fixed(std::size_t size) noexcept { return framing(size); }
  static constexpr framing frames() noexcept { return framing(0); }

  template <class T>
  static constexpr framing of() noexcept {
    return fixed_size_record<T> ? fixed(sizeof(T)) : frames();
  }

  [[nodiscard]] constexpr bool is_fixed() const noexcept { return size_ != 0; }

  /// The size of every record; 0 for frames.
  [[nodiscard]] constexpr std::size_t fixed_size() const noexcept { return size_; }

  [[nodiscard]] const std::byte* end_of(const std::byte* record) const noexcept {
    if (is_fixed()) {
      return record + size_;
    }
    const byte_span content = sized_bytes(record);
    return content.data() + content.size();
  }

  /// The memory that the marks for `bytes` of records take, with room to align them.
  [[nodiscard]] constexpr std::size_t marks_size(std::size_t bytes) const noexcept {
    return is_fixed() ? 0 : ((bytes / mark_stride) + 2) * sizeof(std::size_t);
  }

  /// Enough memory for one record of size `bytes` and its marks.
  [[nodiscard]] constexpr std::size_t room_for_one(std::size_t bytes) const noexcept {
    return bytes + marks_size(2 * bytes);
  }

  /// Finds the whole records at the start of `bytes`, and writes their marks to `marks_memory`.
  marked_records mark(byte_span bytes, std::byte* marks_memory) const noexcept {
    const std::byte* const begin = bytes.data();
    if (is_fixed()) {
      return {{begin, begin + round_down(bytes.size(), size_)}, begin, nullptr};
    }

    auto* const marks = reinterpret_cast<std::size_t*>(marks_memory);
    std::size_t marked = 0;
    std::size_t offset = 0;
    while (const std::size_t size = whole_frame_size(bytes.subspan(offset))) {
      for (; marked * mark_stride < offset + size; ++marked) {
        marks[marked] = offset;
      }
      offset += size;
    }
    return {{begin, begin + offset}, begin, marks};
  }

  /// An address near the middle of `records` that `record_holding` finds with few steps.
  [[nodiscard]] const std::byte* middle_of(const marked_records& records) const noexcept {
    const std::byte* const middle = records.begin + (records.size() / 2);
    const bool has_a_mark = !is_fixed() && records.size() >= 2 * mark_stride;
    return has_a_mark ? middle - (count_between(records.origin, middle) % mark_stride) : middle;
  }

  /// Starts to load what `record_holding(records, address)` will read.
  void prefetch_holder(const marked_records& records, const std::byte* address) const noexcept {
    __builtin_prefetch(address);
    if (!is_fixed()) {
      __builtin_prefetch(records.marks + (count_between(records.origin, address) / mark_stride));
      __builtin_prefetch(std::max(records.begin + cache_line, address) - cache_line);
    }
  }

  /// The record of `records` that holds the byte at `address`.
  [[nodiscard]] record_range record_holding(const marked_records& records,
                                            const std::byte* address) const noexcept {
    const std::size_t offset = count_between(records.origin, address);
    if (is_fixed()) {
      const std::byte* const begin = records.origin + round_down(offset, size_);
      return {begin, begin + size_};
    }

    record_range record;
    record.end = std::max(records.begin, records.origin + records.marks[offset / mark_stride]);
    while (record.end <= address) {
      record = {record.end, end_of(record.end)};
    }
    return record;
  }

 private:
  static constexpr std::size_t mark_stride = 512;

  constexpr explicit framing(std::size_t size) noexcept : size_(size) {}

  /// The size of the frame that `bytes` starts with, or 0 if that frame is incomplete.
  static std::size_t whole_frame_size(byte_span bytes) noexcept {
    if (!starts_with_varint(bytes)) {
      return 0;
    }
    const std::byte* content = bytes.data();
    const std::size_t size = read_varint(content);
    const std::size_t header = count_between(bytes.data(), content);
    return size <= bytes.size() - header ? header + size : 0;
  }

  std::size_t size_;
};

/// Calls `work(layout)`. The most common record sizes get a call of their own, so that an inlined
/// loop copies such a record with one move.
template <class Work>
[[gnu::always_inline]] inline void with_usual_size(framing layout, const Work& work) {
  switch (layout.fixed_size()) {
    case 8:
      return work(framing::fixed(8));
    case 16:
      return work(framing::fixed(16));
    default:
      return work(layout);
  }
}

/// Removes whole records from the front of `rest` and returns them: as many as fit in `bytes`, but
/// at least one.
inline record_range take_records(framing layout, record_range& rest, std::size_t bytes) noexcept {
  const std::byte* end = rest.end;
  if (bytes < rest.size() && layout.is_fixed()) {
    end = rest.begin + std::max(layout.fixed_size(), round_down(bytes, layout.fixed_size()));
  } else if (bytes < rest.size()) {
    end = layout.end_of(rest.begin);
    while (end != rest.end && count_between(rest.begin, layout.end_of(end)) <= bytes) {
      end = layout.end_of(end);
    }
  }
  return {std::exchange(rest.begin, end), end};
}

inline std::size_t count_records(framing layout, record_range records) noexcept {
  if (layout.is_fixed()) {
    return records.size() / layout.fixed_size();
  }
  std::size_t count = 0;
  for (; !records.empty(); records.begin = layout.end_of(records.begin)) {
    ++count;
  }
  return count;
}

/// Views `bytes`, which hold whole fixed-size records, as a span of `T`.
template <class T>
std::span<const T> as_records(byte_span bytes) noexcept {
  return {reinterpret_cast<const T*>(bytes.data()), bytes.size() / sizeof(T)};
}

/// Writes `record` as the payload, which is the last part of a frame. A string is written without
/// its length, because the frame's end gives it.
template <class T>
void encode_payload(encoder& out, const T& record) {
  if constexpr (std::is_same_v<T, std::string>) {
    out.write_bytes(std::as_bytes(std::span(record)));
    out.count_heap(heap_for<T>(record.size()));
  } else {
    out.write(record);
  }
}

/// Decodes `payload` into `record`, and returns the heap memory that this added to `record`.
template <class T>
std::size_t decode_payload(byte_span payload, T& record) {
  if constexpr (std::is_same_v<T, std::string>) {
    return assign_bytes(record, payload);
  } else {
    decoder in(payload);
    in.read(record);
    return in.heap();
  }
}

/// Specialised for a record type that can refer to its payload without copying it. The
/// specialisation has a function `show(payload, record)`, to be called instead of `decode_payload`.
/// The last field of such a payload must be a row, because a sort offers these records as frames.
template <class T>
struct payload_view {};

/// Writes a frame that holds `record` and nothing else.
template <class T>
void encode_frame(encoder& out, const T& record) {
  out.write_sized([&] { encode_payload(out, record); });
}

/// Writes `record` as a run stores it: as its bytes if it is of fixed size, else in a frame.
template <class T>
void encode_stored(encoder& out, const T& record) {
  if constexpr (fixed_size_record<T>) {
    out.write(record);
  } else {
    encode_frame(out, record);
  }
}

/// The heap memory that a fresh copy of `value` would own, as its codec reports it. It is 0 if `T`
/// is of fixed size or is not a record.
template <class T>
std::size_t heap_of(const T& value) {
  if constexpr (record<T> && !fixed_size_record<T>) {
    encoder measure;
    measure.write(value);
    return measure.heap();
  } else {
    return 0;
  }
}

/// Overwrites `target` with a copy of `source` that is made by encoding and decoding it. Returns
/// the heap memory that this added to `target`.
template <move_only_record T>
std::size_t copy_through_codec(const T& source, T& target) {
  std::array<std::byte, 512> small;  // NOLINT(*-member-init): the encoder fills what is used
  encoder out(small);
  out.write(source);

  std::vector<std::byte> large(out.fits() ? 0 : out.size());
  if (!out.fits()) {
    encoder(large).write(source);
  }
  decoder in(out.fits() ? byte_span(small).first(out.size()) : byte_span(large));
  in.read(target);
  return in.heap();
}

/// The stored and decoded sizes of the one record that `out` has encoded.
template <class T>
record_bounds bounds_of(const encoder& out) noexcept {
  return {out.size(), sizeof(T) + out.heap()};
}

}  // namespace outcore::detail
