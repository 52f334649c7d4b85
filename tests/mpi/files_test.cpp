// One file that all ranks read or write, and failures on a single rank.
#include <sys/resource.h>

#include <csignal>

#include "support/mpi_checks.hpp"
#include "support/watched_files.hpp"

using namespace test;

namespace {

/// All ranks use the directory of rank 0.
struct sharing_ranks : on_ranks {
  using on_ranks::on_ranks;
  sharing_ranks() = default;

  scratch_directory directory;
  std::filesystem::path path =
      cluster.together([&] { return cluster.text_of_first((directory / "data").string()); });

  sharing_ranks(const sharing_ranks&) = delete;
  sharing_ranks& operator=(const sharing_ranks&) = delete;
  ~sharing_ranks() { MPI_Barrier(MPI_COMM_WORLD); }  // The others may still be reading the file.

  void put(std::string_view content) {
    cluster.together([] {});
    cluster.together([&] { rank == 0 ? write_file(path, content) : void(); });
  }

  /// The message of the `rank_error` that `action` must throw, which must blame the last rank.
  template <class Action>
  std::string failure_of(const Action& action) {
    try {
      action();
    } catch (const mpi::rank_error& failure) {
      CHECK(failure.rank() == cluster.size() - 1);
      CHECK((failure.cause() != nullptr) == (rank + 1 == ranks));
      return failure.what();
    }
    return "nothing was thrown";
  }
};

}  // namespace

