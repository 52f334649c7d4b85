// Memory straight from the operating system.
//
// A budget bounds the resident set only if freed memory really leaves the process, and malloc makes
// no such promise. So all but tiny buffers come from mmap, and can be unmapped one by one. The
// price is a page fault on first touch; huge pages and the `memory_cache` keep that cost small.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <new>
#include <outcore/core/error.hpp>
#include <outcore/core/linkage.hpp>
#include <outcore/core/units.hpp>
#include <span>
#include <string>
#include <utility>

namespace outcore::detail {

#if defined(__SANITIZE_THREAD__)
inline constexpr bool has_thread_sanitizer = true;
#elif defined(__has_feature)
inline constexpr bool has_thread_sanitizer = __has_feature(thread_sanitizer);
#else
inline constexpr bool has_thread_sanitizer = false;
#endif

/// Owns a buffer that is aligned to a cache line, and to `direct_io_alignment` if its size is a
/// multiple of that.
class raw_memory {
 public:
  /// Below this size, the two system calls and the page faults of a mapping cost more than the job
  /// that needs the buffer.
  static constexpr std::size_t smallest_mapping = 16_KiB;

  /// Whether a buffer of this size is mapped. A buffer below `smallest_mapping` is mapped too if it
  /// is a whole number of system pages, because malloc would have to align it, and the resulting
  /// gaps in the heap can double the memory used.
  static bool is_mapped_size(std::size_t size) noexcept;

  raw_memory() = default;

  explicit raw_memory(std::size_t size);

  raw_memory(raw_memory&& other) noexcept { swap(other); }

  raw_memory& operator=(raw_memory&& other) noexcept {
    raw_memory(std::move(other)).swap(*this);
    return *this;
  }

  ~raw_memory();

  [[nodiscard]] std::byte* data() const noexcept { return data_; }
  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] bool is_mapping() const noexcept { return mapped_; }

  /// Changes the size and keeps the contents that fit. The address may change.
  void resize(std::size_t size);

  /// The bytes that `keep_only(part)` would keep: the system pages that overlap `part`, or the
  /// whole buffer if it is not a mapping.
  [[nodiscard]] std::span<std::byte> pages_around(std::span<const std::byte> part) const noexcept;

  /// Returns everything outside `pages_around(part)` to the system. `part` must not be empty, and
  /// keeps its address.
  void keep_only(std::span<const std::byte> part) noexcept;

 private:
  static constexpr std::size_t huge_page = 2_MiB;

  static std::size_t system_page() noexcept;

  /// Maps `size` bytes. A large mapping is aligned to a huge page, so that only its end uses small
  /// pages.
  void map(std::size_t size);

  /// Takes ownership of the result of mmap or mremap. Throws `error` if that call failed.
  void adopt_mapping(void* address, std::size_t size);

  void swap(raw_memory& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(allocation_, other.allocation_);
    std::swap(size_, other.size_);
    std::swap(mapped_, other.mapped_);
  }

  std::byte* data_ = nullptr;
  std::byte* allocation_ = nullptr;  // The address from operator new; null for a mapping.
  std::size_t size_ = 0;
  bool mapped_ = false;
};

/// Asks malloc to return free heap memory to the system. Call this after freeing `bytes` of
/// records' heap parts, because glibc would keep up to 64 MiB of them resident, outside any budget.
void return_heap_to_system([[maybe_unused]] std::size_t bytes) noexcept;

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/memory/raw_memory.ipp>
#endif
