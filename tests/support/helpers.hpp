// Small tools that most tests use.
#pragma once

#include <doctest/doctest.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <outcore/core/units.hpp>
#include <outcore/record/order.hpp>
#include <random>
#include <ranges>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

namespace oc = outcore;
using namespace oc::literals;

namespace test {

using random_engine = std::mt19937_64;

/// A record whose `index` shows whether equal keys kept their order.
struct item {
  std::uint64_t key;
  std::uint64_t index;

  friend bool operator==(const item&, const item&) = default;
};

inline const auto by_key = oc::by(&item::key);

inline std::vector<item> random_items(std::size_t count, std::uint64_t keys,
                                      std::uint64_t seed = 1) {
  random_engine random(seed);
  std::vector<item> items(count);
  for (std::size_t index = 0; index < count; ++index) {
    items[index] = {random() % keys, index};
  }
  return items;
}

inline std::vector<item> sorted_by_key(std::vector<item> items) {
  std::ranges::stable_sort(items, {}, &item::key);
  return items;
}

/// A random string from a small alphabet, so that prefixes often tie. The alphabet includes the
/// smallest and the largest byte.
inline std::string random_string(random_engine& random, std::size_t longest) {
  constexpr std::string_view alphabet("\0\1ab\x7F\x80\xFF", 7);
  std::string text(random() % (longest + 1), ' ');
  for (char& letter : text) {
    letter = alphabet[random() % alphabet.size()];
  }
  return text;
}

inline std::vector<std::string> random_strings(std::size_t count, std::size_t longest,
                                               std::uint64_t seed = 1) {
  random_engine random(seed);
  std::vector<std::string> strings(count);
  std::ranges::generate(strings, [&] { return random_string(random, longest); });
  return strings;
}

template <class T>
std::vector<T> sorted(std::vector<T> values) {
  std::stable_sort(values.begin(), values.end());
  return values;
}

template <class Range>
auto collect(Range&& range) {
  std::vector<std::ranges::range_value_t<Range>> values;
  for (const auto& value : range) {
    values.push_back(value);
  }
  return values;
}

/// The message of the `Error` that `action` throws. Fails the test if it throws none.
template <class Error, class Action>
std::string message_of(const Action& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  FAIL("nothing was thrown");
  return {};
}

inline bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

/// An empty directory that is removed afterwards.
class scratch_directory {
 public:
  scratch_directory() {
    std::string name = (std::filesystem::temp_directory_path() / "outcore-test-XXXXXX").string();
    REQUIRE(::mkdtemp(name.data()) != nullptr);
    path_ = name;
  }

  scratch_directory(const scratch_directory&) = delete;
  scratch_directory& operator=(const scratch_directory&) = delete;

  ~scratch_directory() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] const std::filesystem::path& path() const noexcept { return path_; }
  std::filesystem::path operator/(const char* name) const { return path_ / name; }

  [[nodiscard]] std::ptrdiff_t entries() const {
    return std::distance(std::filesystem::directory_iterator(path_), {});
  }

 private:
  std::filesystem::path path_;
};

inline void write_file(const std::filesystem::path& path, std::string_view content) {
  std::ofstream(path, std::ios::binary) << content;
}

inline std::string read_file(const std::filesystem::path& path) {
  std::ostringstream content;
  content << std::ifstream(path, std::ios::binary).rdbuf();
  return content.str();
}

}  // namespace test
