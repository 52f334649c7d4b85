// Memory straight from the operating system.
//
// A budget bounds the resident set only if freed memory really leaves the process, and malloc
// makes no such promise. So all but tiny buffers are mapped, and can be unmapped one by one. The
// price is a page fault on first touch; huge pages and the `memory_cache` keep that off the
// profile.
#pragma once

#include <sys/mman.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <new>
#include <outcore/core/error.hpp>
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

  raw_memory() = default;

  explicit raw_memory(std::size_t size) : size_(size), mapped_(size >= smallest_mapping) {
    if (mapped_) {
      map(size);
    } else if (size > 0) {
      data_ = static_cast<std::byte*>(::operator new(size, heap_alignment()));
      std::memset(data_, 0, size);  // The unused end of a page goes to disk too.
    }
  }

  raw_memory(raw_memory&& other) noexcept { swap(other); }

  raw_memory& operator=(raw_memory&& other) noexcept {
    raw_memory(std::move(other)).swap(*this);
    return *this;
  }

  ~raw_memory() {
    if (mapped_) {
      ::munmap(data_, size_);
    } else if (data_ != nullptr) {
      ::operator delete(data_, heap_alignment());
    }
  }

  [[nodiscard]] std::byte* data() const noexcept { return data_; }
  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] bool is_mapping() const noexcept { return mapped_; }

  /// Keeps the contents that fit. The address may change.
  void resize(std::size_t size) {
#ifdef MREMAP_MAYMOVE
    if (mapped_ && size > 0) {
      adopt_mapping(::mremap(data_, size_, size, MREMAP_MAYMOVE), size);
      return;
    }
#endif
    raw_memory other(size);
    std::copy_n(data_, std::min(size, size_), other.data_);
    swap(other);
  }

  /// The least that can stay, if `part` of these bytes must.
  [[nodiscard]] std::span<std::byte> pages_around(std::span<const std::byte> part) const noexcept {
    if (!mapped_) {
      return {data_, size_};
    }
    const auto page = static_cast<std::size_t>(::sysconf(_SC_PAGESIZE));
    const std::size_t offset = count_between(data_, part.data());
    return {data_ + round_down(offset, page),
            data_ + std::min(size_, round_up(offset + part.size(), page))};
  }

  /// Returns all else to the system. `part` is not empty, and keeps its address.
  void keep_only(std::span<const std::byte> part) noexcept {
    const std::span<std::byte> kept = pages_around(part);
    const std::size_t head = count_between(data_, kept.data());
    const std::size_t tail = head + kept.size();

    if (tail < size_) {
      ::munmap(data_ + tail, size_ - tail);
    }
    if (head > 0) {
      ::munmap(data_, head);
    }
    data_ += head;
    size_ = tail - head;
  }

  /// Splits off the first `size` bytes of a mapping, which must be whole pages and not all of it.
  /// Its parts are a family. At the first cut, that gets `new_family`: a number no other has.
  raw_memory cut_front(std::size_t size, std::uint64_t new_family) noexcept {
    family_ = was_cut() ? family_ : new_family;
    size_ -= size;

    raw_memory front;
    front.data_ = std::exchange(data_, data_ + size);
    front.size_ = size;
    front.mapped_ = true;
    front.family_ = family_;
    return front;
  }

  [[nodiscard]] bool was_cut() const noexcept { return family_ != 0; }

  /// Takes the bytes of `other`, if it is a neighbour of the same family. Other neighbours stay
  /// apart, as mremap refuses a range that spans two mappings.
  bool try_to_join(raw_memory& other) noexcept {
    if (!was_cut() || family_ != other.family_) {
      return false;
    }
    if (other.data_ + other.size_ == data_) {
      swap(other);
    }
    if (data_ + size_ != other.data_) {
      return false;
    }
    size_ += std::exchange(other.size_, 0);
    other.data_ = nullptr;
    other.mapped_ = false;
    return true;
  }

 private:
  static constexpr std::size_t huge_page = 2_MiB;

  /// A large mapping starts on a huge page, so that only its end is in small ones.
  void map(std::size_t size) {
    const std::size_t boundary = size >= huge_page ? huge_page : 1;
    const std::size_t padded = size + std::min(boundary - 1, unlimited - size);
    adopt_mapping(
        ::mmap(nullptr, padded, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
        padded);
    const auto address = std::bit_cast<std::uintptr_t>(data_);
    keep_only({data_ + (round_up(address, boundary) - address), size});
    size_ = size;
  }

  void adopt_mapping(void* address, std::size_t size) {
    if (address == MAP_FAILED) {
      fail<error>({"the system refused ", size,
                   " bytes of memory that the budget allows: lower the budget"});
    }
    data_ = static_cast<std::byte*>(address);
    size_ = size;
    family_ = 0;
#ifdef MADV_HUGEPAGE
    if (size >= huge_page) {
      ::madvise(address, size, MADV_HUGEPAGE);
    }
#endif
  }

  [[nodiscard]] std::align_val_t heap_alignment() const noexcept {
    return std::align_val_t{size_ % direct_io_alignment == 0 ? direct_io_alignment : cache_line};
  }

  void swap(raw_memory& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(mapped_, other.mapped_);
    std::swap(family_, other.family_);
  }

  std::byte* data_ = nullptr;
  std::size_t size_ = 0;
  bool mapped_ = false;
  std::uint64_t family_ = 0;  // 0 unless it was cut.
};

/// Call after freeing `bytes` of records' heap parts. glibc would keep up to 64 MiB of them
/// resident, outside any budget.
inline void return_heap_to_system([[maybe_unused]] std::size_t bytes) noexcept {
#ifdef __GLIBC__
  constexpr std::size_t worth_a_system_call = 512_KiB;
  if (bytes >= worth_a_system_call) {
    ::malloc_trim(0);
  }
#endif
}

}  // namespace outcore::detail
