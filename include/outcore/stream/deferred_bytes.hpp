// Lets a consumer skip some fixed-size records now, and read them later on any thread.
//
// A raw file, a run and an array know where each of their records is. So the caller need not read
// them: it only says which task gets which records, and each task reads its own records straight
// into the place where it needs them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/core/units.hpp>
#include <outcore/core/worker_pool.hpp>
#include <span>

namespace outcore::detail {

/// Bytes that several threads may read at once.
class byte_source {
 public:
  byte_source() = default;
  byte_source(const byte_source&) = delete;
  byte_source& operator=(const byte_source&) = delete;
  virtual ~byte_source() = default;

  /// Fills all of `buffer`, or throws.
  virtual void read(std::uint64_t offset, std::span<std::byte> buffer) const = 0;
};

/// Whole records that have not been read yet. They stay readable after their traversal has ended.
struct deferred_bytes {
  std::shared_ptr<const byte_source> source;
  std::uint64_t offset = 0;
  std::size_t size = 0;

  /// Fills `buffer` with the bytes that follow the first `skipped`.
  void read(std::size_t skipped, std::span<std::byte> buffer) const {
    source->read(offset + skipped, buffer);
  }

  /// Reads all of the bytes into `buffer`, on several threads if they are many.
  void read_on(worker_pool& workers, std::span<std::byte> buffer) const {
    constexpr std::size_t part = 128_KiB;
    workers.spread(divide_up(size, part), size / part, [&](std::size_t index) {
      read(index * part, buffer.subspan(index * part, std::min(part, size - (index * part))));
    });
  }
};

/// A traversal of fixed-size records that can skip them.
class deferring_source {
 public:
  /// Skips up to `most` bytes, which must be one or more whole records, and returns them. Call this
  /// before `next()`, and until the result is empty. `next()` then gives any records that could not
  /// be skipped, such as those that were appended to a file in the meantime.
  virtual deferred_bytes defer(std::size_t most) = 0;

 protected:
  deferring_source() = default;
  deferring_source(const deferring_source&) = default;
  deferring_source& operator=(const deferring_source&) = default;
  ~deferring_source() = default;
};

}  // namespace outcore::detail
