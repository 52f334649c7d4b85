#include <chrono>
#include <cmath>
#include <limits>
#include <outcore/record/key_sinks.hpp>
#include <outcore/record/order.hpp>

#include "support/helpers.hpp"

namespace {

using namespace std::string_literals;

template <class Order, class T>
std::vector<std::byte> normalise(const Order& order, const T& value) {
  using key = oc::detail::normalised_key<Order, T>;
  static_assert(key::exists);
  std::vector<std::byte> bytes(1000);
  oc::encoder out(bytes);
  oc::detail::key_encoder sink(out);
  key::write(order, sink, value);
  bytes.resize(out.size());
  CHECK((key::width == oc::detail::variable_width || key::width == bytes.size()));

  for (std::size_t offset = 0; offset <= bytes.size(); ++offset) {
    oc::detail::key_window window(offset);
    key::write(order, window, value);
    CHECK(window.word() == oc::detail::word_at(bytes, offset));
    CHECK(window.full() == (offset + 8 < bytes.size()));
  }
  return bytes;
}

/// Both the comparator and the normalised keys must put `values` in exactly this order.
template <class Order, class T>
void check_increasing(const Order& order, const std::vector<T>& values) {
  std::vector<std::vector<std::byte>> keys;
  keys.reserve(values.size());
  for (const T& value : values) {
    keys.push_back(normalise(order, value));
  }
  for (std::size_t left = 0; left < values.size(); ++left) {
    for (std::size_t right = 0; right < values.size(); ++right) {
      CAPTURE(left);
      CAPTURE(right);
      CHECK(order(values[left], values[right]) == (left < right));
      CHECK(std::ranges::lexicographical_compare(keys[left], keys[right]) == (left < right));
    }
  }
}

template <class T>
void check_both_directions(std::vector<T> values) {
  check_increasing(oc::by(std::identity{}), values);
  std::reverse(values.begin(), values.end());
  check_increasing(oc::by(oc::desc()), values);
}

enum class level : std::int16_t { low = -5, middle = 0, high = 300 };
enum class backwards : std::uint8_t { first, second };

constexpr bool operator<(backwards left, backwards right) {
  return static_cast<int>(left) > static_cast<int>(right);
}

}  // namespace

TEST_CASE_TEMPLATE("order: integers from smallest to largest", T, std::int8_t, std::uint8_t,
                   std::int16_t, std::int32_t, std::uint32_t, std::int64_t, std::uint64_t) {
  using limits = std::numeric_limits<T>;
  if constexpr (std::is_signed_v<T>) {
    check_both_directions(
        std::vector<T>{limits::min(), limits::min() + 1, -1, 0, 2, 126, limits::max()});
  } else {
    check_both_directions(std::vector<T>{0, 1, 2, 126, limits::max()});
  }
}

TEST_CASE_TEMPLATE("order: NaN is last in both directions, and the zeros are equal", T, float,
                   double) {
  using limits = std::numeric_limits<T>;
  const auto up = oc::by(std::identity{});
  const auto down = oc::by(oc::desc());

  const T infinity = limits::infinity();
  const T tiny = limits::denorm_min();
  std::vector<T> values{-infinity, limits::lowest(), -1,      -tiny, 0, tiny,
                        1,         limits::max(),    infinity};
  values.push_back(-limits::quiet_NaN());
  check_increasing(up, values);
  std::reverse(values.begin(), values.end() - 1);
  check_increasing(down, values);

  for (const auto& [left, right] :
       {std::pair<T, T>{0.0F, -0.0F}, {limits::quiet_NaN(), -limits::signaling_NaN()}}) {
    CHECK_FALSE((up(left, right) || up(right, left) || down(left, right) || down(right, left)));
    CHECK((normalise(up, left) == normalise(up, right)));
    CHECK((normalise(down, left) == normalise(down, right)));
  }
}

TEST_CASE("order: enums and chrono types") {
  namespace chrono = std::chrono;
  using instant = chrono::sys_seconds;
  using date = chrono::year_month_day;
  check_both_directions<level>({level::low, level::middle, level::high});
  check_both_directions<chrono::seconds>({chrono::seconds::min(), {}, chrono::seconds(1)});
  check_both_directions<instant>({instant::min(), {}, instant::max()});
  check_both_directions<date>({chrono::year(-1) / 12 / 31, chrono::year(2024) / 1 / 31,
                               chrono::year(2024) / 2 / 1, chrono::year(2025) / 1 / 1});

  // An enum's own operator is respected.
  static_assert(!oc::detail::key_traits<backwards>::normalisable);
  CHECK(oc::by(std::identity{})(backwards::second, backwards::first));
}

TEST_CASE("order: strings with any bytes, alone and before another key") {
  std::vector<std::string> strings = test::sorted(test::random_strings(40, 20));
  strings.insert(strings.begin(), {""s, "\0"s});
  strings = test::sorted(strings);
  strings.erase(std::unique(strings.begin(), strings.end()), strings.end());
  check_both_directions(strings);

  std::vector<std::pair<std::string, std::uint8_t>> pairs;
  for (const std::string& text : {""s, "\0"s, "\0\0"s, "\0\xFF"s, "a"s, "a\0"s, "ab"s}) {
    pairs.emplace_back(text, 0);
    pairs.emplace_back(text, 255);
  }
  check_both_directions(pairs);
}

TEST_CASE("order: arrays, vectors, optionals and tuples") {
  check_both_directions<std::array<unsigned char, 10>>(
      {{}, {0, 0, 0, 0, 0, 0, 0, 0, 0, 1}, {0, 0, 0, 0, 0, 0, 0, 0, 200}, {1}, {255}});
  check_both_directions<std::array<std::int16_t, 2>>({{-1, 5}, {0, -7}, {0, 0}});
  check_both_directions<std::vector<int>>({{}, {-1}, {-1, INT32_MIN}, {0}, {0, 0}});
  check_both_directions<std::optional<std::int64_t>>({std::nullopt, INT64_MIN, 0});
  check_both_directions<std::optional<std::string>>({std::nullopt, ""s, "a"s});
  check_both_directions<std::tuple<bool, std::optional<float>, std::string>>(
      {{false, 2.0F, "z"}, {true, std::nullopt, "z"}, {true, -1.0F, "a"}, {true, -1.0F, "b"}});
}

TEST_CASE("order: several keys, each with its own direction") {
  struct row {
    char code[3];  // NOLINT(*-avoid-c-arrays)
    std::string name;
    double amount;
  };
  const auto order = oc::by(&row::code, oc::desc(&row::name),
                            [](const row& each) { return std::tie(each.amount); });
  check_increasing<decltype(order), row>(
      order, {{"a", "bb", 9}, {"a", "b", 1}, {"a", "b", 2}, {"a", "", 0}, {"\xE9", "z", 0}});
}
