// oc::vector against std::vector.
#include <numeric>
#include <outcore/sort.hpp>
#include <outcore/storage.hpp>

#include "support/helpers.hpp"
#include "support/watched_files.hpp"

using test::item;

namespace {

const oc::store_options smallest_pool{.page_size = 512, .most_frames = 2};

static_assert(std::ranges::random_access_range<oc::vector<item>>);
static_assert(std::ranges::sized_range<const oc::vector<item>>);
static_assert(std::sortable<oc::vector<item>::iterator, std::less<>, std::uint64_t item::*>);
static_assert(oc::batched_range<oc::vector<item>>);

// A change that could not reach the vector does not compile.
template <class Vector>
constexpr bool assigns_to_a_member = requires(Vector& vector) { vector[0].key = 1; };
static_assert(!assigns_to_a_member<oc::vector<item>>);

struct padded {
  long double number = 0;
  int tag = 0;
};

struct sealed final {
  int number;
  bool operator<(const sealed& other) const { return number < other.number; }
};

}  // namespace

TEST_CASE_TEMPLATE("vector: random operations with a pool of two frames", T,
                   std::array<std::uint8_t, 3>, std::array<std::uint8_t, 1100>) {
  oc::context ctx({.memory = 1_MiB});
  oc::vector<T> tested(oc::store(ctx, smallest_pool), "v");
  std::vector<T> model;
  test::random_engine random(1);

  for (int step = 0; step < 40'000; ++step) {
    T record{};
    record.front() = record.back() = static_cast<std::uint8_t>(random());
    const std::size_t first = random() % (model.size() + 1);
    const std::size_t second = random() % (model.size() + 1);
    const std::uint64_t choice = std::max(first, second) == model.size() ? 0 : random() % 8;

    if (step % 2000 == 0) {
      model.resize(random() % 3000, record);
      tested.resize(model.size(), record);
    } else if (choice == 0) {
      tested.push_back(model.emplace_back(record));
    } else if (choice == 1) {
      model.pop_back();
      tested.pop_back();
    } else if (choice == 2) {
      tested[first] = model[first] = record;
    } else if (choice == 3) {
      model[first] = model[second];
      tested[first] = tested[second];
    } else if (choice <= 5) {
      std::swap(model[first], model[second]);
      choice == 4 ? swap(tested[first], tested[second]) : std::swap(tested[first], tested[second]);
    } else {
      REQUIRE(std::as_const(tested)[first] == model[first]);
    }
  }
  CHECK(test::collect(tested) == model);
  CHECK_THROWS_AS(static_cast<void>(tested[model.size()]), oc::usage_error);
}

TEST_CASE("vector: the standard algorithms") {
  oc::context ctx({.memory = 1_MiB});
  const oc::store file(ctx, smallest_pool);
  std::vector<item> model = test::random_items(5000, 700);
  oc::vector<item> items(file, "items");
  items.append_range(model);

  const auto order = oc::by(&item::key, &item::index);
  std::sort(items.begin(), items.end(), order);
  std::sort(model.begin(), model.end(), order);
  CHECK(std::ranges::equal(items, model));

  const auto found = std::ranges::lower_bound(items, 350U, {}, &item::key);
  CHECK(found->index == std::ranges::lower_bound(model, 350U, {}, &item::key)->index);
  CHECK(found[-1].key < 350);

  std::ranges::sort(items, std::greater{}, &item::index);
  std::ranges::reverse(items);
  CHECK(std::ranges::equal(items, test::random_items(5000, 700)));

  oc::vector<int> numbers(file, "numbers");
  numbers.resize(3000);
  std::iota(numbers.begin(), numbers.end(), 0);
  std::shuffle(numbers.begin(), numbers.end(), test::random_engine(1));
  std::sort(numbers.begin(), numbers.end());
  for (auto&& number : numbers) {
    number += 1;
    number = number * 2;
  }
  CHECK(std::accumulate(numbers.cbegin(), numbers.cend(), 0) == 3000 * 3001);
  CHECK(numbers[1234] == 2470);
}

TEST_CASE("vector: a reference changes the vector, and an auto variable does not") {
  oc::context ctx({.memory = 1_MiB});
  oc::vector<int> numbers(ctx);
  numbers.append_range(std::array{1, 2, 3});
  auto copy = numbers[0];
  copy += numbers[1];
  copy = ++copy * 10;
  CHECK(copy == 40);
  CHECK(std::ranges::max(numbers) == 3);

  auto&& reference = numbers[1];
  numbers[1] = 50;
  reference += 1;
  CHECK(numbers[2]++ == 3);
  CHECK(std::vector<int>(numbers.rbegin(), numbers.rend()) == std::vector{4, 51, 1});

  oc::vector<padded> wide(ctx);
  wide.resize(1);
  (wide[0] = {1, 1}) = {2, 2};
  CHECK(wide[0].tag == 2);

  oc::vector<std::pair<int, sealed>> pairs(ctx);
  pairs.append_range(std::vector<std::pair<int, sealed>>{{1, {8}}, {2, {7}}});
  const auto& [key, value] = pairs[1];
  CHECK(key + value.number == 9);
  oc::vector<sealed> values(ctx);
  values.append_range(std::as_const(pairs) | std::views::values);
  std::sort(values.begin(), values.end());
  CHECK(std::as_const(values)[0].number == 7);
}

TEST_CASE("vector: shrinking under a reader is refused, and harms nothing") {
  oc::context ctx({.memory = 1_MiB});
  oc::vector<int> numbers(ctx);
  numbers.resize(5000, 7);
  oc::for_each_batch(numbers,
                     [&](auto /*batch*/) { CHECK_THROWS_AS(numbers.clear(), oc::usage_error); });
  CHECK(std::ranges::count(numbers, 7) == 5000);
}

TEST_CASE("vector: it feeds the operators and is fed by them, in one budget") {
  const std::vector<item> model = test::random_items(400'000, 1000);
  for (const std::size_t memory : {64_KiB, 2_MiB}) {
    oc::context ctx({.memory = memory, .threads = 2});
    oc::vector<item> input(ctx);
    input.append_range(model);
    oc::vector<item> sorted(ctx);
    sorted.append_range(oc::stable_sort(ctx, input, test::by_key));
    CHECK(std::ranges::equal(sorted, test::sorted_by_key(model)));
    CHECK(std::ranges::equal(input, model));
  }
}

TEST_CASE("vector: temporary ones share one file, made when it is needed, and reuse its space") {
  const auto files = std::make_shared<test::watched_files>();
  oc::context ctx({.memory = 1_MiB, .file_system = files});
  {
    std::vector<oc::vector<int>> many;
    for (int count = 0; count < 100; ++count) {
      many.emplace_back(ctx).push_back(count);
    }
    CHECK(files->temporaries_created == 0);

    for (int round = 0; round < 10; ++round) {
      oc::vector<int>(ctx).resize(1'000'000, round);
    }
    CHECK(many[42].front() == 42);
    CHECK(files->temporaries_created == 1);
    CHECK(ctx.stats().peak_temp_bytes < 5_MiB);
  }
  CHECK(files->open_files == 0);
  CHECK(ctx.budget().used() == 0);
}

TEST_CASE("vector: a reverse iterator has an arrow") {
  oc::context ctx({.memory = 64_KiB});
  oc::vector<test::item> items(ctx);
  items.append_range(std::array{test::item{1, 2}, test::item{3, 4}});
  CHECK(items.rbegin()->key == 3);
  CHECK(std::next(std::as_const(items).rbegin())->index == 2);
}
