// Tests that compressed spills give the same results, and take less space on the disk.
#include <sys/stat.h>

#include <outcore/outcore.hpp>

#include "promises/run_lengths.hpp"
#ifdef OUTCORE_WITH_LZ4
#include <outcore/lz4.hpp>
#endif
#ifdef OUTCORE_WITH_ZSTD
#include <outcore/zstd.hpp>
#endif

namespace promises {
namespace {

const std::vector<oc::compression> methods{
#ifdef OUTCORE_WITH_LZ4
    oc::lz4(),
#endif
#ifdef OUTCORE_WITH_ZSTD
    oc::zstd(),
#endif
    run_lengths};

/// The space that the file system has given this process's nameless files in `directory`.
std::uint64_t space_taken_in(const std::filesystem::path& directory) {
  std::uint64_t bytes = 0;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", ignored)) {
    struct stat status{};
    if (read_symlink(entry.path(), ignored).parent_path() == canonical(directory) &&
        ::stat(entry.path().c_str(), &status) == 0) {
      bytes += static_cast<std::uint64_t>(status.st_blocks) * 512;
    }
  }
  return bytes;
}

}  // namespace

TEST_CASE("compression: a sort in several passes fits in a limit that its data is far over") {
  std::vector<std::string> texts = test::random_strings(60'000, 8);
  for (std::string& text : texts) {
    text.append(200, 'x');
  }
  const std::size_t limit = texts.size() * 200 / 3;

  for (const oc::compression& method : methods) {
    const test::scratch_directory directory;
    oc::context ctx({.memory = 3_MiB,
                     .page_size = 32_KiB,
                     .threads = 3,
                     .temp_dir = directory.path(),
                     .temp_limit = limit,
                     .compression = method,
                     .max_fan_in = 2,
                     .direct_io = &method == &methods.back()});
    const auto first = oc::sort(ctx, texts).begin();
    CHECK(space_taken_in(directory.path()) <= limit);
    CHECK((test::collect(std::ranges::subrange(first, decltype(first)())) == test::sorted(texts)));
    CHECK(ctx.stats().merge_passes > 1);
    CHECK(ctx.stats().peak_temp_bytes > texts.size());
    CHECK(ctx.stats().peak_temp_bytes <= limit);

    const std::vector<std::string> more(8 * texts.size(), texts.front());
    CHECK_THROWS_AS(test::collect(oc::sort(ctx, more)), oc::io_error);
  }
}

TEST_CASE("compression: a page is written again and again, whether or not it shrinks") {
  for (const oc::compression& method : methods) {
    oc::context ctx({.memory = 1_MiB, .page_size = 16_KiB, .compression = method});
    oc::page_file pages(ctx);
    std::vector<std::byte> model(8 * ctx.page_size());
    pages.write(pages.allocate(8), model);
    CHECK(ctx.stats().peak_temp_bytes == 8 * 4_KiB);

    test::random_engine random(1);
    for (int round = 0; round < 100; ++round) {
      const std::size_t number = random() % 8;
      const auto page = std::span(model).subspan(number * ctx.page_size(), ctx.page_size());
      std::ranges::fill(page, std::byte{0});
      std::ranges::generate(page.first(random() % page.size()),
                            [&] { return static_cast<std::byte>(random()); });
      pages.write(number, page);

      std::vector<std::byte> stored(model.size());
      pages.read(0, stored);
      REQUIRE((stored == model));
    }
    CHECK(ctx.stats().peak_temp_bytes <= model.size());
  }
}

TEST_CASE("compression: the budget that an error names leaves room for the compressors") {
  const auto push = [](std::size_t memory) {
    oc::context ctx(
        {.memory = memory, .threads = 16, .compression = {run_lengths.make_compressor, 256_KiB}});
    oc::queue<std::string>(ctx).push(std::string(1_MiB, 'x'));
  };
  std::size_t needed = 0;
  try {
    push(4_MiB);
  } catch (const oc::budget_error& error) {
    needed = error.needed();
  }
  REQUIRE(needed > 4_MiB);
  CHECK_NOTHROW(push(needed));
}

TEST_CASE("compression: its memory comes out of the budget") {
  const oc::compression large{run_lengths.make_compressor, 1_MiB - 64_KiB};
  CHECK(oc::context({.memory = 64_MiB, .threads = 3, .compression = large}).budget().limit() ==
        61_MiB);
  CHECK(oc::context({.memory = 16_MiB, .threads = 3, .compression = large}).budget().limit() ==
        14_MiB);

#ifdef OUTCORE_WITH_ZSTD
  for (const std::size_t size : {8_KiB, 64_KiB, 256_KiB, 16_MiB}) {
    oc::detail::zstd_compressor packer;
    std::vector<std::byte> page(size);
    std::vector<std::byte> packed(size);
    CHECK(packer.decompress(std::span(packed).first(packer.compress(page, packed)), page));
    CHECK(packer.memory() <= oc::zstd().memory);
  }
#endif
}

}  // namespace promises
