// Tests the interval join, and bands behind equal keys, against a nested loop.
#include <atomic>

#include "support/join_checks.hpp"

namespace intervals {
namespace {

struct span {
  std::uint64_t index = 0;
  std::int16_t key = 0;
  std::int32_t start = 0;
  std::int32_t end = 0;
};

/// A variable-length record, with other types for the key and the ends.
struct feature {
  std::uint64_t index = 0;
  std::int64_t key = 0;
  std::optional<double> start;
  double end = 0;
  std::string text;
};

/// Most are short, with many equal ends. Some are empty or reversed, and some cover everything.
std::vector<span> random_spans(std::size_t count, std::uint64_t width, std::uint64_t seed) {
  test::random_engine random(seed);
  std::vector<span> spans;
  while (spans.size() < count) {
    const auto start = static_cast<std::int32_t>(random() % width) - 10;
    const auto length =
        static_cast<std::int32_t>(random() % (random() % 50 == 0 ? 2 * width : 9)) - 2;
    spans.push_back({spans.size(), static_cast<std::int16_t>(random() % 3), start, start + length});
  }
  return spans;
}

std::vector<feature> as_features(const std::vector<span>& spans) {
  std::vector<feature> features;
  features.reserve(spans.size());
  for (const span& each : spans) {
    features.push_back(
        {each.index, each.key, each.index % 9 == 8 ? std::nullopt : std::optional(each.start + 0.0),
         each.index % 31 == 30 ? __builtin_nan("") : each.end, test::text_for(each.index)});
  }
  return features;
}

const auto same_key = oc::on(&span::key, &span::key);
const auto half_open = oc::interval(&span::start, &span::end);

bool overlap(const span& left, const span& right) {
  return left.key == right.key && std::max(left.start, right.start) < std::min(left.end, right.end);
}

bool is_chosen(const span& left, const span& right) {
  return (left.index + right.index) % 3 == 0;
}

template <class Left, class Right, class Condition, class Model, class... Kinds>
void check_join(const std::vector<Left>& left, const std::vector<Right>& right,
                const Condition& condition, const Model& matches, Kinds... kinds) {
  const test::nested_loop model(left, right, matches);
  REQUIRE(model.rows(oc::inner) == test::nested_loop(left, right, condition).rows(oc::inner));
  for (const std::size_t memory : {96_KiB, 8_MiB}) {
    oc::context ctx({.memory = memory, .threads = 4});
    const auto check = [&](auto kind) {
      CHECK((test::rows_of(oc::join(ctx, left, right, condition, kind)) == model.rows(kind)));
    };
    (check(kinds), ...);
    CHECK(ctx.budget().used() == 0);
  }
}

}  // namespace

TEST_CASE("interval join: all six kinds, with equal keys and a predicate") {
  for (const auto& [lefts, rights, width] :
       {std::array<std::size_t, 3>{3000, 4000, 2000}, {900, 700, 20}, {0, 50, 9}, {50, 0, 9}}) {
    for (const bool accepts_all : {true, false}) {
      const auto extra = [accepts_all](const span& left, const span& right) {
        return accepts_all || is_chosen(left, right);
      };
      check_join(
          random_spans(lefts, width, 1), random_spans(rights, width, 2),
          same_key.overlapping(half_open, half_open).where(extra),
          [&](const span& left, const span& right) {
            return overlap(left, right) && extra(left, right);
          },
          oc::inner, oc::left_outer, oc::right_outer, oc::full_outer, oc::semi, oc::anti);
    }
  }
}

TEST_CASE("interval join: points and closed intervals of other types, with nulls and no key") {
  check_join(
      random_spans(2000, 3000, 3), as_features(random_spans(2000, 3000, 4)),
      oc::overlapping(oc::point(&span::start), oc::closed_interval(&feature::start, &feature::end)),
      [](const span& left, const feature& right) {
        return right.start && *right.start <= left.start && left.start <= right.end;
      },
      oc::full_outer);
}

TEST_CASE("interval join: a pair of inequalities is recognised, and keeps its meaning") {
  std::atomic<std::uint64_t> calls = 0;
  const auto counted = [&](const span& /*left*/, const span& /*right*/) { return ++calls > 0; };
  const auto condition = same_key.where(counted)
                             .where(oc::on(&span::end, std::greater{}, &span::start))
                             .where(oc::on(&span::start, std::less_equal{}, &span::end));
  const auto matches = [](const span& left, const span& right) {
    return left.key == right.key && left.end > right.start && left.start <= right.end;
  };
  const std::vector<span> left = random_spans(2000, 1000, 5);
  const std::vector<span> right = random_spans(2000, 1000, 6);
  check_join(left, right, condition, matches, oc::full_outer);

  oc::context ctx({.memory = 1_MiB});
  calls = 0;
  const auto rows = test::rows_of(oc::join(ctx, left, right, condition, oc::full_outer));
  CHECK(calls <= rows.size());
  CHECK(oc::choose_join(ctx, left, right, condition) == oc::join_algorithm::sort_merge);
}

TEST_CASE("interval join: the work follows the result, and open intervals spill") {
  constexpr std::int32_t count = 60'000;
  std::vector<span> nested;
  std::vector<span> units{{0, 0, 0, count}};
  for (std::int32_t index = 0; index < count; ++index) {
    nested.push_back({nested.size(), 0, index, 2 * count});
    units.push_back({units.size(), 0, index, index + 1});
  }
  const std::vector<span> late{{0, 0, count, count + 1}, {1, 0, count + 1, count + 2}};

  std::uint64_t calls = 0;
  const auto counted =
      oc::interval(&span::start, [&](const span& each) { return ++calls, each.end; });
  const auto condition = oc::overlapping(counted, counted);
  oc::context ctx({.memory = 128_KiB, .threads = 1});
  const auto count_rows = [&](const std::vector<span>& left, const std::vector<span>& right,
                              auto kind) {
    calls = 0;
    const auto rows = std::ranges::distance(
        oc::join(ctx, oc::presorted(ctx, left), oc::presorted(ctx, right), condition, kind));
    CHECK(calls < 40 * count);
    return rows;
  };

  CHECK(count_rows(units, units, oc::inner) == (3 * count) + 1);
  CHECK(ctx.stats().pages_written == 0);
  CHECK(count_rows(nested, late, oc::inner) == 2 * count);
  CHECK(ctx.stats().pages_written > 0);
  CHECK(ctx.stats().pages_read * ctx.page_size() < 3 * sizeof(span) * count);
  CHECK(count_rows(nested, nested, oc::semi) == count);

  std::swap(units[500], units[900]);
  CHECK_THROWS_AS(count_rows(units, late, oc::inner), oc::format_error);
}

TEST_CASE("band join: the parts of a tuple before the last must be equal") {
  const auto place = [](const span& each) { return std::tie(each.key, each.start); };
  const auto other = [](const feature& each) { return std::pair(each.key, each.start); };
  check_join(
      random_spans(2000, 3000, 7), as_features(random_spans(2000, 3000, 8)),
      oc::on(place, oc::within(2), other),
      [](const span& left, const feature& right) {
        return left.key == right.key && right.start && std::abs(left.start - *right.start) <= 2;
      },
      oc::full_outer);
}

}  // namespace intervals
