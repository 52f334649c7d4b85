// Tests the as-of join against a search of all right records.
#include <chrono>

#include "support/join_checks.hpp"

namespace as_of_tests {
namespace {

using test::item;
using test::note;

enum class way : std::uint8_t { backward, forward, nearest };

struct settings {
  way direction;
  bool is_strict;
  std::int64_t tolerance;
};

/// A record's time is its `key`, and its symbol follows from its index.
const auto symbol = [](const auto& record) {
  return record.index % 3 == 0 ? std::string_view("ab") : "a";
};

std::vector<test::index_pair> model(const std::vector<note>& left, const std::vector<note>& right,
                                    settings rule) {
  std::vector<test::index_pair> rows;
  for (const note& trade : left) {
    // The best candidate has the smallest distance, then is backward, then is the last or the
    // first.
    std::optional<std::array<std::int64_t, 3>> best;
    for (const note& quote : right) {
      if (!trade.key || !quote.key || symbol(trade) != symbol(quote)) {
        continue;
      }
      const std::int64_t ahead = std::int64_t{*quote.key} - *trade.key;
      const bool is_forward = ahead > 0 || (ahead == 0 && rule.direction == way::forward);
      const auto index = static_cast<std::int64_t>(quote.index);
      const std::array rank{std::abs(ahead), std::int64_t{is_forward}, is_forward ? index : -index};
      if (rule.direction != (is_forward ? way::backward : way::forward) &&
          (!rule.is_strict || ahead != 0) && rank[0] <= rule.tolerance && (!best || rank < *best)) {
        best = rank;
      }
    }
    rows.emplace_back(trade.index,
                      best ? static_cast<std::uint64_t>(std::abs((*best)[2])) : test::missing);
  }
  return rows;
}

}  // namespace

TEST_CASE("as-of join: every direction, strict or not, with and without a tolerance") {
  const auto base = oc::on(symbol, symbol).as_of(&note::key, &note::key);
  for (const std::uint64_t times : {30U, 6000U}) {
    const std::vector<note> left = test::as_notes(test::random_items(1200, times, 1));
    const std::vector<note> right = test::as_notes(test::random_items(1500, times, 2));
    oc::context ctx({.memory = times == 30 ? 96_KiB : 4_MiB, .threads = 3});
    const auto check = [&](const auto& condition, way direction) {
      for (const std::int64_t tolerance : {0, 3, 1'000'000}) {
        CAPTURE(tolerance);
        const auto limited = condition.tolerance(tolerance);
        CHECK((test::rows_of(oc::join(ctx, left, right, limited, oc::left_outer)) ==
               model(left, right, {direction, false, tolerance})));
        CHECK((test::rows_of(oc::join(ctx, left, right, limited.strict(), oc::left_outer)) ==
               model(left, right, {direction, true, tolerance})));
      }
    };
    check(base, way::backward);
    check(base.forward(), way::forward);
    check(base.nearest(), way::nearest);
  }
}

TEST_CASE("as-of join: an inner join of presorted chrono times, with no key") {
  using namespace std::chrono_literals;
  const auto in_seconds = [](const item& each) { return std::chrono::seconds(each.key); };
  const auto in_minutes = [](const item& each) { return std::chrono::minutes(each.key); };
  const auto condition = oc::as_of(in_seconds, in_minutes).nearest().tolerance(30s);
  const std::vector<item> left{{0, 0}, {90, 1}, {91, 2}, {151, 3}};
  std::vector<item> right{{1, 0}, {1, 1}, {2, 2}, {2, 3}, {9, 4}, {10, 5}};

  oc::context ctx({.memory = 64_KiB});
  const auto rows = oc::join(ctx, oc::presorted(ctx, left), oc::presorted(ctx, right), condition);
  CHECK(test::rows_of(rows) == std::vector<test::index_pair>{{1, 1}, {2, 2}});
  right.back().key = 0;
  CHECK_THROWS_AS(test::rows_of(rows), oc::format_error);
  CHECK_THROWS_AS(static_cast<void>(condition.tolerance(-1s)), oc::usage_error);
}

}  // namespace as_of_tests
