// Record files: what is saved comes back, or is refused.
#include <outcore/io/record_file.hpp>

#include "support/helpers.hpp"

namespace {

template <class T>
std::string saved(const std::vector<T>& records) {
  oc::context ctx({.memory = 8_MiB});
  std::ostringstream out;
  CHECK(oc::write_records(ctx, records, out) == records.size());
  return out.str();
}

template <class T>
std::vector<T> loaded(const std::string& content, std::size_t memory = 64_KiB) {
  oc::context ctx({.memory = memory});
  std::istringstream in(content);
  return test::collect(oc::read_records<T>(ctx, in));
}

}  // namespace

TEST_CASE("record file: records of any size come back, in a smaller budget too") {
  for (const std::size_t count : {0U, 1U, 512U, 513U, 30'000U}) {
    const std::vector<test::item> items = test::random_items(count, 1000);
    CHECK(loaded<test::item>(saved(items)) == items);
    const std::vector<std::string> strings = test::random_strings(count, 200);
    CHECK((loaded<std::string>(saved(strings)) == strings));
  }
  const std::vector<std::string> large = test::random_strings(30, 100'000);
  CHECK((loaded<std::string>(saved(large), 1_MiB) == large));
}

TEST_CASE("record file: it can be read again, and replaced by what is read from it") {
  const test::scratch_directory directory;
  oc::context ctx({.memory = 1_MiB});
  oc::write_records(ctx, std::array{1, 2, 3}, directory / "file");
  const auto numbers = oc::read_records<int>(ctx, directory / "file");
  oc::write_records(ctx, numbers | std::views::drop(1), directory / "file");
  CHECK(test::collect(numbers) == std::vector{2, 3});
}

TEST_CASE("record file: any damage, cut or other type is a format_error") {
  const std::string good = saved(test::random_strings(400, 100));
  const auto refusal = [](const std::string& content) {
    return test::message_of<oc::format_error>([&] { loaded<std::string>(content); });
  };
  for (std::size_t offset = 0; offset < good.size();
       offset += offset < 80 || offset + 200 > good.size() ? 1 : 97) {
    std::string damaged = good;
    damaged[offset] = static_cast<char>(damaged[offset] ^ 2);
    CHECK(!refusal(damaged).empty());
    CHECK(test::contains(refusal(good.substr(0, offset)), offset < 8 ? "magic" : "cut short"));
  }
  CHECK(test::contains(refusal(good + good), "goes on past its end"));
  CHECK(test::contains(refusal("id,name\n1,x\n"), "is not a record file"));
  CHECK(test::contains(refusal(std::string(good).replace(12, 1, "\2")), "format version 2"));
  CHECK(test::contains(refusal(saved(std::vector{1})), "4-byte records, not variable-length"));
}
