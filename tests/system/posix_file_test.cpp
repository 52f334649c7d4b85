#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <outcore/memory/raw_memory.hpp>
#include <outcore/system/descriptor.hpp>
#include <outcore/system/posix_file_system.hpp>
#include <thread>

#include "support/helpers.hpp"

namespace {

namespace fs = std::filesystem;

std::span<const std::byte> bytes_of(std::string_view text) {
  return std::as_bytes(std::span(text));
}

std::string read_from(oc::file& file, std::uint64_t offset, std::size_t size) {
  std::string text(size, ' ');
  text.resize(file.read(offset, std::as_writable_bytes(std::span(text))));
  return text;
}

void write_output(const fs::path& path, std::string_view text, oc::file_options options = {}) {
  const auto output = oc::posix_file_system().create_output(path, options);
  output->write(0, bytes_of(text));
  output->commit();
}

}  // namespace

TEST_CASE("posix: a temporary file has no name, and takes offsets past 4 GiB") {
  const test::scratch_directory directory;
  for (const bool direct_io : {false, true}) {
    const auto file =
        oc::posix_file_system().create_temporary(directory.path(), {.direct_io = direct_io});
    file->write(5_GiB + 1, bytes_of("far"));
    file->write(1_GiB + 1, bytes_of("near"));
    CHECK(directory.entries() == 0);
    CHECK(file->size() == 5_GiB + 4);
    CHECK(read_from(*file, 5_GiB + 1, 10) == "far");
  }
}

#if defined(O_DIRECT) && defined(FALLOC_FL_PUNCH_HOLE)
namespace {

bool has_direct_io_and_holes() {
  const auto probe = oc::detail::descriptor::open(fs::temp_directory_path(),
                                                  O_TMPFILE | O_RDWR | O_DIRECT, S_IRWXU);
  return ::fallocate(probe.number(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, 1) == 0;
}

}  // namespace

TEST_CASE("posix: with space to spare, only a cached temporary file gets holes" *
          doctest::skip(!has_direct_io_and_holes())) {
  const test::scratch_directory directory;
  const oc::detail::raw_memory page(64_KiB);
  const std::span bytes(page.data(), page.size());
  for (const bool direct_io : {false, true}) {
    const auto file =
        oc::posix_file_system().create_temporary(directory.path(), {.direct_io = direct_io});
    std::ranges::fill(bytes, std::byte{1});
    file->write(0, bytes);
    file->discard(0, bytes.size());
    REQUIRE(file->read(0, bytes) == bytes.size());
    CHECK(bytes.back() == (direct_io ? std::byte{1} : std::byte{0}));
  }
}
#endif

TEST_CASE("posix: an output appears on commit and not before") {
  const test::scratch_directory directory;
  oc::posix_file_system files;
  files.create_output(directory / "dropped", {})->write(0, bytes_of("x"));
  CHECK(directory.entries() == 0);

  write_output(directory / "out", "old", {.durable = true});
  const auto output = files.create_output(directory / "out", {});
  output->write(0, bytes_of("new"));
  CHECK(test::read_file(directory / "out") == "old");
  output->commit();
  CHECK(test::read_file(directory / "out") == "new");
  CHECK(directory.entries() == 1);
}

TEST_CASE("posix: an output goes through links, and keeps the permissions of what it replaces") {
  const test::scratch_directory directory;
  constexpr auto permissions = fs::perms::owner_all | fs::perms::group_read;
  fs::create_symlink("target", directory / "link");
  write_output(directory / "link", "first");
  fs::permissions(directory / "target", permissions);

  write_output(directory / "link", "second");
  CHECK(fs::is_symlink(directory / "link"));
  CHECK(test::read_file(directory / "target") == "second");
  CHECK((fs::status(directory / "target").permissions() == permissions));
}

TEST_CASE("posix: an inherited descriptor keeps its append mode") {
  const test::scratch_directory directory;
  test::write_file(directory / "log", "before ");
  const auto log = oc::detail::descriptor::open(directory / "log", O_WRONLY | O_APPEND);
  write_output("/dev/fd/" + std::to_string(log.number()), "after");
  CHECK(test::read_file(directory / "log") == "before after");

  fs::create_symlink("/dev/fd", directory / "descriptors");
  fs::create_symlink("descriptors/" + std::to_string(log.number()), directory / "link");
  write_output(directory / "link", ", and through links");
  CHECK(test::read_file(directory / "log") == "before after, and through links");
}

TEST_CASE("posix: a relative output goes where it was opened, if the working directory changes") {
  const test::scratch_directory directory;
  const fs::path before = fs::current_path();
  fs::current_path(directory.path());
  const auto output = oc::posix_file_system().create_output("out", {});
  fs::current_path(before);
  output->write(0, bytes_of("text"));
  output->commit();
  CHECK(test::read_file(directory / "out") == "text");
}

TEST_CASE("posix: errors name the file and the cause") {
  const test::scratch_directory directory;
  oc::posix_file_system files;
  const std::string missing = (directory / "missing").string();
  const std::string cause = "': No such file or directory";

  CHECK(test::message_of<oc::io_error>([&] { files.open_input(missing, {}); }) ==
        "cannot open '" + missing + cause);
  CHECK(test::message_of<oc::io_error>([&] { files.create_output(missing + "/out", {}); }) ==
        "cannot create '" + missing + "/out" + cause);
  CHECK(test::message_of<oc::io_error>([&] { files.create_temporary(missing, {}); }) ==
        "cannot create a temporary file in '" + missing + cause);
  CHECK_THROWS_AS(files.create_output(directory.path(), {}), oc::io_error);
  CHECK_THROWS_AS(files.create_output("", {}), oc::io_error);
  CHECK_THROWS_AS(read_from(*files.open_input(directory.path(), {}), 0, 1), oc::io_error);
}

TEST_CASE("posix: a pipe delivers everything despite signals and a non-blocking end") {
  struct sigaction interrupt{};
  interrupt.sa_handler = [](int) {};  // Without SA_RESTART, so that calls fail with EINTR.
  struct sigaction before{};
  REQUIRE(::sigaction(SIGUSR1, &interrupt, &before) == 0);

  std::array<int, 2> ends{};
  REQUIRE(::pipe(ends.data()) == 0);
  const oc::detail::descriptor reading(ends[0]);
  const oc::detail::descriptor writing(ends[1]);
  ::fcntl(writing.number(), F_SETFL, O_NONBLOCK);

  const std::string text(1_MiB, 'p');
  const pthread_t reader = ::pthread_self();
  std::thread writer([&] {
    for (int signals = 0; signals < 20; ++signals) {
      ::pthread_kill(reader, SIGUSR1);
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    write_output("/dev/fd/" + std::to_string(writing.number()), text);
  });

  const auto input = oc::posix_file_system().open_input("/dev/fd/" + std::to_string(ends[0]), {});
  CHECK_FALSE(input->size().has_value());
  CHECK((read_from(*input, 0, text.size()) == text));
  writer.join();
  ::sigaction(SIGUSR1, &before, nullptr);
}
