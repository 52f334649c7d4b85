#include <outcore/memory/memory_cache.hpp>
#include <vector>

#include "support/helpers.hpp"

TEST_CASE("cache: a mapping is cut for smaller requests, and is whole when they come back") {
  oc::detail::memory_cache cache;
  oc::detail::raw_memory whole(8_MiB);
  const std::byte* const start = whole.data();
  cache.put(std::move(whole));

  CHECK(cache.take(0).size() == 0);
  CHECK(cache.take(64_KiB).size() == 0);
  CHECK(cache.take(16_MiB).size() == 0);

  oc::detail::raw_memory first = cache.take(4_MiB);
  oc::detail::raw_memory second = cache.take(2_MiB);
  CHECK(first.data() == start);
  CHECK(second.data() == start + 4_MiB);
  CHECK(cache.size() == 2_MiB);
  CHECK(cache.take(3_MiB).size() == 0);

  cache.put(std::move(first));
  CHECK(cache.take(6_MiB).size() == 0);
  cache.put(std::move(second));
  CHECK(cache.take(8_MiB).data() == start);
  CHECK(cache.size() == 0);
  CHECK(cache.take(256_KiB).size() == 0);
}

TEST_CASE("cache: parts of two mappings stay apart, though the system puts them side by side") {
  oc::detail::memory_cache cache;
  std::vector<oc::detail::raw_memory> parts;
  for (std::size_t mapping = 0; mapping < 8; ++mapping) {
    cache.put(oc::detail::raw_memory(512_KiB));
    parts.push_back(cache.take(256_KiB));
    parts.push_back(cache.take(256_KiB));
  }
  for (oc::detail::raw_memory& part : parts) {
    cache.put(std::move(part));
  }
  CHECK(cache.size() == 4_MiB);
  CHECK(cache.take(768_KiB).size() == 0);

  cache.trim(1_MiB);
  CHECK(cache.take(512_KiB).size() == 512_KiB);
  CHECK(cache.take(512_KiB).size() == 512_KiB);
  CHECK(cache.take(512_KiB).size() == 0);
}

TEST_CASE("cache: parts that are cut, joined, resized and shrunk never overlap") {
  struct held {
    oc::detail::raw_memory memory;
    std::byte mark;
  };
  test::random_engine random(7);
  const auto random_size = [&] { return (1 + (random() % 6)) * 256_KiB; };
  oc::detail::memory_cache cache;
  std::vector<held> in_use(8);

  for (std::size_t step = 0; step < 400; ++step) {
    held& chosen = in_use[random() % in_use.size()];
    if (chosen.memory.size() > 0 && random() % 4 == 0) {
      chosen.memory.resize(random_size());
    } else if (chosen.memory.size() > 256_KiB && random() % 4 == 0) {
      chosen.memory.keep_only({chosen.memory.data() + 256_KiB, chosen.memory.size() - 256_KiB});
    } else {
      const std::size_t size = random_size();
      cache.put(std::move(chosen.memory));
      chosen.memory = cache.take(size);
      if (chosen.memory.size() == 0) {
        chosen.memory = oc::detail::raw_memory(size);
      }
    }
    cache.trim(3_MiB);
    REQUIRE(cache.size() <= 3_MiB);

    chosen.mark = static_cast<std::byte>(step);
    for (std::size_t offset = 0; offset < chosen.memory.size(); offset += 256_KiB) {
      chosen.memory.data()[offset] = chosen.mark;
    }
    for (const held& each : in_use) {
      for (std::size_t offset = 0; offset < each.memory.size(); offset += 256_KiB) {
        REQUIRE(each.memory.data()[offset] == each.mark);
      }
    }
  }
}
