// The kinds of range and of order that a sort accepts.
#include <list>
#include <map>
#include <outcore/outcore.hpp>
#include <set>
#include <thread>

#include "sort/other_unit.hpp"
#include "support/helpers.hpp"

using number_list = std::vector<int>;

TEST_CASE("inputs: an lvalue is referenced, an rvalue is moved in, and work starts at begin") {
  oc::context ctx({.memory = 1_MiB});
  number_list values{3, 1};
  const oc::stream<int> referenced = oc::sort(ctx, values);
  const oc::stream<int> owning = oc::sort(ctx, std::list{9, 8});
  CHECK(ctx.stats().peak_memory == 0);

  values.push_back(2);
  CHECK(referenced.size_hint() == 3);
  CHECK(test::collect(referenced) == number_list{1, 2, 3});
  CHECK(number_list(owning.begin(), owning.end()) == number_list{8, 9});
  CHECK(test::collect(owning) == number_list{8, 9});
}

TEST_CASE("inputs: a single-pass range of unknown length is sorted once") {
  oc::context ctx({.memory = 1_MiB});
  std::istringstream text("5 2 8 3 4");
  const oc::stream<int> sorted =
      oc::sort(ctx, std::views::istream<int>(text) |
                        std::views::filter([](int value) { return value != 8; }));
  CHECK_FALSE(sorted.size_hint().has_value());
  CHECK(test::collect(sorted) == number_list{2, 3, 4, 5});
  CHECK_THROWS_AS(test::collect(sorted), oc::usage_error);
}

TEST_CASE("inputs: a view of what can be read again can be sorted again") {
  oc::context ctx({.memory = 1_MiB});
  const oc::run<int> run = oc::materialize(ctx, number_list{3, 8, 1});
  const auto sorted = oc::sort(ctx, run | std::views::filter([](int value) { return value != 8; }));
  CHECK(test::collect(sorted) == number_list{1, 3});
  CHECK(test::collect(sorted) == number_list{1, 3});
}

TEST_CASE("inputs: the entries of a map are records") {
  oc::context ctx({.memory = 64_KiB});
  std::map<std::string, int> counts;
  for (int count = 0; count < 5000; ++count) {
    counts["the word that is number " + std::to_string(count)] = count;
  }
  int next = 5000;
  using entry = decltype(counts)::value_type;
  for (const auto& [word, count] : oc::sort(ctx, counts, oc::by(oc::desc(&entry::second)))) {
    REQUIRE(count == --next);
    REQUIRE(counts.at(word) == count);
  }
  CHECK(next == 0);
}

TEST_CASE("inputs: a comparator with state is called on the caller's thread only") {
  oc::context ctx({.memory = 2_MiB, .threads = 4});
  std::set<std::thread::id> callers;
  auto order = [&callers, calls = std::make_unique<int>(0)](int left, int right) mutable {
    if (++*calls % 100 == 0) {
      callers.insert(std::this_thread::get_id());
    }
    return left > right;
  };
  CHECK(std::ranges::equal(oc::sort(ctx, std::views::iota(0, 1'000'000), std::move(order)),
                           std::views::iota(0, 1'000'000) | std::views::reverse));
  CHECK(callers == std::set{std::this_thread::get_id()});
}

TEST_CASE("inputs: a plain function is an order") {
  oc::context ctx({.memory = 1_MiB});
  bool (*const order)(int, int) = [](int left, int right) { return left % 10 < right % 10; };
  CHECK(test::collect(oc::stable_sort(ctx, number_list{19, 21, 9, 11}, order)) ==
        number_list{21, 11, 19, 9});
}

TEST_CASE("inputs: two translation units share a context") {
  oc::context ctx({.memory = 64_KiB});
  const number_list values = test::collect(std::views::iota(0, 100'000) | std::views::reverse);
  CHECK(std::ranges::equal(oc::sort(ctx, sort_in_another_translation_unit(ctx, values)),
                           std::views::iota(0, 100'000)));
}
