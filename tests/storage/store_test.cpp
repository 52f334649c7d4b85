// Stores in named files: reopening, locks, and files that must be refused.
#include <outcore/storage.hpp>
#include <stop_token>

#include "support/sample_store.hpp"

using test::sample_store;

namespace {

const oc::store_options small_pages{.page_size = 512, .most_frames = 3};
const oc::store_options for_reading{.mode = oc::open_mode::read_only};

void write_sample(oc::context& ctx, const std::filesystem::path& path, std::uint32_t last) {
  for (std::uint32_t step = 1; step <= last; ++step) {
    oc::store file(ctx, path, small_pages);
    sample_store(file).take_step(step);
    file.commit();
  }
}

}  // namespace

TEST_CASE("store: it reopens at its last commit, with all its structures") {
  const test::scratch_directory directory;
  for (const bool direct_io : {false, true}) {
    oc::context ctx({.memory = 64_KiB, .direct_io = direct_io});
    const auto path = directory / (direct_io ? "direct" : "cached");
    write_sample(ctx, path, 30);
    sample_store(oc::store(ctx, path, small_pages)).take_step(31);

    const oc::store file(ctx, path, for_reading);
    CHECK(file.page_size() == 512);
    CHECK(file.names() == std::vector<std::string>{"index", "numbers", "texts"});
    CHECK(sample_store(file).summary() == sample_store::summaries(30).back());
    CHECK_NOTHROW(file.verify());
    CHECK_THROWS_AS(sample_store(file).take_step(31), oc::usage_error);
    CHECK_THROWS_AS(oc::vector<int>(file, "missing"), oc::format_error);
  }
  CHECK(directory.entries() == 2);
}

