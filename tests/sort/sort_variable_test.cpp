// Sorts of variable-length records, against std::stable_sort.
#include <outcore/sort.hpp>

#include "support/helpers.hpp"
#include "support/sort_checks.hpp"

namespace {

/// Ordered by its own operator, which the library cannot see into.
struct version {
  int number = 0;

  friend bool operator==(version, version) = default;
  friend bool operator<(version left, version right) { return left.number % 7 < right.number % 7; }
};

struct person {
  std::string name;
  std::optional<int> age;
  version release;
  std::vector<std::string> notes;

  friend bool operator==(const person&, const person&) = default;
};

std::vector<person> random_people(std::size_t count) {
  test::random_engine random(8);
  std::vector<person> people(count);
  int index = 0;
  for (person& each : people) {
    each = {test::random_string(random, 4), std::nullopt, {index++}, {}};
    if (random() % 4 != 0) {
      each.age = static_cast<int>(random() % 5) - 2;
    }
    each.notes.assign(random() % 4, test::random_string(random, random() % 99 == 0 ? 900 : 30));
  }
  return people;
}

}  // namespace

template <>
struct oc::codec<person>
    : oc::members<&person::name, &person::age, &person::release, &person::notes> {};

TEST_CASE("sort: strings that are short, long, nested, repeated or share a long prefix") {
  test::random_engine random(9);
  for (int shape = 0; shape < 6; ++shape) {
    CAPTURE(shape);
    std::vector<std::string> strings(shape == 1 ? 200'000 : 40'000);
    std::ranges::generate(strings, [&]() -> std::string {
      const std::string prefix(random() % 3 * 40, 'p');
      switch (shape) {
        case 0:
          return test::random_string(random, 200);
        case 1:
          return test::random_string(random, 3);
        case 2:
          return std::string(random() % 400, 'a') + "b";
        case 3:
          return prefix + std::string(random() % 20, '\0');
        case 4:
          return std::string(99, 'e') + 'e';
        default:
          return ("https://" + prefix)
              .append(test::random_string(random, 3))
              .append(prefix)
              .append(test::random_string(random, 9));
      }
    });
    test::check_sort(strings, std::less{}, test::sorted(strings));
  }
}

TEST_CASE("sort: keys of several parts, each with few values, and equal ones in their order") {
  using numbered = std::pair<std::string, std::uint32_t>;
  const std::array<std::string, 4> parts{"", std::string(3, '\0'), "a long part of a key/", "x/"};
  std::mt19937_64 random(7);
  std::vector<numbered> input(60'000);
  for (std::uint32_t index = 0; numbered & record : input) {
    record.second = index++;
    for (int level = 0; level < 5; ++level) {
      record.first += parts[std::min(random() % parts.size(), random() % parts.size())];
    }
    record.first += random() % 2 == 0 ? std::to_string(random() % 300) : "";
  }
  std::vector<numbered> expected = input;
  std::ranges::stable_sort(expected, {}, &numbered::first);
  test::check_sort(input, oc::by(&numbered::first), expected);
}

TEST_CASE("sort: strings in descending order") {
  const std::vector<std::string> strings = test::random_strings(60'000, 100);
  std::vector<std::string> expected = test::sorted(strings);
  std::ranges::reverse(expected);
  test::check_sort(strings, std::greater{}, expected);
}

TEST_CASE("sort: records with strings, by keys, by an opaque key and by a comparator") {
  const std::vector<person> people = random_people(40'000);
  std::vector<person> expected = people;

  const auto model = [](const person& left, const person& right) {
    return std::tie(left.name, right.age) < std::tie(right.name, left.age);
  };
  std::ranges::stable_sort(expected, model);
  test::check_sort(people, oc::by(&person::name, oc::desc(&person::age)), expected);
  test::check_sort(people, model, expected);

  expected = people;
  std::ranges::stable_sort(expected, std::less{}, &person::release);
  test::check_sort(people, oc::by(&person::release), expected);
}

TEST_CASE("sort: records of up to an eighth of the budget, among small ones") {
  const auto by_comparator = [](const std::string& left, const std::string& right) {
    return left < right;
  };
  for (const std::size_t memory : {256_KiB, 1_MiB, 8_MiB}) {
    CAPTURE(memory);
    test::random_engine random(memory);
    std::vector<std::string> strings = test::random_strings(3000, 50);
    for (int large = 0; large < 60; ++large) {
      const std::size_t size = large < 20 ? memory / 8 : random() % (memory / 8);
      strings[random() % strings.size()].resize(size, 'z');
    }

    std::vector<std::string> expected = test::sorted(strings);
    oc::context ctx({.memory = memory, .threads = 2});
    CHECK(std::ranges::equal(oc::sort(ctx, strings), expected));
    CHECK(std::ranges::equal(oc::sort(ctx, strings, by_comparator), expected));
    CHECK(
        std::ranges::equal(oc::sort(ctx, strings, std::greater{}), expected | std::views::reverse));
  }
}

TEST_CASE("sort: a record that is too large gives a budget in which the job succeeds") {
  for (const std::size_t length : {20_KiB, 50_KiB, 300_KiB, 5_MiB}) {
    std::string text;
    for (const char letter : std::string_view("qwertyuiopasdfghjklzxcvbnm")) {
      text += std::string(length, letter) + "\nshort\n";
    }
    const auto sort_text = [&](std::size_t memory) {
      oc::context ctx({.memory = memory, .threads = 64});
      std::istringstream in(text);
      std::ostringstream out;
      return oc::write_lines(ctx, oc::sort(ctx, oc::read_lines(ctx, in), std::greater{}), out);
    };

    std::size_t needed = 0;
    try {
      sort_text(64_KiB);
    } catch (const oc::budget_error& error) {
      needed = error.needed();
    }
    CHECK(needed > length);
    CHECK(sort_text(needed) == 52);
  }
}

TEST_CASE("sorter: goes on after refusing a record that is too large") {
  oc::context ctx({.memory = 64_KiB});
  auto sorter = oc::make_sorter<std::string>(ctx);
  sorter.push("b");
  CHECK_THROWS_AS(sorter.push(std::string(1_MiB, 'x')), oc::budget_error);
  sorter.push("a");
  CHECK(test::collect(sorter.finish()) == std::vector<std::string>{"a", "b"});
  CHECK_THROWS_AS(sorter.push("c"), oc::usage_error);
}
