#include <outcore/memory/memory_cache.hpp>

#include "support/helpers.hpp"

TEST_CASE("cache: a freed mapping serves the next request of its size, until it is trimmed away") {
  oc::detail::memory_cache cache;
  oc::detail::raw_memory newer(64_KiB);
  const std::byte* const address = newer.data();
  cache.put(oc::detail::raw_memory(1_MiB));
  cache.put(std::move(newer));
  cache.put(oc::detail::raw_memory(100));  // It is no mapping.
  CHECK(cache.size() == 1_MiB + 64_KiB);
  CHECK(cache.take(128_KiB).size() == 0);

  cache.trim(1_MiB);
  CHECK(cache.take(1_MiB).size() == 0);
  CHECK(cache.take(64_KiB).data() == address);
  CHECK(cache.size() == 0);
}
