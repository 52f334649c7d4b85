// Keys of different types match by value.
#include <chrono>
#include <cmath>
#include <outcore/join.hpp>

#include "support/join_checks.hpp"

namespace {

/// All three algorithms must find `expected` pairs.
template <class Left, class Right, class Condition>
void check_pairs(const std::vector<Left>& left, const std::vector<Right>& right,
                 const Condition& condition, std::ptrdiff_t expected) {
  oc::context ctx({.memory = 1_MiB});
  CHECK(std::ranges::distance(oc::grace_hash_join(ctx, left, right, condition)) == expected);
  CHECK(std::ranges::distance(oc::sort_merge_join(ctx, left, right, condition)) == expected);
  CHECK(std::ranges::distance(oc::block_nested_loop_join(ctx, left, right, condition)) == expected);
}

const auto whole_records = oc::on(std::identity{}, std::identity{});

/// Has equality and nothing else.
struct token {
  int value;

  friend bool operator==(token, token) = default;
};

/// It has a function with the name of one of the library's, which no join may call.
enum class code : std::uint8_t { none };

[[maybe_unused]] bool is_null(const code& /*key*/) {
  return true;
}

}  // namespace

TEST_CASE("keys: signed and unsigned integers of different widths") {
  check_pairs<std::int32_t, std::uint64_t>({-1, 0, 5, INT32_MIN, INT32_MAX},
                                           {UINT64_MAX, UINT32_MAX, 5, 0, INT32_MAX}, whole_records,
                                           3);

  oc::context ctx({.memory = 1_MiB});
  const auto less = oc::on(std::identity{}, std::less{}, std::identity{});
  CHECK(std::ranges::distance(
            oc::join(ctx, std::vector{-1, 9}, std::vector{0U, UINT32_MAX}, less)) == 3);
}

TEST_CASE("keys: floating point against integers, with NaN and signed zero") {
  constexpr std::int64_t odd = (std::int64_t{1} << 53U) + 1;
  check_pairs<double, std::int64_t>({-0.0, 0.0, 1.5, std::nan(""), 0x1p53}, {0, 1, 2, odd},
                                    whole_records, 2);
}

TEST_CASE("keys: tuples of strings, views and optionals") {
  using left = std::pair<std::string, std::optional<std::int16_t>>;
  using right = std::pair<std::array<char, 2>, std::int64_t>;
  const auto condition =
      oc::on([](const left& record) { return std::tie(record.first, record.second); },
             [](const right& record) {
               return std::tuple(std::string_view(record.first.data(), 2), record.second);
             });
  check_pairs<left, right>(
      {{"ab", 1}, {"ab", std::nullopt}, {"a", 1}, {"cd", -2}},
      {{{'a', 'b'}, 1}, {{'a', 'b'}, 0}, {{'c', 'd'}, -2}, {{'c', 'd'}, 65534}}, condition, 2);
}

TEST_CASE("keys: a field of characters ends at its first NUL, or at its end") {
  struct fields {
    char full[4];    // NOLINT(*-avoid-c-arrays)
    char padded[6];  // NOLINT(*-avoid-c-arrays)
  };
  const std::vector<fields> records{{{'E', 'U', 'R', 'O'}, "xy"}, {"xy", "EURO"}};
  check_pairs<fields, std::string>(records, {"EURO", "EURO", "EUROxy"},
                                   oc::on(&fields::full, std::identity{}), 2);
  check_pairs(records, records, oc::on(&fields::full, &fields::padded), 2);

  const auto hashed = oc::on(&fields::full, &fields::full).hashed_by([](const auto&) { return 0; });
  CHECK(hashed(records[0], fields(records[0])));
}

TEST_CASE("keys: what lies behind a NUL does not hide the later parts of a tuple") {
  struct entry {
    char name[8];  // NOLINT(*-avoid-c-arrays)
    int number;
  };
  const auto parts = [](const entry& record) { return std::tie(record.name, record.number); };
  const std::vector<entry> left{{"ab\0x", 5}, {"ab\0y", 3}};
  const std::vector<std::pair<std::string, int>> right{{"ab", 3}, {"ab", 5}};
  oc::context ctx({.memory = 1_MiB});
  CHECK(std::ranges::distance(
            oc::sort_merge_join(ctx, left, right, oc::on(parts, std::identity{}))) == 2);
}

TEST_CASE("keys: what is null is the same for every algorithm") {
  using pair = std::array<double, 2>;
  const std::vector<pair> pairs{{1, std::nan("")}, {1, 2}};
  check_pairs(pairs, pairs, whole_records, 1);
  CHECK(oc::detail::is_null(std::chrono::duration<double>(std::nan(""))));

  oc::context ctx({.memory = 1_MiB});
  const std::vector codes{code::none};
  CHECK(std::ranges::distance(oc::grace_hash_join(ctx, codes, codes, whole_records)) == 1);
}

TEST_CASE("keys: a band does not overflow, and works on times") {
  oc::context ctx({.memory = 1_MiB});
  const std::vector<std::int64_t> ends{INT64_MIN, INT64_MIN + 1, INT64_MAX};
  CHECK(std::ranges::distance(oc::join(
            ctx, ends, ends, oc::on(std::identity{}, oc::within(1), std::identity{}))) == 5);

  using namespace std::chrono_literals;
  CHECK(std::ranges::distance(
            oc::join(ctx, std::vector{1s, 9s}, std::vector{1500ms, 1501ms},
                     oc::on(std::identity{}, oc::within(500ms), std::identity{}))) == 1);
  using time = std::chrono::sys_time<std::chrono::nanoseconds>;
  const auto close = oc::on(std::identity{}, oc::within(1s), std::identity{});
  CHECK(!close(time::min(), time(1'000'000s)));
  CHECK(close(time::max(), time::max() - 1s));
  CHECK_THROWS_AS(static_cast<void>(oc::within(-1)), oc::usage_error);
}

TEST_CASE("keys: join takes the algorithm that the condition allows") {
  using enum oc::join_algorithm;
  oc::context ctx({.memory = 1_MiB});
  const std::vector<token> tokens{{1}, {2}, {2}};
  const std::vector<int> numbers{1, 2};

  CHECK((oc::choose_join(ctx, numbers, numbers, whole_records) == grace_hash));
  CHECK((oc::choose_join(ctx, numbers, numbers,
                         oc::on(std::identity{}, std::less{}, std::identity{})) == sort_merge));
  CHECK((oc::choose_join(ctx, numbers, numbers, std::less{}) == block_nested_loop));
  CHECK((oc::choose_join(ctx, tokens, tokens, whole_records) == block_nested_loop));
  CHECK(std::ranges::distance(oc::join(ctx, tokens, tokens, whole_records)) == 5);

  const auto many = std::views::iota(0, 10'000'000);
  CHECK((oc::choose_join(ctx, many, many, whole_records) == grace_hash));
  CHECK((oc::choose_join(ctx, oc::presorted(ctx, many), many, whole_records) == sort_merge));
}
