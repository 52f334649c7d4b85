#include <iostream>
#include <outcore/io/line_file.hpp>
#include <outcore/system/descriptor.hpp>

#include "support/helpers.hpp"

namespace {

using namespace std::string_literals;
using lines = std::vector<std::string>;

lines split(const std::string& text, oc::line_options options = {}, std::size_t memory = 1_MiB) {
  oc::context ctx({.memory = memory});
  std::istringstream stream(text);
  return test::collect(oc::read_lines(ctx, stream, options));
}

}  // namespace

TEST_CASE("lines: the last newline is optional, and every other byte is data") {
  CHECK(split("").empty());
  CHECK(split("\n") == lines{""});
  CHECK(split("a\n\nb") == lines{"a", "", "b"});
  CHECK(split("a\n\nb\n") == lines{"a", "", "b"});
  CHECK(split("a\0b\n\xE9\r\n"s) == lines{"a\0b"s, "\xE9\r"});
}

TEST_CASE("lines: options for other line endings") {
  CHECK(split("a\r\n\r\nb\rc\nd", {.strip_carriage_return = true}) == lines{"a", "", "b\rc", "d"});
  CHECK(split("a\nb\0c\0"s, {.delimiter = '\0'}) == lines{"a\nb", "c"});

  CHECK(test::contains(test::message_of<oc::format_error>([] { split("a\rb\r"); }),
                       "delimiter '\\r'"));
  CHECK(split("a\rb\r", {.delimiter = '\r'}) == lines{"a", "b"});
  CHECK(split("a\rb\r", {.verbatim = true}) == lines{"a\rb\r"});

  const std::string first = "a\rb\r" + std::string(5000, 'c');
  for (const std::size_t memory : {64_KiB, 64_MiB}) {
    CHECK(split(first + "\n", {}, memory) == lines{first});
    CHECK_THROWS_AS(split(std::string(9000, 'c') + first, {}, memory), oc::format_error);
  }
}

TEST_CASE("lines: a byte order mark is dropped, refused or kept") {
  CHECK(split("\xEF\xBB\xBFz\n\xEF\xBB\xBFy") == lines{"z", "\xEF\xBB\xBFy"});
  CHECK(split("\xEF\xBB\xBF").empty());
  CHECK(split("\xFF\xFEz", {.verbatim = true}) == lines{"\xFF\xFEz"});

  const auto refusal = [](const std::string& text) {
    return test::message_of<oc::format_error>([&] { split(text); });
  };
  CHECK(test::contains(refusal("\xFF\xFEz\0\n"s), "half a character before byte 5"));
  CHECK(test::contains(refusal("\xFF\xFE\x3D\xD8z\0"s), "half a character before byte 6"));
  CHECK(test::contains(refusal("\xFE\xFF\xDE\0"s), "half a character before byte 4"));
  CHECK(test::contains(refusal("\xFF\xFE\0\0z\0\0\0"s), "iconv -f UTF-32"));
}

TEST_CASE("lines: UTF-16 becomes UTF-8, wherever a buffer ends") {
  std::string little = "\xFF\xFE";
  std::string big = "\xFE\xFF";
  for (int count = 0; count < 3000; ++count) {
    for (const char16_t unit : std::u16string_view(u"a\u00E9\u0A0A\u20AC\U0001F600\n")) {
      little += {static_cast<char>(unit), static_cast<char>(unit >> 8U)};
      big += {static_cast<char>(unit >> 8U), static_cast<char>(unit)};
    }
  }
  const lines expected(3000, "a\u00E9\u0A0A\u20AC\U0001F600");
  CHECK((split(little, {}, 64_KiB) == expected));
  CHECK((split(big) == expected));
  CHECK(split("\xFF\xFE").empty());
}

TEST_CASE("lines: a line may end anywhere near the end of a buffer") {
  for (std::size_t length = 4_KiB - 3; length < 4_KiB + 3; ++length) {
    const std::string line(length, 'x');
    CHECK((split(line, {}, 64_KiB) == lines{line}));
    CHECK((split(line + "\n", {}, 64_KiB) == lines{line}));
    CHECK(
        (split(line + "\r\n\ny", {.strip_carriage_return = true}, 64_KiB) == lines{line, "", "y"}));
  }
}

TEST_CASE("lines: lines of very different lengths survive a file") {
  const test::scratch_directory directory;
  lines written = test::random_strings(20'000, 60);
  written.front() = "first";
  written[777] = std::string(200_KiB, 'L');

  for (const bool direct_io : {false, true}) {
    oc::context ctx({.memory = 1_MiB, .direct_io = direct_io});
    CHECK(oc::write_lines(ctx, written, directory / "file") == written.size());
    CHECK((test::collect(oc::read_lines(ctx, directory / "file")) == written));
    CHECK(ctx.budget().used() == 0);
  }
}

TEST_CASE("lines: a line that is too long is named, with its length") {
  const std::string text = "short\n" + std::string(3'000'000, 'x') + "\nshort\n";
  CHECK(test::contains(test::message_of<oc::budget_error>([&] { split(text); }),
                       "line 2 of the input stream, which has 3000000 bytes"));
}

TEST_CASE("lines: an error on std::cin is not the end of the data") {
  const oc::detail::descriptor saved(::dup(STDIN_FILENO));
  ::dup2(oc::detail::descriptor::open("/", O_RDONLY).number(), STDIN_FILENO);
  oc::context ctx({.memory = 1_MiB});
  CHECK_THROWS_AS(test::collect(oc::read_lines(ctx, std::cin)), oc::io_error);
  ::dup2(saved.number(), STDIN_FILENO);
  std::clearerr(stdin);
  std::cin.clear();
}

TEST_CASE("lines: C++ streams work, and a failed one is an error") {
  oc::context ctx({.memory = 1_MiB});
  std::ostringstream out;
  oc::write_lines(ctx, std::array{"a", "b"}, out, ';');
  CHECK(out.str() == "a;b;");

  std::istringstream throwing("a\nb");
  throwing.exceptions(std::ios::failbit);
  CHECK(test::collect(oc::read_lines(ctx, throwing)) == lines{"a", "b"});

  std::ifstream missing("/no/such/file");
  std::ofstream unwritable("/no/such/file");
  CHECK_THROWS_AS(test::collect(oc::read_lines(ctx, missing)), oc::io_error);
  CHECK_THROWS_AS(oc::write_lines(ctx, lines{"a"}, unwritable), oc::io_error);
}
