// Gives back the memory that only starting a job needed.
//
// The pages of a program's code count as resident once it has touched them or their neighbours.
// Linking the libraries, parsing the options and planning a query touch about 7 MiB, which is
// nearly all that the process may use beyond its budget. Running the job needs only a part of that.
#pragma once

#ifdef __GLIBC__
#include <link.h>
#include <malloc.h>
#endif
#include <sys/mman.h>
#include <unistd.h>

#include <cstddef>
#include <cstdint>
#include <span>

namespace cli {

/// Unmaps the read-only pages of the program and its libraries, and the free part of the heap. A
/// page that is used again comes back from the page cache. A debug build keeps its pages, because a
/// debugger's breakpoints would be lost with them.
inline void release_startup_memory() noexcept {
#if defined(__GLIBC__) && defined(NDEBUG)
  ::malloc_trim(0);
  const auto release = [](dl_phdr_info* object, std::size_t /*size*/, void* /*data*/) {
    const auto page = static_cast<std::uintptr_t>(::sysconf(_SC_PAGESIZE));
    for (const ElfW(Phdr) & segment : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
      // Only whole pages may go, because a writable segment can share the page at either end.
      const std::uintptr_t start = object->dlpi_addr + segment.p_vaddr;
      const std::uintptr_t first = (start + page - 1) / page * page;
      const std::uintptr_t last = (start + segment.p_filesz) / page * page;
      if (segment.p_type == PT_LOAD && (segment.p_flags & PF_W) == 0 && first < last) {
        // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as numbers
        ::madvise(reinterpret_cast<void*>(first), last - first, MADV_DONTNEED);
      }
    }
    return 0;
  };
  ::dl_iterate_phdr(release, nullptr);
#endif
}

}  // namespace cli
