// Writes records to a chunk or to a buffer, in the form that a sort's scheme defines.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>
#include <memory>
#include <new>
#include <outcore/sort/forming/run_former.hpp>
#include <outcore/sort/typed/sort_scheme.hpp>
#include <outcore/stream/deferred_bytes.hpp>
#include <outcore/stream/staging_buffer.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

/// Pushes the frame of one variable-length `T`, which `encode` writes. `encode` may be called
/// twice. A `Former` has `room()` and `make_room()`, as `run_former` does.
template <class T, class Former, class Encode>
void push_frame_to(Former& former, const Encode& encode) {
  for (chunk_room& room = former.room();;) {
    encoder out(room.space());
    encode(out);
    const record_bounds size = bounds_of<T>(out);
    if (room.fits(size)) [[likely]] {
      room.add_frame(size);
      return;
    }
    former.make_room(size);
  }
}

template <class Scheme, class Former, class T>
void push_to(const Scheme& scheme, Former& former, const T& record) {
  if constexpr (fixed_size_record<T>) {
    chunk_room& room = former.room();
    if (room.cursor == room.end) [[unlikely]] {
      former.make_room({sizeof(T), 0});
    }
    const void* const object = std::addressof(record);
    std::memcpy(std::exchange(room.cursor, room.cursor + sizeof(T)), object, sizeof(T));
  } else {
    push_frame_to<T>(former,
                     [&](encoder& out) __attribute__((flatten)) { scheme.encode(out, record); });
  }
}

/// Returns false, and adds nothing, if the record does not fit.
template <class Scheme, class T>
bool add_to_buffer(const Scheme& scheme, staging_buffer& buffer, const T& record) {
  if constexpr (fixed_size_record<T>) {
    return buffer.add(record);
  } else {
    return buffer.add_frame<T>([&](encoder& out)
                                   __attribute__((flatten)) { scheme.encode(out, record); });
  }
}

/// Builds the fixed-size record `make(source)` for each of `sources` at `place`, and returns their
/// end. Copying a record that was just built would wait for the stores that built it.
template <class Source, class Make>
std::byte* write_made(std::span<const Source> sources, const Make& make, std::byte* place) {
  using made = decltype(make(sources.front()));
  for (const Source& source : sources) {
    new (std::exchange(place, place + sizeof(made))) made(make(source));
  }
  return place;
}

/// `read_made` reads its sources through a buffer of this size, on the stack.
inline constexpr std::size_t largest_made_source = 32_KiB;

/// As `write_made`, for sources that have yet to be read.
template <class Source, class Make>
void read_made(const deferred_bytes& sources, const Make& make, std::byte* place) {
  constexpr std::size_t buffer_size = round_down(largest_made_source, sizeof(Source));
  alignas(Source) std::array<std::byte, buffer_size> buffer;  // NOLINT(*-member-init)
  for (std::size_t done = 0; done < sources.size; done += buffer_size) {
    const std::span part = std::span(buffer).first(std::min(buffer_size, sources.size - done));
    sources.read(done, part);
    place = write_made(as_records<Source>(part), make, place);
  }
}

}  // namespace outcore::detail
