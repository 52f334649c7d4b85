#include <map>
#include <outcore/record/framing.hpp>

#include "support/codec_checks.hpp"

namespace {

struct customer {
  std::uint64_t id = 0;
  std::string name;
  std::vector<std::optional<std::string>> tags;

  friend bool operator==(const customer&, const customer&) = default;
};

/// Trivially copyable, but stored in one byte.
struct small_number {
  std::uint64_t value = 0;

  friend bool operator==(small_number, small_number) = default;
};

struct no_codec {
  std::map<int, int> counts;
};

}  // namespace

template <>
struct oc::codec<customer> : oc::members<&customer::id, &customer::name, &customer::tags> {};

template <>
struct oc::codec<small_number> {
  static void encode(encoder& out, const small_number& number) { out.write_size(number.value); }
  static void decode(decoder& in, small_number& number) { number.value = in.read_size(); }
};

static_assert(oc::fixed_size_record<test::item> && oc::fixed_size_record<std::pair<int, double>>);
static_assert(oc::fixed_size_record<std::tuple<int, std::optional<char>, std::array<float, 3>>>);
static_assert(oc::record<customer> && oc::record<std::vector<std::pair<customer, int>>>);
static_assert(oc::record<small_number> && !oc::fixed_size_record<small_number>);
static_assert(!oc::fixed_size_record<std::array<small_number, 2>>);
static_assert(!oc::record<no_codec> && !oc::record<std::vector<no_codec>>);
static_assert(!oc::record<int*> && !oc::record<std::string_view> && !oc::record<std::span<int>>);
static_assert(!oc::record<std::pair<int, std::string_view>> && !oc::record<std::optional<char*>>);
static_assert(!oc::record<std::tuple<int&>> && !oc::record<std::vector<const char*>>);

using test::check_round_trip;
using test::encode;

TEST_CASE("codec: standard types and members survive, nested and over old values") {
  using namespace std::string_literals;
  check_round_trip("a\0b"s, std::string(70'000, 'x'));
  check_round_trip(U"wide"s, U""s);
  check_round_trip(std::vector{1, 2, 3}, std::vector<int>{});
  check_round_trip(std::vector{true, false, true}, std::vector{false});
  check_round_trip(std::array{"a"s, "b"s}, std::array{""s, "c"s});
  check_round_trip(std::pair{1, "x"s}, std::pair{2, ""s});
  check_round_trip(std::tuple{1.5, "x"s, std::vector{"p"s, "q"s}},
                   std::tuple{0.0, ""s, std::vector{"r"s}});
  check_round_trip(std::optional{"x"s}, std::optional<std::string>{});
  check_round_trip(customer{7, "seven", {"a", std::nullopt}}, customer{});
  check_round_trip(std::array{small_number{1}, small_number{UINT64_MAX}}, {});
}

TEST_CASE("codec: a hand-written codec replaces the object's bytes") {
  CHECK(encode(small_number{127}).size() == 1);
  CHECK(encode(small_number{128}).size() == 2);
}

TEST_CASE("codec: reading past the end is a format error") {
  const std::vector<std::byte> bytes = encode(customer{7, std::string(200, 'n'), {"tag"}});
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    oc::decoder in{std::span(bytes).first(size)};
    CHECK_THROWS_AS(static_cast<void>(in.read<customer>()), oc::format_error);
  }
}

TEST_CASE("codec: the heap that the encoder predicts covers what decoding allocates") {
  const std::vector<std::string> strings = test::random_strings(300, 100);
  oc::encoder measure;
  measure.write(strings);

  const std::vector<std::byte> bytes = encode(strings);
  oc::decoder in(bytes);
  const auto decoded = in.read<std::vector<std::string>>();
  std::size_t owned = decoded.capacity() * sizeof(std::string);
  for (const std::string& text : decoded) {
    owned += text.capacity() > std::string().capacity() ? text.capacity() + 1 : 0;
  }
  CHECK(owned <= measure.heap());
  CHECK(in.heap() == measure.heap());
}

TEST_CASE("framing: marks find the frame that holds any byte") {
  test::random_engine random(3);
  std::vector<std::byte> bytes(200_KiB);
  std::vector<std::size_t> starts;
  oc::encoder out(bytes);
  while (out.size() < 100_KiB) {
    starts.push_back(out.size());
    oc::detail::encode_frame(out, test::random_string(random, random() % 9 == 0 ? 5000 : 20));
  }

  constexpr auto layout = oc::detail::framing::frames();
  std::vector<std::byte> marks(layout.marks_size(out.size()));
  const auto records = layout.mark(std::span(bytes).first(out.size() - 1), marks.data());
  REQUIRE(records.size() == starts.back());

  std::size_t wrong = 0;
  for (std::size_t offset = 0; offset < records.size(); ++offset) {
    const std::size_t start = *std::prev(std::ranges::upper_bound(starts, offset));
    wrong += layout.record_holding(records, &bytes[offset]).begin == &bytes[start] ? 0U : 1U;
  }
  CHECK(wrong == 0);
}
