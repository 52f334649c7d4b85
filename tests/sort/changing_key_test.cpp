// A key that returns random numbers must not lose records or crash.
#include <atomic>
#include <outcore/sort.hpp>

#include "support/helpers.hpp"

namespace {

/// The sort must give the records of its input, or throw.
template <class T, class Key>
void sort_by_changing_key(const std::vector<T>& records, const Key& key, std::size_t memory,
                          std::size_t threads) {
  CAPTURE(records.size());
  CAPTURE(memory);
  CAPTURE(threads);
  oc::context ctx({.memory = memory, .threads = threads});
  try {
    CHECK(test::sorted(test::collect(oc::sort(ctx, records, oc::by(key)))) ==
          test::sorted(records));
  } catch (const oc::format_error& error) {
    CHECK(test::contains(error.what(), "a key gave different values for the same record"));
    CHECK(ctx.budget().used() == 0);
  }
}

template <class T, class Make>
void check_changing_keys(const Make& make) {
  std::atomic<std::uint64_t> calls{0};
  std::uint64_t period = 1;
  // One call in `period` gives a wrong key.
  const auto key = [&](const T& record) {
    const std::uint64_t noise = oc::detail::scramble(++calls);
    return noise % period == 0 ? noise
                               : oc::detail::scramble(static_cast<std::uint64_t>(record[0]));
  };
  for (const std::uint64_t count : {10U, 1000U, 100'000U}) {
    std::vector<T> records;
    records.reserve(count);
    for (std::uint64_t index = 0; index < count; ++index) {
      records.push_back(make(index));
    }
    for (const std::uint64_t each : {1U, 50'000U}) {
      period = each;
      sort_by_changing_key(records, key, 64_KiB, 1);
      sort_by_changing_key(records, key, 1_MiB, 2);
      sort_by_changing_key(records, key, 64_MiB, 16);
    }
  }
}

}  // namespace

TEST_CASE("changing key: a sort gives the same records, or an error that names the cause") {
  using narrow = std::array<std::uint64_t, 1>;
  using wide = std::array<std::uint64_t, 8>;
  check_changing_keys<narrow>([](std::uint64_t index) { return narrow{index}; });
  check_changing_keys<wide>([](std::uint64_t index) { return wide{index}; });
  check_changing_keys<std::string>([](std::uint64_t index) { return std::to_string(index); });
}
