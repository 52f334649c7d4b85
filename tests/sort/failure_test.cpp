// Failures, cancellation and progress.
#include <atomic>
#include <map>
#include <outcore/sort.hpp>
#include <thread>

#include "support/helpers.hpp"
#include "support/watched_files.hpp"

using test::item;

namespace {

/// A file of items, and a sort that replaces it by way of several passes.
struct file_job {
  test::scratch_directory directory;
  std::filesystem::path path = directory / "items";
  std::vector<item> items = test::random_items(200'000, 1000);

  file_job() { reset(); }

  void reset() const {
    oc::context ctx({.memory = 1_MiB});
    std::filesystem::remove(path);
    oc::write_raw(ctx, items, path);
  }

  void run(oc::context& ctx) const {
    const auto input = oc::read_raw<item>(ctx, path);
    oc::write_raw(ctx, oc::stable_sort(ctx, input, oc::by(&item::key)), path);
  }

  [[nodiscard]] std::vector<item> contents() const {
    oc::context ctx({.memory = 1_MiB});
    return test::collect(oc::read_raw<item>(ctx, path));
  }

  void check_untouched(oc::context& ctx) const {
    CHECK((contents() == items));
    CHECK(directory.entries() == 1);
    CHECK(ctx.budget().used() == 0);
  }
};

oc::context_options several_passes() {
  return {.memory = 1_MiB, .threads = 2, .max_fan_in = 2};
}

}  // namespace

TEST_CASE("sort: the output path may be the input path") {
  const file_job job;
  oc::context ctx(several_passes());
  job.run(ctx);
  CHECK((job.contents() == test::sorted_by_key(job.items)));
  CHECK(job.directory.entries() == 1);
}

TEST_CASE("failure: a failed file operation ends the job cleanly, whichever it is") {
  const file_job job;
  const auto files = std::make_shared<test::watched_files>();
  oc::context_options options = several_passes();
  options.file_system = files;
  SUBCASE("through the page cache") {}
  SUBCASE("with direct I/O, where writes overlap") {
    options.direct_io = true;
  }
  oc::context ctx(options);

  for (files->failing_operation = 0;;
       files->failing_operation += 1 + files->failing_operation / 20) {
    files->operations = 0;
    try {
      job.run(ctx);
      break;
    } catch (const oc::io_error&) {
      job.check_untouched(ctx);
      CHECK(files->open_files == 0);
    }
  }
  CHECK(files->failing_operation > 100);
  CHECK(files->operations <= files->failing_operation);
  CHECK((job.contents() == test::sorted_by_key(job.items)));
}

TEST_CASE("failure: a damaged spill is an error, not a wrong answer") {
  const file_job job;
  const auto files = std::make_shared<test::watched_files>();
  files->damages_temporary_reads = true;
  oc::context ctx({.memory = 1_MiB, .threads = 2, .file_system = files});
  CHECK(test::contains(test::message_of<oc::io_error>([&] { job.run(ctx); }), "checksum"));
  job.check_untouched(ctx);
}

TEST_CASE("failure: a comparator's exception reaches the caller from any thread and phase") {
  const std::vector<item> items = test::random_items(300'000, 1000);
  oc::context ctx({.memory = 2_MiB, .threads = 3, .max_fan_in = 2});
  for (std::int64_t calls = 1; calls < 5'000'000; calls = calls * 3 / 2 + 1) {
    std::atomic<std::int64_t> left = calls;
    const auto order = [&](const item& first, const item& second) {
      return --left == 0 ? throw std::range_error("from the comparator") : first.key < second.key;
    };
    CHECK_THROWS_AS(test::collect(oc::sort(ctx, items, order)), std::range_error);
    CHECK(ctx.budget().used() == 0);
  }
}

TEST_CASE("failure: a comparator that is no order loses no record") {
  const std::vector<item> items = test::random_items(200'000, 50);
  for (const std::size_t memory : {64_KiB, 2_MiB}) {
    for (int kind = 0; kind < 3; ++kind) {
      oc::context ctx({.memory = memory, .threads = 2});
      const auto order = [kind](const item& left, const item& right) {
        const bool erratic = (left.index * 31 + right.index * 17) % 7 < 3;
        return kind == 0 ? left.key <= right.key : kind == 1 || erratic;
      };
      std::vector<item> result = test::collect(oc::sort(ctx, items, order));
      std::ranges::sort(result, {}, &item::index);
      CHECK((result == items));
    }
  }
}

TEST_CASE("failure: a sorter whose spill failed does not go on without those records") {
  oc::context ctx({.memory = 64_KiB, .temp_dir = "/no/such/directory"});
  auto sorter = oc::make_sorter<item>(ctx, oc::by(&item::key));
  CHECK_THROWS_AS(sorter.push_batch(test::random_items(10'000, 9)), oc::io_error);
  CHECK(ctx.budget().used() == 0);
  CHECK_THROWS_AS(sorter.push({}), oc::io_error);
  CHECK_THROWS_AS(test::collect(sorter.finish()), oc::io_error);
}

TEST_CASE("cancel: a stop in any phase throws, and leaves the output as it was") {
  const file_job job;
  for (const oc::phase phase :
       {oc::phase::reading, oc::phase::forming_runs, oc::phase::merging, oc::phase::final_merge}) {
    std::stop_source stop;
    int reports_after_stop = 0;
    oc::context_options options = several_passes();
    options.stop_token = stop.get_token();
    options.on_progress = [&](const oc::progress& state) {
      reports_after_stop += stop.stop_requested() ? 1 : 0;
      if (state.phase == phase && state.done > 0) {
        stop.request_stop();
      }
    };

    oc::context ctx(options);
    CHECK_THROWS_AS(job.run(ctx), oc::cancelled);
    CHECK(reports_after_stop == 0);
    job.check_untouched(ctx);
  }
}

TEST_CASE("progress: every phase reports on the caller's thread, and ends at its total") {
  const file_job job;
  std::map<oc::phase, std::vector<oc::progress>> reports;
  oc::context_options options = several_passes();
  options.on_progress = [&, caller = std::this_thread::get_id()](const oc::progress& state) {
    REQUIRE(std::this_thread::get_id() == caller);
    REQUIRE(state.done <= state.total.value_or(0));
    reports[state.phase].push_back(state);
  };
  oc::context ctx(options);
  job.run(ctx);

  REQUIRE(reports.size() == 4);
  for (const auto& [phase, states] : reports) {
    CHECK(states.size() > 5);
    CHECK(states.back().done == states.back().total);
  }
  CHECK(reports[oc::phase::reading].back().done == job.items.size() * sizeof(item));
  CHECK(reports[oc::phase::forming_runs].back().done == job.items.size());
}
