#include <map>
#include <outcore/spill/page_file.hpp>
#include <outcore/spill/sector_sequence.hpp>

#include "support/helpers.hpp"
#include "support/watched_files.hpp"

namespace {

std::vector<std::byte> filled(std::size_t size, std::uint64_t seed) {
  std::vector<std::byte> bytes(size);
  for (std::size_t index = 0; index < size; ++index) {
    bytes[index] = static_cast<std::byte>(seed >> (8 * (index % 8)));
  }
  return bytes;
}

}  // namespace

TEST_CASE("page_file: agrees with a map over random allocations, writes and frees") {
  oc::context ctx({.memory = 1_MiB, .page_size = 128});
  oc::page_file pages(ctx);
  std::map<oc::page_id, std::uint64_t> model;
  test::random_engine random(5);
  std::size_t most_in_use = 0;

  for (int step = 0; step < 5000; ++step) {
    if (model.empty() || random() % 3 == 0) {
      const std::uint64_t count = 1 + (random() % 3);
      const std::uint64_t seed = random();
      const oc::page_id first = pages.allocate(count);
      pages.write(first, filled(count * 128, seed));
      for (oc::page_id page = first; page < first + count; ++page) {
        REQUIRE(model.emplace(page, seed).second);
      }
    } else {
      const auto chosen = std::next(model.begin(), static_cast<long>(random() % model.size()));
      std::vector<std::byte> page(128);
      pages.read(chosen->first, page);
      REQUIRE((page == filled(128, chosen->second)));
      pages.free(chosen->first);
      model.erase(chosen);
    }
    REQUIRE(pages.pages_in_use() == model.size());
    most_in_use = std::max(most_in_use, model.size());
  }
  CHECK(pages.pages() <= 2 * most_in_use);
  CHECK(ctx.stats().peak_temp_bytes == pages.pages() * 128);
}

TEST_CASE("page_file: freed neighbours join, and are reused") {
  oc::context ctx({.memory = 1_MiB});
  oc::page_file pages(ctx);
  const oc::page_id first = pages.allocate(5);
  for (const oc::page_id page : {1U, 3U, 2U}) {
    pages.free(first + page);
  }
  CHECK(pages.allocate(3) == first + 1);
  CHECK(pages.pages() == 5);
}

TEST_CASE("page_file: a flipped bit is caught, wherever the checksum is kept") {
  const auto files = std::make_shared<test::watched_files>();
  for (const bool damaged : {false, true}) {
    files->damages_temporary_reads = damaged;
    oc::context ctx({.memory = 1_MiB, .page_size = 64, .file_system = files});
    oc::page_file pages(ctx);
    const std::vector<std::byte> written = filled(70'000UL * 64, 77);
    pages.write(pages.allocate(70'000), written);

    for (const oc::page_id first : {0U, 65'530U, 69'990U}) {
      std::vector<std::byte> read(10UL * 64);
      if (damaged) {
        CHECK(test::contains(test::message_of<oc::io_error>([&] { pages.read(first, read); }),
                             "checksum is wrong"));
      } else {
        pages.read(first, read);
        CHECK((read == filled(read.size(), 77)));
      }
    }
  }
  CHECK(files->open_files == 0);
}

TEST_CASE("page_file: misuse is refused") {
  oc::context ctx({.memory = 1_MiB, .page_size = 64});
  oc::page_file pages(ctx);
  std::vector<std::byte> page(64);
  CHECK_THROWS_AS(pages.read(0, page), oc::usage_error);

  const oc::page_id first = pages.allocate(2);
  CHECK(test::contains(test::message_of<oc::io_error>([&] { pages.read(first, page); }),
                       "never written"));
  CHECK_THROWS_AS(pages.write(first, std::span(page).first(10)), oc::usage_error);
  pages.free(first + 1);
  CHECK_THROWS_AS(pages.free(first + 1), oc::usage_error);
  CHECK_THROWS_AS(pages.write(first, filled(128, 1)), oc::usage_error);
}

TEST_CASE("sector_sequence: threads share a transfer that lies in hundreds of short extents") {
  oc::context ctx({.memory = 64_MiB, .threads = 8});
  const auto store = oc::detail::page_store::shared_by(ctx);
  const std::size_t sector = store->sector_size();
  test::random_engine random(3);
  std::vector<std::byte> bytes(16_MiB);
  std::ranges::generate(bytes, [&] { return static_cast<std::byte>(random()); });

  // Two sequences that grow in turn interrupt each other's extents.
  oc::detail::sector_sequence sequence(store);
  oc::detail::sector_sequence other(store);
  for (std::size_t done = 0; done < bytes.size(); done += sector) {
    sequence.append(std::span(bytes).first(sector));
    other.append(std::span(bytes).first(sector));
  }
  REQUIRE(sequence.footprint() > sizeof(std::uint64_t) * 2 * 200);
  REQUIRE(ctx.stats().tasks == 0);

  sequence.write(0, bytes);
  const std::uint64_t write_tasks = ctx.stats().tasks;
  std::vector<std::byte> read(bytes.size() - (3 * sector));
  sequence.read(1, read);
  CHECK(std::ranges::equal(read, std::span(bytes).subspan(sector, read.size())));
  CHECK(write_tasks > 0);
  CHECK(ctx.stats().tasks > write_tasks);

  sequence.append(std::span(bytes).first(sector));
  sequence.trim();
  other.trim();
  CHECK(store->sector_counts().second == (2 * bytes.size() / sector) + 1);
}
