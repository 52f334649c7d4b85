// Text files that are compressed. The command's tests check these formats against gzip and zstd.
#include <outcore/sort.hpp>
#ifdef OUTCORE_WITH_ZLIB
#include <outcore/gzip.hpp>
#endif
#ifdef OUTCORE_WITH_ZSTD
#include <outcore/zstd.hpp>
#endif

#include "support/helpers.hpp"

TEST_CASE("compressed text: a format that the context lacks is an error that names it") {
  using namespace std::string_literals;
  oc::context ctx({.memory = 64_KiB});
  for (const auto& [start, name] : std::vector<std::pair<std::string, std::string>>{
           {"\x1F\x8B\x08", "gzip: unpack it first, or include <outcore/gzip.hpp>"},
           {"\x28\xB5\x2F\xFD", "outcore::zstd_files()"},
           {"\x50\x2A\x4D\x18", "Zstandard"},
           {"BZh91AY&SY", "bzip2"},
           {"\xFD\x37zXZ\0"s, "xz"},
           {"\x04\x22\x4D\x18", "LZ4"},
           {"PK\3\4", "ZIP"}}) {
    std::istringstream packed(start);
    const auto read = [&] { test::collect(oc::read_lines(ctx, packed)); };
    CHECK(test::contains(test::message_of<oc::format_error>(read), name));

    std::istringstream again(start);
    CHECK(test::collect(oc::read_lines(ctx, again, {.verbatim = true})) == std::vector{start});
  }
  std::istringstream text("BZh9 is text\nPK\n");
  CHECK(test::collect(oc::read_lines(ctx, text)).size() == 2);

  const test::scratch_directory directory;
  const auto write = [&] { oc::write_lines(ctx, std::array{"a"}, directory / "plain.gz"); };
  CHECK(test::contains(test::message_of<oc::usage_error>(write), "outcore::gzip_files()"));
  CHECK(directory.entries() == 0);
}

#if defined(OUTCORE_WITH_ZLIB) && defined(OUTCORE_WITH_ZSTD)
namespace {

oc::context_options with_both_formats(std::size_t memory) {
  return {.memory = memory, .compressed_files = {oc::gzip_files(), oc::zstd_files()}};
}

}  // namespace

TEST_CASE("compressed text: lines come back, also in the smallest budget and from joined files") {
  const test::scratch_directory directory;
  for (const char* const name : {"lines.gz", "lines.zst"}) {
    for (const std::size_t count : {0U, 1U, 60'000U}) {
      CAPTURE(name);
      CAPTURE(count);
      oc::context ctx(with_both_formats(64_KiB));
      std::vector<std::string> lines = test::random_strings(count, 40);
      std::ranges::for_each(lines, [](std::string& line) { line.insert(0, "line "); });
      oc::write_lines(ctx, lines, directory / name);
      oc::write_lines(ctx, oc::sort(ctx, oc::read_lines(ctx, directory / name)), directory / name);

      const std::string packed = test::read_file(directory / name);
      CHECK(packed.size() < 40 + (count * 15));
      test::write_file(directory / "any name", packed);
      const oc::stream<std::string> file = oc::read_lines(ctx, directory / "any name");
      CHECK(test::collect(file) == test::sorted(lines));
      CHECK(test::collect(file).size() == count);

      std::istringstream twice(packed + packed + std::string(100, '\0'));
      CHECK(test::collect(oc::read_lines(ctx, twice)).size() == 2 * count);
    }
  }
}

TEST_CASE("compressed text: a file that is cut short or damaged never looks like its end") {
  const test::scratch_directory directory;
  oc::context ctx(with_both_formats(1_MiB));
  for (const char* const name : {"lines.gz", "lines.zst"}) {
    oc::write_lines(ctx, std::array{"one line", "and another"}, directory / name);
    std::string packed = test::read_file(directory / name);
    const auto read = [&](const std::string& bytes) {
      std::istringstream input(bytes);
      return test::message_of<oc::format_error>([&] { test::collect(oc::read_lines(ctx, input)); });
    };
    for (std::size_t size = 4; size < packed.size(); ++size) {
      CHECK(test::contains(read(packed.substr(0, size)), "cut short"));
    }
    CHECK(test::contains(read(packed + "more"), "cannot unpack"));
    packed[packed.size() / 2] ^= 1;
    CHECK(test::contains(read(packed), "cannot unpack"));
  }
}

TEST_CASE("compressed text: the memory of many open files is counted") {
  const test::scratch_directory directory;
  oc::context ctx(with_both_formats(2_MiB));
  oc::write_lines(ctx, std::vector<std::string>(50'000, "a line"), directory / "lines.gz");

  std::vector<oc::batch_iterator<std::string>> open;
  const auto open_many = [&] {
    while (open.size() < 40) {
      open.push_back(oc::read_lines(ctx, directory / "lines.gz").begin());
    }
  };
  CHECK_THROWS_AS(open_many(), oc::budget_error);
  CHECK(open.size() < 3_MiB / 104_KiB);
  open.clear();
  CHECK(ctx.budget().used() == 0);

  const std::vector inputs(200, oc::read_lines(ctx, directory / "lines.gz") | std::views::take(3));
  CHECK(std::ranges::distance(oc::merge(ctx, inputs)) == 600);
}
#endif