TEST_CASE("store: commits reuse the space that earlier ones gave up, and lose none") {
  const test::scratch_directory directory;
  oc::context ctx({.memory = 64_KiB});
  test::random_engine random(1);
  std::vector<std::uint64_t> model(100'000);
  for (int round = 0; round < 60; ++round) {
    oc::store file(ctx, directory / "store", {.page_size = 512});
    if (round % 10 == 0) {
      file.remove("numbers");
      oc::vector<std::uint64_t>(file, "numbers").append_range(model);
    }
    oc::vector<std::uint64_t> numbers(file, "numbers");
    for (int commit = 0; commit < 3; ++commit) {
      for (std::uint64_t count = std::uint64_t{1} << (random() % 12); count > 0; --count) {
        const std::size_t index = random() % model.size();
        numbers[index] = model[index] = random();
      }
      file.commit();
    }
    REQUIRE(std::ranges::equal(numbers, model));
    REQUIRE(file.pages() * 512 < model.size() * 8 * 22 / 10);
    CHECK_THROWS_AS(file.remove("numbers"), oc::usage_error);
  }
}

TEST_CASE("store: a writer has the file to itself, and readers share it") {
  const test::scratch_directory directory;
  const auto path = directory / "store";
  oc::context ctx({.memory = 1_MiB});
  const auto refusal = [&](oc::store_options options) {
    return test::message_of<oc::io_error>([&] { return oc::store(ctx, path, options); });
  };
  CHECK(test::contains(refusal({.mode = oc::open_mode::read_write}), "No such file"));
  {
    const oc::vector<int> keeps_the_lock(oc::store(ctx, path), "numbers");
    CHECK(test::contains(refusal({}), "store': it is locked by another writer"));
    CHECK(test::contains(refusal(for_reading), "locked"));
  }
  const oc::store reader(ctx, path, for_reading);
  CHECK(oc::store(ctx, path, for_reading).names().empty());
  CHECK(test::contains(refusal({}), "or a reader"));
}

TEST_CASE("store: a file that is not right is a format_error, and is left as it was") {
  const test::scratch_directory directory;
  const auto path = directory / "store";
  oc::context ctx({.memory = 1_MiB});
  write_sample(ctx, path, 2);
  const std::string good = test::read_file(path);

  const auto refusal = [&](const std::string& content, const auto& use) {
    test::write_file(path, content);
    std::string message = test::message_of<oc::format_error>([&] { use(oc::store(ctx, path)); });
    CHECK((test::read_file(path) == content));
    CHECK(test::contains(message, path.string()));
    return message;
  };
  const auto opens = [](const oc::store& /*file*/) {};
  const auto with_both_headers = [&](std::size_t offset, char value) {
    std::string content = good;
    content[offset] = content[4096 + offset] = value;
    return content;
  };

  CHECK(test::contains(refusal("", opens), "is empty"));
  CHECK(test::contains(refusal("id,name\n", opens), "is not a store"));
  CHECK(test::contains(refusal(with_both_headers(12, 2), opens), "format version 2"));
  CHECK(test::contains(refusal(with_both_headers(40, 'x'), opens), "is damaged"));
  for (const std::size_t size : {std::size_t{20}, 5_KiB, 8_KiB, good.size() - 1}) {
    CHECK(test::contains(refusal(good.substr(0, size), opens), "is cut short"));
  }
  std::string damaged_catalog = good + std::string(16_KiB, 'x');  // And a tail, which must stay.
  for (std::size_t at = 0; (at = damaged_catalog.find("numbers", at)) != std::string::npos;) {
    damaged_catalog[at] = 'N';
  }
  CHECK(test::contains(refusal(damaged_catalog, opens), "has the wrong checksum"));
  CHECK(test::contains(refusal(good, [](const auto& file) { oc::vector<short>(file, "numbers"); }),
                       "is a vector of 4-byte records, not a vector of 2-byte records"));
  CHECK(test::contains(refusal(good, [](const auto& file) { oc::vector<int>(file, "index"); }),
                       "is a btree of variable-length keys and 8-byte values"));
}

TEST_CASE("store: a flipped bit anywhere is either found or harmless") {
  const test::scratch_directory directory;
  const auto path = directory / "store";
  oc::context ctx({.memory = 1_MiB});
  write_sample(ctx, path, 3);
  const std::string good = test::read_file(path);
  const std::string expected = sample_store::summaries(3).back();

  std::size_t found = 0;
  for (std::size_t offset = 0; offset < good.size(); offset += offset % 4096 < 64 ? 3 : 131) {
    std::string damaged = good;
    damaged[offset] = static_cast<char>(damaged[offset] ^ 4);
    test::write_file(path, damaged);
    try {
      oc::store(ctx, path, for_reading).verify();
    } catch (const oc::format_error&) {
      ++found;
      continue;
    }
    REQUIRE(sample_store(oc::store(ctx, path, for_reading)).summary() == expected);
  }
  CHECK(found > 50);
}

TEST_CASE("store: the files of format version 1 open, and can be changed") {
  const test::scratch_directory directory;
  const std::filesystem::path fixtures = OUTCORE_FIXTURES;
  test::write_file(directory / "store", test::read_file(fixtures / "version_1.store"));
  oc::context ctx({.memory = 1_MiB});
  const std::vector<std::string> expected = sample_store::summaries(4);

  oc::store file(ctx, directory / "store", {.mode = oc::open_mode::read_write});
  sample_store sample(file);
  CHECK(sample.summary() == expected[3]);
  sample.take_step(4);
  file.commit();
  CHECK(sample.summary() == expected[4]);

  using record = std::pair<std::string, std::optional<std::int32_t>>;
  CHECK(test::collect(oc::read_records<record>(ctx, fixtures / "version_1.records")) ==
        std::vector<record>{{"one", 1}, {"", std::nullopt}, {std::string(200, 'x'), -3}});
}

TEST_CASE("store: a stop that comes while it is read loses no change") {
  std::stop_source stop;
  oc::context ctx({.memory = 1_MiB, .stop_token = stop.get_token()});
  const oc::store file(ctx, small_pages);
  oc::vector<std::uint64_t> numbers(file, "numbers");
  oc::btree<std::uint64_t, std::uint64_t> tree(file, "tree");
  for (std::uint64_t number = 0; number < 1000; ++number) {
    numbers.push_back(number);
    tree.insert(number, number);
  }

  stop.request_stop();
  CHECK_THROWS_AS(static_cast<void>(std::as_const(numbers)[7]), oc::cancelled);
  CHECK_THROWS_AS(static_cast<void>(tree.find(7)), oc::cancelled);
  CHECK_THROWS_AS(file.verify(), oc::cancelled);

  ctx.set_stop_token({});
  CHECK(std::ranges::equal(std::as_const(numbers), std::views::iota(0U, 1000U)));
  CHECK(tree.find(7).value() == 7);
}
