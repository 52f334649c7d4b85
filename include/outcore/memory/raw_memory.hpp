// Memory straight from the operating system.
//
// A budget bounds the resident set only if freed memory really leaves the process, and malloc
// makes no such promise. So all but tiny buffers are mapped, and can be unmapped one by one. The
// price is a page fault on first touch; huge pages and the `memory_cache` keep that off the
// profile.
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

/// Owns bytes that start on a cache line, and on a direct I/O boundary if their number is a
/// multiple of that.
class raw_memory {
 public:
  /// Below this, two system calls and the page faults cost more than the job that wants the bytes.
  static constexpr std::size_t smallest_mapping = 16_KiB;

  /// A smaller buffer is mapped too if it is whole pages of the system. malloc would have to align
  /// it, and the gaps that this leaves in the heap can take as much memory again.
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

  /// Keeps the contents that fit. The address may change.
  void resize(std::size_t size);

  /// The least that can stay, if `part` of these bytes must.
  [[nodiscard]] std::span<std::byte> pages_around(std::span<const std::byte> part) const noexcept;

  /// Returns all else to the system. `part` is not empty, and keeps its address.
  void keep_only(std::span<const std::byte> part) noexcept;

 private:
  static constexpr std::size_t huge_page = 2_MiB;

  static std::size_t system_page() noexcept;

  /// A large mapping starts on a huge page, so that only its end is in small ones.
  void map(std::size_t size);

  void adopt_mapping(void* address, std::size_t size);

  void swap(raw_memory& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(allocation_, other.allocation_);
    std::swap(size_, other.size_);
    std::swap(mapped_, other.mapped_);
  }

  std::byte* data_ = nullptr;
  std::byte* allocation_ = nullptr;  // What operator new gave, unless it is a mapping.
  std::size_t size_ = 0;
  bool mapped_ = false;
};

/// Call after freeing `bytes` of records' heap parts. glibc would keep up to 64 MiB of them
/// resident, outside any budget.
void return_heap_to_system([[maybe_unused]] std::size_t bytes) noexcept;

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/memory/raw_memory.ipp>
#endif
