// The buffer pool and the slotted page.
#include <map>
#include <outcore/storage.hpp>

#include "support/helpers.hpp"
#include "support/watched_files.hpp"

namespace {

template <class Pool>
void fill_pages(Pool& pool, std::size_t count) {
  for (std::size_t page = 0; page < count; ++page) {
    pool.pin_new().bytes().back() = static_cast<std::byte>(page);
  }
}

/// The misses on 20 pages that were used twice, after a scan of 500 others through 40 frames.
template <class Policy>
std::uint64_t misses_after_a_scan() {
  oc::context ctx({.memory = 4_MiB, .page_size = 1_KiB});
  oc::buffer_pool<Policy> pool(ctx, oc::page_file(ctx), 40);
  fill_pages(pool, 600);
  const auto touch = [&](oc::page_id first, oc::page_id end, std::size_t step, int times) {
    for (oc::page_id page = first; page < end; page += step) {
      for (int count = 0; count < times; ++count) {
        CHECK(pool.pin_read(page).bytes().back() == static_cast<std::byte>(page));
      }
    }
  };
  touch(0, 40, 2, 1);
  touch(0, 40, 2, 1);
  touch(100, 600, 1, 3);
  const std::uint64_t before = pool.stats().misses;
  touch(0, 40, 2, 1);
  return pool.stats().misses - before;
}

}  // namespace

TEST_CASE_TEMPLATE("buffer pool: random use against a map", Policy, oc::lru, oc::two_queues) {
  for (const std::size_t frames : {2U, 5U, 70U, 0U}) {
    oc::context ctx({.memory = 256_KiB, .page_size = 1_KiB});
    oc::page_file pages(ctx);
    std::map<oc::page_id, std::byte> model;
    {
      oc::buffer_pool<Policy> pool(ctx, pages, frames);
      test::random_engine random(frames);
      oc::write_pin held = pool.pin_new();
      for (int step = 0; step < 30'000; ++step) {
        const auto chosen = model.lower_bound(random() % 600);
        const auto value = static_cast<std::byte>(random());
        if (chosen == model.end()) {
          model[pages.allocate()] = std::byte{0};
        } else if (step % 50 == 0) {
          pool.free(chosen->first);
          model.erase(chosen);
        } else if (step % 50 == 7) {
          pool.prefetch(std::array{chosen->first, model.rbegin()->first, chosen->first});
        } else if (step % 3 == 0) {
          pool.pin_write(chosen->first).bytes()[9] = chosen->second = value;
        } else if (step % 1000 == 1) {
          const oc::memory_reservation other(ctx.budget(), 224_KiB, "another operator");
          held.bytes()[9] = value;
        } else {
          REQUIRE(pool.pin_read(chosen->first).bytes()[9] == chosen->second);
        }
      }
      pool.flush();
      model[held.id()] = held.bytes()[9] = std::byte{77};
      CHECK((frames == 0 || pool.frames() <= frames));
    }

    oc::buffer_pool<Policy> again(ctx, pages, 64);
    for (const auto& [page, value] : model) {
      REQUIRE(again.pin_read(page).bytes()[9] == value);
    }
  }
}

TEST_CASE("buffer pool: it counts hits and misses, and writes only dirty pages") {
  oc::context ctx({.memory = 1_MiB});
  oc::buffer_pool<oc::lru> pool(ctx, oc::page_file(ctx), 2);
  fill_pages(pool, 3);
  for (const oc::page_id page : {2U, 1U, 0U, 1U, 2U, 0U}) {
    static_cast<void>(pool.pin_read(page));
  }
  pool.flush();
  CHECK(pool.stats().hits == 3);
  CHECK(pool.stats().misses == 3);
  CHECK(pool.stats().pages_written == 3);
  CHECK(ctx.stats().pages_read == 3);
}

TEST_CASE("buffer pool: by default, a scan does not push out the pages in use") {
  CHECK(misses_after_a_scan<oc::lru>() == 20);
  CHECK(misses_after_a_scan<oc::two_queues>() == 0);
}

TEST_CASE("buffer pool: pages in sequence are written and read in large batches") {
  oc::context ctx({.memory = 8_MiB, .page_size = 4_KiB});
  oc::buffer_pool pool(ctx, oc::page_file(ctx));
  fill_pages(pool, 8000);
  pool.flush();
  CHECK(pool.stats().transfers < 8000 / 50);
  for (oc::page_id page = 0; page < 8000; ++page) {
    REQUIRE(pool.pin_read(page).bytes().back() == static_cast<std::byte>(page));
  }
  CHECK(pool.stats().transfers < 2 * 8000 / 50);
  CHECK(pool.stats().pages_read <= 8000);
}

TEST_CASE("buffer pool: a modest request for memory leaves most of its pages") {
  oc::context ctx({.memory = 4_MiB, .page_size = 4_KiB});
  oc::buffer_pool pool(ctx, oc::page_file(ctx));
  fill_pages(pool, 2000);
  const oc::memory_reservation other(ctx.budget(), 600_KiB, "another operator");
  CHECK(pool.frames() > 600);
  for (oc::page_id page = 0; page < 2000; ++page) {
    REQUIRE(pool.pin_read(page).bytes().back() == static_cast<std::byte>(page));
  }
}

