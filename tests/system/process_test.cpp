// The library in a process that forks, has closed its standard streams, or meets a signal.
#include <sys/resource.h>

#include <csignal>
#include <iostream>
#include <latch>
#include <outcore/sort.hpp>
#include <outcore/system/descriptor.hpp>
#include <thread>

#include "support/child_process.hpp"

namespace {

bool sorts_with_spills(oc::context& ctx) {
  const std::vector<test::item> items = test::random_items(400'000, 1000);
  return test::collect(oc::stable_sort(ctx, items, test::by_key)) == test::sorted_by_key(items);
}

template <class Action>
bool fails_with(std::errc cause, const Action& action) {
  try {
    action();
  } catch (const oc::io_error& error) {
    return error.code() == cause;
  }
  return false;
}

}  // namespace

TEST_CASE("process: no file takes the number of a standard stream that is closed") {
  const test::scratch_directory directory;
  test::write_file(directory / "input", "text");
  CHECK(test::status_of_child([&] {
          const auto inherited = oc::detail::descriptor::open(directory / "input", O_RDONLY);
          for (const int number : {0, 1, 2}) {
            ::close(number);
          }
          oc::posix_file_system files;
          const std::array open{
              files.open_input(directory / "input", {}),
              files.open_input("/dev/fd/" + std::to_string(inherited.number()), {}),
              files.open_locked(directory / "input", true, {}),
              files.create_output(directory / "output", {}),
              files.create_temporary(directory.path(), {})};
          return ::dup(inherited.number()) == 0 && ::fcntl(1, F_GETFD) < 0 &&
                 ::fcntl(2, F_GETFD) < 0 &&
                 fails_with(std::errc::bad_file_descriptor, [&] { files.create_output("-", {}); });
        }) == 0);
}

TEST_CASE("process: a closed pipe and a limit on file size are exceptions, not signals") {
  const test::scratch_directory directory;
  const std::vector<std::string> lines(100'000, "a line");
  CHECK(test::status_of_child([&] {
          static_cast<void>(std::signal(SIGPIPE, SIG_DFL));
          std::array<int, 2> ends{};
          const rlimit small{4096, 4096};
          if (::pipe(ends.data()) != 0 || ::dup2(ends[1], STDOUT_FILENO) < 0 ||
              ::close(ends[0]) != 0 || ::setrlimit(RLIMIT_FSIZE, &small) != 0) {
            return false;
          }
          oc::context ctx({.memory = 1_MiB, .threads = 2});
          try {
            oc::write_lines(ctx, lines, std::cout);
            return false;
          } catch (const oc::io_error&) {
            return fails_with(std::errc::broken_pipe, [&] { oc::write_lines(ctx, lines, "-"); }) &&
                   fails_with(std::errc::file_too_large,
                              [&] { oc::write_lines(ctx, lines, directory / "large"); });
          }
        }) == 0);
}

TEST_CASE("process: the child of a fork can use and destroy a context that has workers" *
          doctest::skip(!test::child_can_start_threads())) {
  std::optional<oc::context> ctx(std::in_place, oc::context_options{.memory = 4_MiB, .threads = 4});
  REQUIRE(sorts_with_spills(*ctx));
  for (const bool uses_it : {false, true}) {
    CHECK(test::status_of_child([&] {
            const bool is_right = !uses_it || sorts_with_spills(*ctx);
            ctx.reset();
            return is_right;
          }) == 0);
  }
  CHECK(sorts_with_spills(*ctx));
}

TEST_CASE("process: the child of a fork is told that it cannot finish its parent's task") {
  oc::worker_pool pool(1);
  std::latch has_forked(1);
  std::optional<oc::task_group> group(std::in_place, pool);
  group->run([&] { has_forked.wait(); });
  CHECK(test::status_of_child([&] {
          try {
            group->wait();
          } catch (const oc::usage_error& error) {
            group.reset();
            return test::contains(error.what(), "after fork()");
          }
          return false;
        }) == 0);
  has_forked.count_down();
  group->wait();
}

TEST_CASE("process: threads may take turns with a context, but two at once stop a debug build") {
  oc::context ctx({.memory = 4_MiB, .threads = 2});
  bool is_right = false;
  std::thread([&] { is_right = sorts_with_spills(ctx); }).join();
  CHECK((is_right && sorts_with_spills(ctx)));

  if (!test::child_can_start_threads()) {
    return;
  }
  const test::scratch_directory directory;
  CHECK(test::status_of_child([&] {
          static_cast<void>(std::signal(SIGABRT, SIG_DFL));
          ::dup2(::creat((directory / "said").c_str(), S_IRWXU), STDERR_FILENO);
          std::optional<oc::context> shared;
          const auto intrude = [&](const oc::progress& /*state*/) {
            std::thread([&] { sorts_with_spills(*shared); }).join();
          };
          shared.emplace(oc::context_options{.memory = 4_MiB, .on_progress = intrude});
          return sorts_with_spills(*shared);
        }) == 128 + SIGABRT);
  CHECK(test::contains(test::read_file(directory / "said"), "two threads are using one context"));
}
