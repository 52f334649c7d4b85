// Runs jobs at the edges of what the library promises, and checks their results as they come.

#include <cstdint>
#include <cstring>
#include <iostream>
#include <outcore/outcore.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "data.hpp"
#include "settings.hpp"

namespace {

namespace oc = outcore;
using namespace oc::literals;

constexpr std::string_view usage = R"(usage: extreme_tool JOB SCALE SETTINGS

It makes its own data, and prints the number of records. At SCALE 1:

jobs: many-records   sorts 2^32 + 2^24 numbers of 32 bits, in 16 GiB of temporary space
      one-key        merge joins 2 records with 2^27 that have the same key
      uneven-sort    sorts 2 GB of strings, from 8 bytes to 1/32 of the budget
      uneven-join    joins two such inputs by their hash
      uneven-merge   the same, by merging
      uneven-group   groups one, with each string twice, by all of its bytes
)";

void expect(bool condition, const char* fault) {
  if (!condition) {
    throw std::runtime_error(fault);
  }
}

std::uint64_t sort_many(oc::context& ctx, double scale) {
  const auto count = static_cast<std::uint64_t>((0x1p32 + 0x1p24) * scale);
  auto sorter = oc::make_sorter<std::uint32_t>(ctx);
  std::uint64_t sum = 0;
  for (std::uint64_t index = 0; index < count; ++index) {
    const auto number = static_cast<std::uint32_t>(bench::scramble(index));
    sum += std::uint64_t{number} * number;
    sorter.push(number);
  }

  std::uint64_t seen = 0;
  std::uint32_t previous = 0;
  for (const std::uint32_t number : sorter.finish()) {
    expect(std::exchange(previous, number) <= number, "the result is out of order");
    sum -= std::uint64_t{number} * number;
    ++seen;
  }
  expect(seen == count && sum == 0, "the result does not hold the input's records");
  return count;
}

std::uint64_t join_one_key(oc::context& ctx, double scale) {
  const auto count = static_cast<std::uint64_t>(0x1p27 * scale);
  const auto numbers = [&](std::uint64_t end) {
    return oc::presorted(ctx, std::views::iota(std::uint64_t{0}, end));
  };
  const auto key = [](std::uint64_t /*number*/) { return 0; };

  std::uint64_t rows = 0;
  for (const auto& [left, right] :
       oc::sort_merge_join(ctx, numbers(2), numbers(count), oc::on(key, key))) {
    expect((left * count) + right == rows++, "a row is out of place");
  }
  expect(rows == 2 * count, "rows are missing");
  return count;
}

/// Generates strings of very uneven sizes. Strings that are twice as long are half as common, so
/// each doubling of the size accounts for the same number of bytes.
class uneven_strings {
 public:
  uneven_strings(oc::context& ctx, double scale)
      : count_(static_cast<std::uint64_t>(2e7 * scale)),
        memory_(ctx.budget(), ctx.options().memory / 32, "the generated string") {
    text_.reserve(memory_.size());
  }

  [[nodiscard]] std::uint64_t count() const noexcept { return count_; }

  [[nodiscard]] auto repeated(std::uint64_t times) {
    return std::views::iota(std::uint64_t{0}, times * count_) |
           std::views::transform([this](std::uint64_t index) -> const auto& { return at(index); });
  }

 private:
  /// String `index`, which starts with a unique key. The reference is valid until the next call.
  const std::string& at(std::uint64_t index) {
    const std::uint64_t key = bench::scramble(index % count_);
    const auto size = static_cast<std::size_t>(0x1p35 / static_cast<double>((key >> 32U) + 1));
    text_.assign(std::min(size, memory_.size()), static_cast<char>(key));
    std::memcpy(text_.data(), &key, sizeof key);
    return text_;
  }

  std::uint64_t count_;
  // Counts `text_`, because the library cannot count memory that its input allocates.
  oc::memory_reservation memory_;
  std::string text_;
};

std::uint64_t run_uneven(oc::context& ctx, const std::string& job, double scale) {
  uneven_strings strings(ctx, scale);
  std::uint64_t sum = 0;
  std::uint64_t seen = 0;
  const auto see = [&](const std::string& text) {
    sum += std::hash<std::string>{}(text);
    ++seen;
  };

  if (job == "uneven-sort") {
    std::string previous;
    for (const std::string& text : oc::sort(ctx, strings.repeated(1))) {
      expect(previous < text, "the result is out of order");
      previous.assign(text, 0, sizeof(std::uint64_t));
      see(text);
    }
  } else if (job == "uneven-group") {
    for (const auto& [text, count] :
         oc::group_by(ctx, strings.repeated(2), std::identity{}, oc::agg::count())) {
      expect(count == 2, "a group has the wrong count");
      see(text);
    }
  } else {
    const auto start = [](const std::string& text) { return oc::detail::load_word(text.data()); };
    const auto input = strings.repeated(1);
    for (const auto& [left, right] :
         job == "uneven-join" ? oc::grace_hash_join(ctx, input, input, oc::on(start, start))
                              : oc::sort_merge_join(ctx, input, input, oc::on(start, start))) {
      expect(left == right, "a row has records that do not match");
      see(left);
    }
  }

  for (const std::string& text : strings.repeated(1)) {
    sum -= std::hash<std::string>{}(text);
  }
  expect(seen == strings.count() && sum == 0, "the result does not hold the input's records");
  return seen;
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> args(argv + 1, argv + argc);
  if (args.size() < 5 || usage.find(" " + args[0] + "   ") == std::string_view::npos) {
    std::cerr << usage << bench::settings_usage;
    return 2;
  }
  oc::context ctx(bench::settings_in(args, 2));
  const double scale = std::stod(args[1]);
  if (args[0].starts_with("uneven")) {
    std::cout << run_uneven(ctx, args[0], scale) << '\n';
  } else {
    std::cout << (args[0] == "one-key" ? join_one_key(ctx, scale) : sort_many(ctx, scale)) << '\n';
  }
  bench::report_costs(ctx);
} catch (const std::exception& error) {
  std::cerr << "extreme_tool: " << error.what() << '\n';
  return 1;
}