TEST_CASE_FIXTURE(sharing_ranks, "mpi: a raw file is sorted in place") {
  const std::vector<item> all = random_items(30'001, 500, 15);
  CHECK(mpi::write_raw(cluster, own_of(all, spread::some_empty), path) == all.size());
  CHECK(collect(mpi::read_raw<item>(cluster, path)) == own_of(all));
  mpi::write_raw(cluster, mpi::stable_sort(cluster, mpi::read_raw<item>(cluster, path), by_key),
                 path);
  CHECK(collect(oc::read_raw<item>(ctx, path)) == sorted_by_key(all));
  CHECK(mpi::write_raw(cluster, mpi::distinct(cluster, mpi::read_raw<item>(cluster, path), by_key),
                       path) == 500);
  CHECK(directory.entries() == (rank == 0 ? 1 : 0));

  put("odd");
  CHECK_THROWS_WITH_AS(static_cast<void>(mpi::read_raw<item>(cluster, path)),
                       doctest::Contains("no multiple"), mpi::rank_error);
  CHECK_THROWS_WITH_AS(mpi::write_raw(cluster, all, "/dev/null"),
                       doctest::Contains("no regular file"), mpi::rank_error);
}

TEST_CASE_FIXTURE(sharing_ranks, "mpi: an input that is cut short does not look like its end") {
  const std::vector<item> all = random_items(3000, 500, 15);
  mpi::write_raw(cluster, own_of(all), path);
  const mpi::part<item> own = mpi::read_raw<item>(cluster, path);
  cluster.together(
      [&] { rank == 0 ? resize_file(path, (all.size() - 1) * sizeof(item)) : void(); });
  CHECK(contains(failure_of([&] { mpi::write_raw(cluster, own, path); }), "cut short"));
}

TEST_CASE_FIXTURE(sharing_ranks, "mpi: an output that is named as compressed is refused") {
  for (const char* extension : {".gz", ".GZ", ".zst"}) {
    const std::filesystem::path name = path.string() + extension;
    CHECK_THROWS_WITH_AS(mpi::write_lines(cluster, std::vector<std::string>{"a"}, name),
                         doctest::Contains("one compressed file"), mpi::rank_error);
    CHECK(!exists(name));
  }
}

TEST_CASE_FIXTURE(sharing_ranks, "mpi: each line goes to exactly one rank") {
  using namespace std::string_literals;
  for (const std::string& text : {""s, "\n\n\n"s, "a"s, "\xEF\xBB\xBFone\ntwo\n\nthree\nx\ny\nz"s,
                                  "a\n" + std::string(9000, 'b') + "\nc\n",
                                  "\xFF\xFE"
                                  "a\0\n\0b\0\n\0c\0"s}) {
    put(text);
    CHECK(add_up_to(mpi::read_lines(cluster, path), oc::read_lines(single, path)));
  }
  const std::vector<std::string> lines{"pear", "", "apple", "fig"};
  CHECK(mpi::write_lines(cluster, mpi::sort(cluster, own_of(lines)), path) == 4);
  CHECK(read_file(path) == "\napple\nfig\npear\n");
}

TEST_CASE_FIXTURE(sharing_ranks,
                  "mpi: an exception on one rank is one on all, and the cluster goes on") {
  const std::vector<item> own = own_of(random_items(8000, 1000, 16));
  std::atomic<std::int64_t> calls = 0;
  std::int64_t failing = -1;
  const auto order = [&](const item& left, const item& right) {
    if (rank + 1 == ranks && calls++ == failing) {
      throw std::runtime_error("the order has failed");
    }
    return left.key < right.key;
  };
  const auto job = [&] { mpi::write_raw(cluster, mpi::sort(cluster, own, order), path); };
  job();
  const auto all_calls =
      static_cast<std::int64_t>(reduced(static_cast<std::uint64_t>(calls), MPI_MAX));
  put("old");
  for (failing = 0; failing < all_calls * 97 / 100; failing += all_calls / 23) {
    calls = 0;
    CHECK(failure_of(job) == "rank " + std::to_string(ranks - 1) + ": the order has failed");
    CHECK(read_file(path) == "old");
    CHECK(directory.entries() == (rank == 0 ? 1 : 0));
  }
  const auto rank_of = [&](const item& /*each*/) { return rank + 1 == ranks ? -1 : 0; };
  CHECK(contains(failure_of([&] { return mpi::exchange(cluster, own, rank_of); }),
                 "sent to rank -1"));
}

TEST_CASE("mpi: a failing disk and a stop reach every rank") {
  const auto files = std::make_shared<watched_files>();
  sharing_ranks own({.memory = 256_KiB, .threads = 1, .file_system = files});
  const bool is_last = own.rank + 1 == own.ranks;
  const std::vector<item> items = own.own_of(random_items(40'000, 1000, 17));
  const auto job = [&] {
    mpi::write_raw(own.cluster, mpi::stable_sort(own.cluster, items, by_key), own.path);
  };
  job();
  const auto operations = static_cast<std::int64_t>(
      on_ranks::reduced(is_last ? static_cast<std::uint64_t>(files->operations) : 0, MPI_MAX));
  own.put("old");
  for (std::int64_t step = 0; step < 15; ++step) {
    // The first operations write runs, and the last ones receive and merge them.
    files->operations = 0;
    files->failing_operation =
        is_last ? (step < 5 ? step : operations - 1 - (operations * (step - 5) / 20)) : -1;
    CHECK(own.failure_of(job) != "nothing was thrown");
  }
  files->failing_operation = -1;

  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit full{is_last ? 1000 : before.rlim_cur, before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &full);
  const std::string message = own.failure_of([&] { mpi::write_raw(own.cluster, items, own.path); });
  setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);
  CHECK(contains(message, "data': File too large"));
  CHECK(read_file(own.path) == "old");
  CHECK(own.directory.entries() == (own.rank == 0 ? 1 : 0));
  CHECK(files->open_files == 0);

  struct flag {
    bool is_set;
    [[nodiscard]] bool stop_requested() const noexcept { return is_set; }
  };
  own.ctx.set_stop_token(flag{is_last});
  CHECK(contains(own.failure_of(job), oc::cancelled().what()));
}

TEST_CASE_FIXTURE(sharing_ranks,
                  "mpi: a rank that leaves or makes another call keeps nobody waiting") {
  const std::vector<item> own = random_items(10, 10, 18);
  const std::string message = message_of<std::exception>([&] {
    mpi::cluster inner(ctx, MPI_COMM_WORLD);
    if (rank + 1 == ranks) {
      throw std::runtime_error("its own error");
    }
    CHECK_THROWS_AS(inner.together([] {}), mpi::rank_error);
    mpi::write_raw(inner, own, path);
  });
  CHECK(contains(message,
                 rank + 1 == ranks ? "its own error" : "an exception has destroyed its cluster"));

  if (ranks > 1) {
    CHECK(contains(message_of<mpi::rank_error>([&] {
                     rank == 0 ? static_cast<void>(mpi::stable_sort(cluster, own, by_key))
                               : static_cast<void>(mpi::write_raw(cluster, own, path));
                   }),
                   "different calls"));
    CHECK(
        contains(message_of<mpi::rank_error>([&] { cluster.together([] {}); }), "different calls"));
  }
}

TEST_CASE_FIXTURE(sharing_ranks, "mpi: ranks that are one call apart never exchange records") {
  const auto swallow_the_failure = [&] {
    if (rank == 0) {
      throw std::runtime_error("its own error");
    }
    CHECK_THROWS_AS(cluster.together([] {}), mpi::rank_error);
  };
  CHECK_THROWS_AS(cluster.together(swallow_the_failure), mpi::rank_error);
  if (ranks > 1) {
    CHECK(
        contains(message_of<mpi::rank_error>([&] { cluster.together([] {}); }), "different calls"));
  }
}

TEST_CASE_FIXTURE(sharing_ranks, "mpi: a file of each rank's own is not taken for a shared one") {
  const std::filesystem::path own = path.string() + std::to_string(rank);
  const std::vector<item> items = random_items(10, 10, 18);
  if (ranks > 1) {
    CHECK(contains(message_of<mpi::rank_error>([&] { mpi::write_raw(cluster, items, own); }),
                   "must name one file"));
    CHECK(contains(
        message_of<mpi::rank_error>([&] { static_cast<void>(mpi::read_raw<item>(cluster, own)); }),
        "must name one file"));
  }
}
