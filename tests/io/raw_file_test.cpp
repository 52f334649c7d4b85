#include <sys/stat.h>

#include <list>
#include <outcore/io/raw_file.hpp>
#include <thread>

#include "support/helpers.hpp"
#include "support/watched_files.hpp"

using test::item;

TEST_CASE("raw: a file is the records' bytes, and is read anew each time") {
  const test::scratch_directory directory;
  oc::context ctx({.memory = 1_MiB});
  const auto numbers = oc::read_raw<std::array<char, 3>>(ctx, directory / "file");

  CHECK(oc::write_raw(ctx, std::list<char>{'a', 'b', 'c'}, directory / "file") == 3);
  CHECK(test::read_file(directory / "file") == "abc");
  CHECK(test::collect(numbers).size() == 1);

  test::write_file(directory / "file", "abcdef");
  CHECK(numbers.is_rereadable());
  CHECK(numbers.size_hint() == 2);
  CHECK(test::collect(numbers).back()[0] == 'd');

  oc::write_raw(ctx, std::vector<char>{}, directory / "file");
  CHECK(test::collect(numbers).empty());
}

TEST_CASE_TEMPLATE("raw: records straddle buffers, with short transfers and direct I/O", T,
                   std::array<std::uint32_t, 25>, std::array<std::uint32_t, 3001>) {
  const test::scratch_directory directory;
  std::vector<T> records(3_MiB / sizeof(T));
  std::uint32_t next = 0;
  for (T& record : records) {
    std::ranges::generate(record, [&] { return next++; });
  }

  for (const std::size_t memory : {64_KiB, 16_MiB}) {
    for (const bool direct_io : {false, true}) {
      const auto files = std::make_shared<test::watched_files>();
      files->longest_transfer = direct_io ? SIZE_MAX : 1001;
      oc::context ctx({.memory = memory, .direct_io = direct_io, .file_system = files});
      oc::write_raw(ctx, records, directory / "file");
      CHECK((test::collect(oc::read_raw<T>(ctx, directory / "file")) == records));
      CHECK(ctx.budget().used() == 0);
    }
  }
}

TEST_CASE("raw: a size that is no multiple of the record is an error with both sizes") {
  const test::scratch_directory directory;
  oc::context ctx({.memory = 1_MiB});
  test::write_file(directory / "cut", std::string(1001, 'x'));
  std::istringstream stream(std::string(1001, 'x'));

  const std::string sizes = "holds 1001 bytes, which is no multiple of the record size, 16 bytes";
  CHECK(test::contains(test::message_of<oc::format_error>([&] {
                         static_cast<void>(oc::read_raw<item>(ctx, directory / "cut").begin());
                       }),
                       "cut' " + sizes));
  CHECK(test::contains(
      test::message_of<oc::format_error>([&] { test::collect(oc::read_raw<item>(ctx, stream)); }),
      sizes));
}

TEST_CASE("raw: a file that shrinks while it is read is an error") {
  const test::scratch_directory directory;
  oc::context ctx({.memory = 64_KiB});
  oc::write_raw(ctx, std::views::iota(0, 100'000), directory / "file");
  auto reader = oc::read_raw<int>(ctx, directory / "file").begin();
  std::filesystem::resize_file(directory / "file", 40'000);
  CHECK_THROWS_AS(test::collect(std::ranges::subrange(reader, oc::batch_iterator<int>())),
                  oc::io_error);
}

TEST_CASE("raw: a pipe is written through, and read once") {
  const test::scratch_directory directory;
  REQUIRE(::mkfifo((directory / "pipe").c_str(), S_IRWXU) == 0);
  const std::vector<item> items = test::random_items(50'000, 1000);
  std::thread writer([&] {
    oc::context own({.memory = 1_MiB});
    oc::write_raw(own, items, directory / "pipe");
  });

  oc::context ctx({.memory = 1_MiB});
  const auto piped = oc::read_raw<item>(ctx, directory / "pipe");
  CHECK_FALSE(piped.is_rereadable());
  CHECK((test::collect(piped) == items));
  writer.join();

  CHECK(std::filesystem::is_fifo(directory / "pipe"));
  CHECK(test::contains(test::message_of<oc::usage_error>([&] { test::collect(piped); }),
                       "pipe' can be read only once"));
}

TEST_CASE("raw: an input that fails leaves the old output as it was") {
  const test::scratch_directory directory;
  oc::context ctx({.memory = 64_KiB});
  test::write_file(directory / "out", "old");
  const auto failing = std::views::iota(0, 100'000) | std::views::transform([](int value) {
                         return value < 99'999 ? value : throw std::range_error("late");
                       });

  CHECK_THROWS_AS(oc::write_raw(ctx, failing, directory / "out"), std::range_error);
  CHECK(test::read_file(directory / "out") == "old");
  CHECK(directory.entries() == 1);
}
