#include <outcore/sort/forming/chunk_sizing.hpp>

#include "support/helpers.hpp"

TEST_CASE("chunk sizing: each rule, by a table") {
  struct row {
    const char* what;
    std::size_t threads;
    std::size_t share;
    std::size_t reach;
    std::size_t held;
    std::uint64_t expected;
    bool has_spilled;
    std::size_t least;  // The size must be in this range.
    std::size_t most;
  };
  const std::vector<row> table{
      {"a run has 8 to 32 chunks", 2, 128_MiB, 128_MiB, 0, 0, true, 4_MiB, 16_MiB},
      {"more threads get smaller chunks", 8, 128_MiB, 128_MiB, 0, 0, true, 1_MiB, 2_MiB},
      {"but none too small for a task", 256, 32_MiB, 32_MiB, 0, 0, true, 256_KiB, 2_MiB},
      {"nor too many for one merge", 256, 64_GiB, 64_GiB, 0, 0, true, 256_MiB, 1_GiB},
      {"offsets fit in 32 bits", 2, 1024_GiB, 1024_GiB, 0, 0, true, 1_GiB, 2_GiB},
      {"an unknown input starts small", 2, 1_GiB, 1_GiB, 0, 0, false, 64_KiB, 1_MiB},
      {"and its chunks grow with it", 2, 1_GiB, 1_GiB, 64_MiB, 0, false, 4_MiB, 32_MiB},
      {"a small input keeps all threads busy", 8, 1_GiB, 1_GiB, 0, 32_MiB, false, 512_KiB, 4_MiB},
      {"one of many sorts stays in its share", 2, 32_KiB, 64_MiB, 0, 0, false, 4_KiB, 8_KiB},
      {"unless it is the one that fills", 2, 32_KiB, 64_MiB, 16_MiB, 0, true, 1_MiB, 4_MiB},
      {"a chunk is at least a sector", 2, 1_KiB, 1_KiB, 0, 0, true, 4_KiB, 4_KiB}};

  for (const row& each : table) {
    const std::string what = each.what;
    CAPTURE(what);
    const std::size_t size = oc::detail::chunk_size(
        {4_KiB, each.threads, each.share, each.reach, each.held, each.expected, each.has_spilled});
    CHECK(size >= each.least);
    CHECK(size <= each.most);
    CHECK(size % 4_KiB == 0);
  }

  oc::detail::chunk_outlook sort{.sector = 4_KiB,
                                 .threads = 2,
                                 .share = 1_GiB,
                                 .reach = 1_GiB,
                                 .has_spilled = true,
                                 .is_in_order = true};
  CHECK(oc::detail::chunk_size(sort) <= 1_MiB);
  sort.is_in_place = true;
  CHECK(oc::detail::chunk_size(sort) == 1_GiB);
}
