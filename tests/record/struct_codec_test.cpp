// Plain structs, variants and unique pointers as records, with no codec written for them.
#include <map>
#include <memory>
#include <outcore/record/framing.hpp>
#include <variant>

#include "support/codec_checks.hpp"

namespace structs {

struct address {
  std::string street;
  std::optional<int> floor;

  friend bool operator==(const address&, const address&) = default;
};

// NOLINTBEGIN(*-avoid-c-arrays)
struct person {
  std::uint64_t id = 7;
  char code[3];
  std::string names[2];
  address home;
  std::vector<address> earlier;
  std::variant<std::monostate, int, std::string, address> note;
  std::tuple<int, std::string> pair;

  friend bool operator==(const person&, const person&) = default;
};
// NOLINTEND(*-avoid-c-arrays)

struct nothing {};

struct with_nothing {
  std::string text;
  [[no_unique_address]] nothing tag;
};

struct listed_address {
  std::string street;
  std::optional<int> floor;
};

struct street_only {
  std::string street;
  int floor;
};

struct holds_own_codec {
  street_only place;
};

struct tree {
  int value;
  std::vector<tree> children;
  std::unique_ptr<tree> next;
};

struct owns_many {
  std::vector<std::unique_ptr<int>> numbers;
};

struct edge {
  std::pair<int, int> ends;
  float weight;
};

struct with_view {
  std::string text;
  std::string_view part;
};

struct with_map {
  std::map<int, int> counts;
};

struct with_constant {
  const std::string text;
};

struct with_bits {
  std::string text;
  unsigned flag : 1;
};

struct derived : address {
  int more;
};

struct no_default {
  explicit no_default(int /*number*/) {}
};

struct with_no_default {
  std::string text;
  no_default part{1};
  int last;
};

class closed {
  std::string text_;
};

struct shape {
  virtual ~shape() = default;
};

}  // namespace structs

template <>
struct oc::codec<structs::listed_address>
    : oc::members<&structs::listed_address::street, &structs::listed_address::floor> {};

template <>
struct oc::codec<structs::street_only> : oc::members<&structs::street_only::street> {};

template <>
struct oc::codec<structs::shape> : oc::members<> {};

namespace structs {

static_assert(oc::record<person> && oc::record<tree> && oc::record<std::vector<tree>>);
static_assert(oc::fixed_size_record<edge> && oc::fixed_size_record<std::variant<int, double>>);
static_assert(oc::record<std::unique_ptr<const std::string>> &&
              !oc::record<std::unique_ptr<shape>>);
static_assert(!oc::record<with_view> && !oc::record<std::vector<with_view>> &&
              !oc::record<with_map>);
static_assert(!oc::record<with_constant> && !oc::record<with_bits> && !oc::record<derived>);
static_assert(!oc::record<with_no_default> && !oc::record<closed>);
static_assert(!oc::record<std::variant<std::string, const char*>>);
static_assert(oc::detail::move_only_record<tree> && oc::detail::move_only_record<owns_many>);
static_assert(!oc::detail::move_only_record<person>);

TEST_CASE("struct codec: every member survives, nested and over old values") {
  const address home{"a street with a long name", 3};
  const person full{1, {'a', 'b', 'c'}, {"x", "y"}, home, {home, {}}, home, {5, "five"}};
  person other{};
  other.note = "text";
  test::check_round_trip(full, other);
  test::check_round_trip(person{}, other);
}

TEST_CASE("struct codec: an empty member does not overwrite the one whose address it shares") {
  std::vector<std::byte> bytes = test::encode(with_nothing{"text", {}});
  bytes.back() = std::byte{0xFF};
  CHECK(oc::decoder(bytes).read<with_nothing>().text == "text");
}

TEST_CASE("struct codec: it writes the bytes of a full list of members, so stored files open") {
  CHECK(test::encode(address{"street", 4}) == test::encode(listed_address{"street", 4}));
}

TEST_CASE("struct codec: a codec that the user wrote wins, also for a member") {
  CHECK(test::encode(holds_own_codec{{"street", 4}}) == test::encode(std::string("street")));
}

TEST_CASE("struct codec: a struct may hold its own type, and its heap memory is counted") {
  tree source{1, {}, std::make_unique<tree>(tree{2, {}, nullptr})};
  source.children.push_back({3, {}, std::make_unique<tree>(tree{4, {}, nullptr})});

  tree copy{};
  CHECK(oc::detail::copy_through_codec(source, copy) == oc::detail::heap_of(source));
  CHECK(oc::detail::heap_of(source) >= 3 * sizeof(tree));
  REQUIRE(copy.children.size() == 1);
  CHECK(copy.next->value == 2);
  CHECK(copy.children[0].next->value == 4);

  oc::detail::copy_through_codec(tree{9, {}, nullptr}, copy);
  CHECK((copy.value == 9 && copy.children.empty() && !copy.next));
}

TEST_CASE("struct codec: a variant's index that is out of range is a format error") {
  const auto bytes = test::encode(std::variant<int, char, std::string>("text"));
  oc::decoder in(bytes);
  std::variant<std::string, int> fewer;
  CHECK_THROWS_AS(in.read(fewer), oc::format_error);
}

}  // namespace structs