TEST_CASE("buffer pool: misuse is a clear error, after which it goes on") {
  oc::context ctx({.memory = 64_KiB});
  oc::buffer_pool pool(ctx, oc::page_file(ctx), 2);
  fill_pages(pool, 3);
  {
    const oc::read_pin first = pool.pin_read(0);
    const oc::write_pin second = pool.pin_write(1);
    CHECK(test::contains(test::message_of<oc::usage_error>([&] { return pool.pin_read(2); }),
                         "all 2 frames of a buffer pool are pinned"));
    CHECK_THROWS_AS(pool.free(0), oc::usage_error);
    CHECK(pool.pin_read(0).bytes().data() == first.bytes().data());
  }
  CHECK_THROWS_AS(static_cast<void>(pool.pin_read(3)), oc::usage_error);
  CHECK(pool.pin_read(2).bytes().back() == std::byte{2});

  oc::buffer_pool unlimited(ctx, oc::page_file(ctx));
  std::vector<oc::write_pin> pins;
  const auto pin_too_many = [&] {
    std::generate_n(std::back_inserter(pins), 17, [&] { return unlimited.pin_new(); });
  };
  CHECK(test::contains(test::message_of<oc::budget_error>(pin_too_many), "every frame pinned"));
  CHECK(pins.size() == 16);
  pins.pop_back();
  CHECK(unlimited.pin_new());
}

TEST_CASE("buffer pool: a failed write is never forgotten") {
  const auto files = std::make_shared<test::watched_files>();
  oc::context ctx({.memory = 1_MiB, .file_system = files});
  oc::buffer_pool pool(ctx, oc::page_file(ctx), 4);
  fill_pages(pool, 4);
  files->failing_operation = files->operations;
  CHECK_THROWS_AS(fill_pages(pool, 1), oc::io_error);
  CHECK_THROWS_AS(static_cast<void>(pool.pin_read(3)), oc::io_error);
  CHECK_THROWS_AS(pool.flush(), oc::io_error);
}

TEST_CASE("slotted page: random changes against a vector") {
  for (const std::size_t page_size : {std::size_t{128}, 32_KiB}) {
    std::vector<std::byte> memory(page_size);
    oc::slotted_page<> page(memory);
    std::vector<std::optional<std::string>> model;
    test::random_engine random(1);
    const auto put = [](std::span<std::byte> cell, const std::string& text) {
      std::ranges::copy(std::as_bytes(std::span(text)), cell.begin());
    };

    for (int step = 0; step < 20'000; ++step) {
      const std::size_t slot = random() % (model.size() + 1);
      const auto place = model.begin() + static_cast<std::ptrdiff_t>(slot);
      const std::string text = test::random_string(random, step % 2 == 0 ? 2 : page_size / 10);
      if (slot < model.size() && !*place && text.size() <= page.free_space()) {
        put(page.fill(slot, text.size()), place->emplace(text));
      } else if (random() % 5 < 3 && page.fits(text.size())) {
        put(page.insert(slot, text.size()), text);
        model.insert(place, text);
      } else if (slot < model.size() && step % 3 == 0) {
        page.vacate(slot);
        place->reset();
      } else if (slot < model.size()) {
        page.erase(slot);
        model.erase(place);
      }
      REQUIRE(page.size() == model.size());
      for (std::size_t each = 0; each < model.size(); each += 1 + (model.size() / 8)) {
        REQUIRE(page.is_vacant(each) == !model[each]);
        REQUIRE(oc::detail::as_text_view(page[each]) == model[each].value_or(""));
      }
    }
  }
}

TEST_CASE("buffer pool: one with few frames leaves the rest of its share to others") {
  oc::context ctx({.memory = 1_MiB, .page_size = 4_KiB});
  oc::buffer_pool small(ctx, oc::page_file(ctx), 4);
  oc::buffer_pool large(ctx, oc::page_file(ctx));
  fill_pages(small, 10);
  fill_pages(large, 10);
  CHECK(ctx.budget().fair_share() == ctx.budget().obtainable() - 16_KiB);
}

TEST_CASE("buffer pool: it keeps its pages after a bad argument") {
  oc::context ctx({.memory = 1_MiB, .page_size = 4_KiB});
  oc::buffer_pool pool(ctx, oc::page_file(ctx));
  fill_pages(pool, 3);
  CHECK_THROWS_AS(static_cast<void>(pool.allocate(0)), oc::usage_error);
  CHECK_THROWS_AS(pool.free(2, 2), oc::usage_error);
  CHECK_THROWS_AS(pool.free(9, 0), oc::usage_error);
  CHECK(pool.pin_read(2).bytes().back() == std::byte{2});
}

TEST_CASE("slotted page: a page may be larger than its offsets reach") {
  for (const std::size_t size : {64_KiB, 128_KiB}) {
    std::vector<std::byte> memory(size);
    oc::slotted_page<> page(memory);
    page.insert(0, 0);
    page.insert(1, 1)[0] = std::byte{42};
    CHECK(!page.is_vacant(0));
    CHECK(page[1][0] == std::byte{42});
  }
}
