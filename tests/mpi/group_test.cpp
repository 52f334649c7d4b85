// Group-by, aggregate and distinct across ranks.
#include "support/mpi_checks.hpp"

using namespace test;

TEST_CASE_FIXTURE(on_ranks,
                  "mpi: groups are combined before they are sent, and come in key order") {
  const auto name_of = [](const item& each) { return std::to_string(each.key); };
  const auto group = [&](auto& where, const std::vector<item>& records) {
    return group_by(where, records, name_of, oc::agg::count(), oc::agg::sum(&item::index),
                    oc::agg::last(&item::index));
  };
  for (const std::uint64_t keys : {1U, 40U, 9000U}) {
    for (const spread how : spreads) {
      const std::vector<item> all = random_items(20'000, keys, 5);
      const auto groups = group(cluster, own_of(all, how));
      CHECK(records_sent() <= std::min(all.size(), keys * (ranks - 1)));
      CHECK(add_up_to(groups, group(single, all)));

      const oc::stream<item> firsts = mpi::distinct(cluster, own_of(all, how), by_key);
      CHECK(records_sent() <= std::min(all.size(), keys * (ranks - 1)));
      CHECK(add_up_to(firsts, oc::distinct(single, all, by_key)));
    }
  }
}

TEST_CASE_FIXTURE(on_ranks, "mpi: every rank gets the aggregate of all records") {
  for (const std::size_t count : {0U, 2U, 5000U}) {
    const std::vector<item> all = random_items(count, 1000, 6);
    CHECK(mpi::aggregate(cluster, own_of(all), oc::agg::count(), oc::agg::min(&item::key),
                         oc::agg::last(&item::key)) == oc::aggregate(single, all, oc::agg::count(),
                                                                     oc::agg::min(&item::key),
                                                                     oc::agg::last(&item::key)));
  }
}

TEST_CASE_FIXTURE(on_ranks, "mpi: medians are exact") {
  const std::vector<item> all = random_items(5000, 7, 7);
  const auto median = oc::agg::median(&item::index);
  CHECK(add_up_to(mpi::group_by(cluster, own_of(all), &item::key, median),
                  oc::group_by(single, all, &item::key, median)));
  CHECK(mpi::aggregate(cluster, own_of(all), median) == std::tuple(std::optional(2499.5)));
}
