// Keeps the command's own code from filling the 8 MiB that a process may use beyond its budget.
//
// A page of code counts as resident once the program has touched it or one of its neighbours. The
// command and its libraries have about 10 MiB of code and constants, and a job that uses a few
// functions from all over them would make most of that resident. Two measures prevent this: fewer
// neighbours are mapped with each page, and the pages that only starting a job needed are unmapped.
// A debug build leaves its code as it was loaded, because unmapping would lose a debugger's
// breakpoints.
#pragma once

#ifdef __GLIBC__
#include <link.h>
#include <malloc.h>
#endif
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

namespace cli {

#if defined(__GLIBC__) && defined(NDEBUG)

/// Calls `use` with each read-only part of the program and its libraries, as a span of whole pages.
/// A partial page at either end is left out, because a writable segment may share it.
template <class Use>
void for_each_read_only_segment(Use use) noexcept {
  const auto visit = [](dl_phdr_info* object, std::size_t /*size*/, void* function) {
    const auto page = static_cast<std::uintptr_t>(::sysconf(_SC_PAGESIZE));
    for (const ElfW(Phdr) & segment : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
      const std::uintptr_t start = object->dlpi_addr + segment.p_vaddr;
      const std::uintptr_t first = (start + page - 1) / page * page;
      const std::uintptr_t last = (start + segment.p_filesz) / page * page;
      if (segment.p_type == PT_LOAD && (segment.p_flags & PF_W) == 0 && first < last) {
        // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as numbers
        (*static_cast<Use*>(function))(std::span(reinterpret_cast<char*>(first), last - first));
      }
    }
    return 0;
  };
  ::dl_iterate_phdr(visit, &use);
}

/// Linux maps 64 KiB around each page of a file that is touched ("fault-around"), but never goes
/// past the end of the mapping. This cuts the mappings of code into pieces of 16 KiB, by giving
/// every other piece a flag that its neighbours lack. The flag leaves a piece out of core dumps,
/// which omit code anyway. `outcore run` then holds about 3 MiB less, and starts about 3 ms later.
inline void map_code_in_small_pieces() noexcept {
  const auto piece = static_cast<std::size_t>(std::max(16384L, ::sysconf(_SC_PAGESIZE)));
  for_each_read_only_segment([piece](std::span<char> pages) {
    for (std::size_t start = piece; start + piece <= pages.size(); start += 2 * piece) {
      ::madvise(&pages[start], piece, MADV_DONTDUMP);
    }
  });
}

/// Unmaps the read-only pages of the program and its libraries, and the free part of the heap. A
/// page that is used again comes back from the page cache.
inline void release_startup_memory() noexcept {
  ::malloc_trim(0);
  for_each_read_only_segment(
      [](std::span<char> pages) { ::madvise(pages.data(), pages.size(), MADV_DONTNEED); });
}

#else

inline void map_code_in_small_pieces() noexcept {}
inline void release_startup_memory() noexcept {}

#endif

}  // namespace cli
