#include <outcore/context/context.hpp>
#include <outcore/system/control_groups.hpp>

#include "support/helpers.hpp"

TEST_CASE("context: defaults are filled in") {
  const oc::context ctx;
  CHECK(ctx.options().memory >= oc::minimum_memory);
  CHECK(ctx.threads() >= 1);
  CHECK(oc::context({.memory = 128_MiB}).page_size() == 64_KiB);
  CHECK(oc::context({.memory = 3_MiB}).page_size() == 8_KiB);
  CHECK(oc::context({.memory = 64_KiB}).page_size() == 4_KiB);
}

TEST_CASE("context: temporary files go to temp_dir, else TMPDIR, else /var/tmp") {
  // NOLINTBEGIN(concurrency-mt-unsafe): no other thread runs
  const char* const variable = std::getenv("TMPDIR");
  const std::string before = variable == nullptr ? "" : variable;

  ::setenv("TMPDIR", "/from/environment", 1);
  CHECK(oc::context({.temp_dir = "/chosen"}).options().temp_dir == "/chosen");
  CHECK(oc::context().options().temp_dir == "/from/environment");
  ::unsetenv("TMPDIR");
  CHECK(oc::context().options().temp_dir == "/var/tmp");

  if (!before.empty()) {
    ::setenv("TMPDIR", before.c_str(), 1);
  }
  // NOLINTEND(concurrency-mt-unsafe)
}

TEST_CASE("context: a budget below the minimum gives the number needed") {
  const auto refusal = [](const oc::context_options& options) {
    return test::message_of<oc::budget_error>([&] { const oc::context ctx(options); });
  };
  CHECK(test::contains(refusal({.memory = 0}), "65536 bytes is needed"));
  CHECK(test::contains(refusal({.memory = 64_KiB - 1}), "65536 bytes is needed"));
  CHECK(test::contains(refusal({.memory = 16_KiB, .page_size = 8_KiB}), "24576 bytes is needed"));
  CHECK_NOTHROW(oc::context({.memory = 24_KiB, .page_size = 8_KiB}));
}

TEST_CASE("context: many threads are paid for from the budget") {
  CHECK(oc::context({.memory = 64_KiB, .threads = 64}).threads() == 4);
  oc::context ctx({.memory = 16_MiB, .threads = 64});
  CHECK(ctx.threads() == 12);
  CHECK(ctx.budget().limit() == 14_MiB);
}

TEST_CASE("context: invalid options are refused") {
  CHECK_THROWS_AS(oc::context({.page_size = 1000}), oc::usage_error);
  CHECK_THROWS_AS(oc::context({.page_size = 512, .direct_io = true}), oc::usage_error);
  CHECK_THROWS_AS(oc::context({.max_fan_in = 1}), oc::usage_error);
}

TEST_CASE("context: the tightest control group counts, in either version") {
  const test::scratch_directory root;
  const auto write = [&](const char* path, std::string_view content) {
    create_directories((root / path).parent_path());
    test::write_file(root / path, content);
  };
  const oc::detail::control_groups groups(root.path());
  CHECK(groups.memory() == SIZE_MAX);

  write("proc/self/cgroup", "5:cpuset:/other\n4:memory:/job\n2:cpu,cpuacct:/job\n0::/user/job\n");
  write("sys/fs/cgroup/user/job/memory.max", "max\n");
  write("sys/fs/cgroup/user/job/cpu.max", "max 100000\n");
  write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
  CHECK(std::min(groups.memory(), groups.cores()) == SIZE_MAX);

  write("sys/fs/cgroup/user/memory.max", "9000\n");
  write("sys/fs/cgroup/user/cpu.max", "450000 100000\n");
  CHECK(groups.memory() == 9000);
  CHECK(groups.cores() == 5);

  write("sys/fs/cgroup/user/job/memory.high", "8000\n");
  CHECK(groups.memory() == 8000);

  write("sys/fs/cgroup/memory/memory.limit_in_bytes", "7000\n");  // As a container sees it.
  write("sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "100000\n");
  write("sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "50000\n");
  CHECK(groups.memory() == 7000);
  CHECK(groups.cores() == 2);
}

TEST_CASE("context: the budget that an error asks for also pays for the threads") {
  const auto needed_in = [](std::size_t memory) -> std::size_t {
    oc::context ctx({.memory = memory, .threads = 64});
    try {
      const oc::memory_reservation most(ctx.budget(), 62_MiB, "a test");
    } catch (const oc::budget_error& failure) {
      CHECK(test::contains(failure.what(), "the budget is " + std::to_string(memory)));
      return failure.needed();
    }
    return 0;
  };
  for (const std::size_t memory : {8_MiB, 64_MiB}) {
    REQUIRE(needed_in(memory) > 62_MiB);
    CHECK(needed_in(needed_in(memory)) == 0);
  }
}
