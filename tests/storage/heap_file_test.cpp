// heap_file against a std::map from ids to records.
#include <map>
#include <outcore/storage.hpp>

#include "support/helpers.hpp"

TEST_CASE("heap file: random operations on records of every size, with a pool of two frames") {
  oc::context ctx({.memory = 1_MiB});
  const oc::store file(ctx, {.page_size = 512, .most_frames = 2});
  oc::heap_file<std::string> heap(file, "heap");
  std::map<oc::record_id, std::string> model;
  test::random_engine random(1);

  for (int step = 0; step < 60'000; ++step) {
    const auto chosen = model.lower_bound(oc::record_id{random() % ((heap.pages() + 1) << 16U)});
    const bool is_growing = step / 10'000 % 2 == 0;
    if (chosen == model.end() || random() % 10 < (is_growing ? 6U : 2U)) {
      const std::string text = test::random_string(random, std::size_t{3} << (random() % 10));
      REQUIRE(model.emplace(heap.insert(text), text).second);
    } else {
      REQUIRE(heap.read(chosen->first) == chosen->second);
      REQUIRE(heap.erase(chosen->first));
      REQUIRE(!heap.contains(chosen->first));
      model.erase(chosen);
    }
    if (step % 5000 == 0) {
      REQUIRE(test::collect(heap.entries()) ==
              std::vector<std::pair<oc::record_id, std::string>>(model.begin(), model.end()));
    }
  }
  CHECK(heap.size() == model.size());
  CHECK(std::ranges::equal(heap, model | std::views::values));
  CHECK_THROWS_AS(heap.insert(std::string(600_KiB, 'x')), oc::budget_error);
  CHECK_FALSE(heap.erase(oc::record_id{1UL << 40U}));
  CHECK_THROWS_AS(static_cast<void>(heap.read(oc::record_id{999})), oc::usage_error);
}

TEST_CASE("heap file: records can be erased during a scan, and their space is used again") {
  oc::context ctx({.memory = 256_KiB});
  const oc::store file(ctx);
  oc::heap_file<std::pair<int, std::string>> heap(file, "heap");
  const auto insert = [&](int number) {
    heap.insert({number, std::string(number % 100 < 2 ? 9000 : 50, 'x')});
  };
  std::ranges::for_each(std::views::iota(0, 20'000), insert);
  const std::uint64_t pages = file.pages();

  for (int round = 0; round < 5; ++round) {
    for (auto place = heap.begin(); place != heap.end(); ++place) {
      if ((*place).first % 2 == 0) {
        heap.erase(place.id());
      }
    }
    CHECK(heap.size() == 10'000);
    std::ranges::for_each(std::views::iota(0, 10'000), [&](int half) { insert(2 * half); });
  }
  heap.clear();
  CHECK(heap.begin() == heap.end());
  std::ranges::for_each(std::views::iota(0, 20'000), insert);
  CHECK(file.pages() < pages + (pages / 5));
}

TEST_CASE("heap file: what is appended comes last, whatever room there is before it") {
  oc::context ctx({.memory = 1_MiB});
  const oc::store file(ctx, {.page_size = 512, .most_frames = 2});
  oc::heap_file<std::string> heap(file, "heap");
  std::map<oc::record_id, std::string> model;
  test::random_engine random(2);

  for (int step = 0; step < 10'000; ++step) {
    const std::string text = test::random_string(random, 300);
    if (step % 5 == 4) {
      model.emplace(heap.insert(text), text);
    } else {
      const auto added = model.emplace(heap.append(text), text).first;
      REQUIRE(std::next(added) == model.end());
    }
    const auto victim = model.lower_bound(oc::record_id{random() % ((3 * heap.pages()) << 16U)});
    if (victim != model.end()) {
      REQUIRE(heap.erase(victim->first));
      model.erase(victim);
    }
  }
  CHECK(std::ranges::equal(heap, model | std::views::values));
}
