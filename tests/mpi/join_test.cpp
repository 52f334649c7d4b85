// Joins across ranks: their rows, and how evenly and how often records are sent.
#include "support/mpi_checks.hpp"

using namespace test;

namespace {

/// Every 17th key is null.
std::optional<std::uint64_t> key_or_null(const item& each) {
  return each.key % 17 == 16 ? std::nullopt : std::optional(each.key);
}

std::uint64_t digest_of(const item& each) {
  return oc::detail::scramble((each.key << 32U) + each.index + 1);
}

std::uint64_t digest_of(const std::optional<item>& each) {
  return each ? digest_of(*each) : 7;
}

template <class Left, class Right>
std::uint64_t digest_of(const oc::joined<Left, Right>& row) {
  return oc::detail::scramble(digest_of(row.left) + (3 * digest_of(row.right)));
}

struct join_on_ranks : on_ranks {
  std::uint64_t sent = 0;
  std::uint64_t most_rows = 0;  // On one rank.

  template <oc::join_kind Kind, class Condition>
  void check(const std::vector<item>& left, const std::vector<item>& right,
             const Condition& condition, oc::join_kind_tag<Kind> kind, spread how = spread::even) {
    CAPTURE(static_cast<int>(Kind));
    const auto totals_of = [](const auto& rows) {
      std::array<std::uint64_t, 2> totals{};
      for (const auto& row : rows) {
        totals = {totals[0] + 1, totals[1] + digest_of(row)};
      }
      return totals;
    };
    const auto own =
        totals_of(mpi::join(cluster, own_of(left, how), own_of(right), condition, kind));
    const auto wanted = totals_of(oc::grace_hash_join(
        single, oc::as_stream(single, left), oc::as_stream(single, right), condition, kind));
    CHECK(std::array{reduced(own[0], MPI_SUM), reduced(own[1], MPI_SUM)} == wanted);
    sent = records_sent();
    most_rows = reduced(own[0], MPI_MAX);
  }

  void check_all_kinds(const std::vector<item>& left, const std::vector<item>& right,
                       const std::function<void()>& after_each, spread how = spread::even) {
    std::apply(
        [&](auto... kinds) {
          ((check(left, right, oc::on(key_or_null, key_or_null), kinds, how), after_each()), ...);
        },
        std::tuple(oc::inner, oc::left_outer, oc::right_outer, oc::full_outer, oc::semi, oc::anti));
  }
};

/// Half of the records have the key `hot`.
std::vector<item> half_with_key(std::vector<item> items, std::uint64_t hot) {
  for (item& each : items) {
    each.key = each.index % 2 == 0 ? hot : each.key;
  }
  return items;
}

}  // namespace

TEST_CASE_FIXTURE(join_on_ranks, "mpi: all six kinds of join send each record at most once") {
  const std::vector<item> left = random_items(9000, 8000, 8);
  const std::vector<item> right = random_items(7000, 8000, 9);
  for (const spread how : spreads) {
    check_all_kinds(left, right, [&] { CHECK(sent <= left.size() + right.size()); }, how);
  }
  check_all_kinds({}, right, [] {});
  check_all_kinds(left, {}, [] {});
}

TEST_CASE_FIXTURE(join_on_ranks, "mpi: a small side is broadcast, and the large one stays") {
  const std::vector<item> large = random_items(9000, 100, 10);
  const std::vector<item> small = random_items(60, 100, 11);
  check(large, small, oc::on(key_or_null, key_or_null), oc::left_outer);
  CHECK(sent == small.size() * (ranks - 1));
  check(small, large, oc::on(key_or_null, key_or_null), oc::inner);
  CHECK(sent == small.size() * (ranks - 1));
  check_all_kinds(large, small, [] {});
  check_all_kinds(small, large, [] {});
}

TEST_CASE_FIXTURE(join_on_ranks, "mpi: a join has read a vector when it returns") {
  std::vector<item> large(1000, item{1, 1});
  const std::vector<item> small{{1, 1}};
  const auto rows = mpi::join(cluster, large, small, oc::on(key_or_null, key_or_null), oc::semi);
  std::ranges::fill(large, item{2, 2});
  CHECK(std::ranges::distance(rows) == 1000);
}

TEST_CASE_FIXTURE(join_on_ranks, "mpi: a semi join sends a hot key of its right side once a rank") {
  const std::vector<item> left(3000, item{5, 1});
  const std::vector<item> right(4000, item{5, 2});
  check(left, right, oc::on(key_or_null, key_or_null), oc::semi);
  CHECK(sent <= left.size() + (ranks * ranks));
  CHECK(most_rows <= 3100 / ranks);
}

TEST_CASE_FIXTURE(join_on_ranks, "mpi: a hot key is spread over the ranks, on either side") {
  std::vector<item> unique(12'000);
  std::ranges::generate(unique, [next = 0U]() mutable { return ++next, item{next, next}; });
  const std::vector<item> hot = half_with_key(random_items(12'000, 20'000, 12), 5);
  const auto is_even = [&] { CHECK(most_rows <= 24'000 / ranks); };
  check_all_kinds(hot, unique, is_even);
  check_all_kinds(unique, hot, is_even);
  check(hot, unique, oc::on(key_or_null, key_or_null), oc::inner, spread::all_on_last);
  CHECK(most_rows <= 11'000 / ranks);

  // These hot keys have no partner, or are hot on the other side too.
  check_all_kinds(half_with_key(hot, 30'000), half_with_key(unique, 40'000), [] {});
  check_all_kinds(half_with_key(random_items(900, 800, 13), 5),
                  half_with_key(random_items(800, 800, 14), 5), [] {});

  // With a predicate and a hash that many keys share, one record cannot stand for the others.
  const auto rarely = [](const item& left, const item& /*right*/) {
    return left.index % 1000 == 998;
  };
  check(hot, unique,
        oc::on(&item::key, &item::key)
            .hashed_by([](std::uint64_t key) { return key / 4; })
            .where(rarely),
        oc::full_outer);
}
