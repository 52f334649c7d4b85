// The bodies of raw_memory.hpp, which includes this file.
#pragma once

#include <sys/mman.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace outcore::detail {

OUTCORE_INLINE bool raw_memory::is_mapped_size(std::size_t size) noexcept {
  return size >= smallest_mapping || (size > 0 && size % system_page() == 0);
}

OUTCORE_INLINE raw_memory::raw_memory(std::size_t size)
    : size_(size), mapped_(is_mapped_size(size)) {
  if (mapped_) {
    map(size);
  } else if (size > 0) {
    // Align by hand. The aligned form of operator new asks glibc for more than it keeps, so a freed
    // buffer is too small for the next request of the same size. Thousands of operators would fill
    // the heap with such gaps.
    const std::size_t alignment =
        size % direct_io_alignment == 0 ? direct_io_alignment : cache_line;
    allocation_ = static_cast<std::byte*>(::operator new(size + alignment));
    const auto address = std::bit_cast<std::uintptr_t>(allocation_);
    data_ = allocation_ + (round_up(address, alignment) - address);
    std::memset(data_, 0, size);  // The unused end of a sector is written to disk too.
  }
}

OUTCORE_INLINE raw_memory::~raw_memory() {
  if (mapped_) {
    ::munmap(data_, size_);
  } else {
    ::operator delete(allocation_);
  }
}

OUTCORE_INLINE void raw_memory::resize(std::size_t size) {
#ifdef MREMAP_MAYMOVE
  // The thread sanitizer does not see mremap. It would take each access to the new address for a
  // race with whatever lay there before.
  if (mapped_ && is_mapped_size(size) && !has_thread_sanitizer) {
    adopt_mapping(::mremap(data_, size_, size, MREMAP_MAYMOVE), size);
    return;
  }
#endif
  raw_memory other(size);
  std::copy_n(data_, std::min(size, size_), other.data_);
  swap(other);
}

OUTCORE_INLINE std::span<std::byte> raw_memory::pages_around(
    std::span<const std::byte> part) const noexcept {
  if (!mapped_) {
    return {data_, size_};
  }
  const std::size_t page = system_page();
  const std::size_t offset = count_between(data_, part.data());
  return {data_ + round_down(offset, page),
          data_ + std::min(size_, round_up(offset + part.size(), page))};
}

OUTCORE_INLINE void raw_memory::keep_only(std::span<const std::byte> part) noexcept {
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

OUTCORE_INLINE std::size_t raw_memory::system_page() noexcept {
  static const auto size = static_cast<std::size_t>(::sysconf(_SC_PAGESIZE));
  return size;
}

OUTCORE_INLINE void raw_memory::map(std::size_t size) {
  const std::size_t boundary = size >= huge_page ? huge_page : 1;
  const std::size_t padded = size + std::min(boundary - 1, unlimited - size);
  adopt_mapping(::mmap(nullptr, padded, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
                padded);
  const auto address = std::bit_cast<std::uintptr_t>(data_);
  keep_only({data_ + (round_up(address, boundary) - address), size});
  size_ = size;
}

OUTCORE_INLINE void raw_memory::adopt_mapping(void* address, std::size_t size) {
  if (address == MAP_FAILED) {
    fail<error>(
        {"the system refused ", size, " bytes of memory that the budget allows: lower the budget"});
  }
  data_ = static_cast<std::byte*>(address);
  size_ = size;
#ifdef MADV_HUGEPAGE
  if (size >= huge_page) {
    ::madvise(address, size, MADV_HUGEPAGE);
  }
#endif
}

OUTCORE_INLINE void return_heap_to_system([[maybe_unused]] std::size_t bytes) noexcept {
#ifdef __GLIBC__
  constexpr std::size_t worth_a_system_call = 512_KiB;
  if (bytes >= worth_a_system_call) {
    ::malloc_trim(0);
  }
#endif
}

}  // namespace outcore::detail
