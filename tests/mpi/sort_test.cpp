// The exchange, and sorts across ranks.
#include "support/mpi_checks.hpp"

using namespace test;

TEST_CASE_FIXTURE(on_ranks,
                  "mpi: an exchange keeps the order of each sender, with records of any size") {
  std::vector<std::string> all = random_strings(3000, 40, 1);
  all[5].assign(20'000, 'x');  // It takes several messages.
  const auto rank_of = [this](const std::string& text) {
    return text.size() % 4 == 0 ? 0 : text.size() % ranks;
  };
  std::vector<std::string> wanted;
  std::ranges::copy_if(all, std::back_inserter(wanted),
                       [&](const std::string& text) { return rank_of(text) == rank; });
  for (const spread how : spreads) {
    const std::vector<std::string> own = own_of(all, how);
    const mpi::part<std::string> received = mpi::exchange(cluster, own, rank_of);
    CHECK(received.size() == wanted.size());
    CHECK(collect(received) == wanted);
    const auto leaving =
        std::ranges::count_if(own, [&](const std::string& text) { return rank_of(text) != rank; });
    CHECK(records_sent() == reduced(static_cast<std::uint64_t>(leaving), MPI_SUM));
  }
}

TEST_CASE_FIXTURE(on_ranks,
                  "mpi: a sort is stable and balanced, and sends each record at most once") {
  for (const auto& [count, keys] :
       {std::pair{60'000U, 1U << 30U}, {60'000, 1}, {60'000, 3}, {5, 2}, {0, 1}}) {
    for (const spread how : spreads) {
      CAPTURE(keys);
      const std::vector<item> all = random_items(count, keys, 2);
      const mpi::part<item> sorted = mpi::stable_sort(cluster, own_of(all, how), by_key);
      CHECK(records_sent() <= count);
      CHECK(sorted.size() <= std::max((count + ranks - 1) / ranks, count * 105 / 100 / ranks));
      CHECK(sorted.size() == collect(sorted).size());
      CHECK(add_up_to<item>(sorted, oc::stable_sort(single, all, by_key)));
    }
  }
}

TEST_CASE("mpi: strings are sorted in budgets that are tiny, and differ between ranks") {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  on_ranks own({.memory = rank % 2 == 0 ? 64_KiB : 8_MiB, .threads = 1});
  const std::vector<std::string> all = random_strings(12'000, 60, 3);
  CHECK(own.add_up_to<std::string>(mpi::sort(own.cluster, own.own_of(all)),
                                   oc::sort(own.single, all)));

  const auto rank_of = [&](const std::string& text) { return text.size() % own.ranks; };
  CHECK(on_ranks::reduced(mpi::exchange(own.cluster, own.own_of(all), rank_of).size(), MPI_SUM) ==
        all.size());
}

TEST_CASE_FIXTURE(on_ranks, "mpi: the top k are on rank 0") {
  const std::vector<item> all = random_items(20'000, 50, 4);
  const oc::stream<item> best = mpi::top_k(cluster, own_of(all), 700, by_key);
  CHECK(records_sent() == 700 * (ranks - 1));
  CHECK(collect(best).size() == (rank == 0 ? 700 : 0));
  CHECK(add_up_to(best, oc::top_k(single, all, 700, by_key)));
}
