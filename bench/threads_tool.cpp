// The jobs of the threads study: a sort, both joins and both group-bys, on three kinds of records.
#include <array>
#include <cstdint>
#include <iostream>
#include <outcore/outcore.hpp>
#include <ranges>
#include <string>
#include <string_view>
#include <vector>

#include "data.hpp"
#include "settings.hpp"

namespace {

namespace oc = outcore;
using namespace oc::literals;
using arguments = std::vector<std::string>;

constexpr std::string_view usage = R"(usage:
  threads_tool generate RECORDS JOB INPUT KEYS SCALE
  threads_tool run RECORDS JOB INPUT KEYS OUTPUT SETTINGS
  threads_tool digest RECORDS OUTPUT

generate writes SCALE times 1 GiB to INPUT, and for a join a quarter as much to KEYS. It prints the
two numbers that run must print, or for a sort those that digest must print.

records: narrow (16 bytes), wide (2 KB), strings (lines of 10 to 89 letters)
jobs:    sort join join-merge group-many group-few
)";

/// Records of `Size` bytes in a raw file. `make` gives different keys for different choices.
template <std::size_t Size>
struct raw_rows {
  struct record {
    std::uint64_t key;
    std::array<std::uint64_t, (Size / 8) - 1> values;
  };

  static constexpr double size = Size;
  static constexpr auto key = [](const record& row) { return row.key; };
  static constexpr auto value = [](const record& row) { return row.values.front(); };
  static constexpr auto order = oc::by(key);

  static record make(std::uint64_t choice) { return {bench::scramble(choice), {choice % 1000}}; }

  static auto read(oc::context& ctx, const std::string& path) {
    return oc::read_raw<record>(ctx, path);
  }

  static void write(oc::context& ctx, auto&& rows, const std::string& path) {
    oc::write_raw(ctx, rows, path);
  }
};

struct text_rows {
  using record = std::string;

  static constexpr double size = 50.5;
  static constexpr auto key = [](const record& line) { return std::string_view(line); };
  static constexpr auto value = [](const record& line) { return std::uint64_t{line.size()}; };
  static constexpr std::less<> order{};

  /// Ten letters hold only 47 bits of the key, so the choice itself ends the line.
  static record make(std::uint64_t choice) {
    std::string line = bench::letters_for(bench::scramble(choice));
    const std::string digits = std::to_string(choice);
    return line.replace(line.size() - digits.size(), digits.size(), digits);
  }

  static auto read(oc::context& ctx, const std::string& path) { return oc::read_lines(ctx, path); }

  static void write(oc::context& ctx, auto&& rows, const std::string& path) {
    oc::write_lines(ctx, rows, path);
  }
};

/// What a job prints: the number of its rows, and the sum of their values.
struct totals {
  std::uint64_t rows = 0;
  std::uint64_t sum = 0;

  void add(std::uint64_t value) {
    ++rows;
    sum += value;
  }

  void print() const { std::cout << rows << ' ' << sum << '\n'; }
};

template <class Rows>
void generate(const arguments& args) {
  const std::string& job = args[2];
  const auto count = static_cast<std::uint64_t>(0x1p30 * std::stod(args[5]) / Rows::size);
  const std::uint64_t choices = job == "group-few" ? 1000 : 1 + (count / 4);
  std::vector<std::uint64_t> seen(choices);
  totals expected;

  const auto next_row = [&](std::uint64_t index) {
    const std::uint64_t choice = job == "sort" ? index : bench::scramble(index) % choices;
    typename Rows::record row = Rows::make(choice);
    if (job.starts_with("group")) {
      // A group adds its count times its sum, which is its value times the square of its count.
      expected.rows += seen[choice] == 0 ? 1U : 0U;
      expected.sum += Rows::value(row) * ((2 * seen[choice]++) + 1);
    } else {
      expected.add((job == "sort" ? 1 : 2) * Rows::value(row));
    }
    return row;
  };
  oc::context ctx({.memory = 64_MiB, .durable_output = true});
  const auto numbers = [](std::uint64_t end) { return std::views::iota(std::uint64_t{0}, end); };
  Rows::write(ctx, numbers(count) | std::views::transform(next_row), args[3]);
  const std::uint64_t keys = job.starts_with("join") ? choices : 0;
  Rows::write(ctx, numbers(keys) | std::views::transform(Rows::make), args[4]);
  expected.print();
}

template <class Rows>
void run(const arguments& args) {
  const std::string& job = args[2];
  oc::context ctx(bench::settings_in(args, 6));
  const auto input = Rows::read(ctx, args[3]);
  totals result;

  if (job == "sort") {
    Rows::write(ctx, oc::sort(ctx, input, Rows::order), args[5]);
  } else if (job.starts_with("join")) {
    const auto keys = Rows::read(ctx, args[4]);
    const auto condition = oc::on(Rows::key, Rows::key);
    for (const auto& [left, right] : job == "join"
                                         ? oc::grace_hash_join(ctx, input, keys, condition)
                                         : oc::sort_merge_join(ctx, input, keys, condition)) {
      result.add(Rows::value(left) + Rows::value(right));
    }
  } else {
    for (const auto& [key, count, sum] :
         oc::group_by(ctx, input, Rows::key, oc::agg::count(), oc::agg::sum(Rows::value))) {
      result.add(count * sum);
    }
  }
  result.print();
  bench::report_costs(ctx);
}

/// Prints the totals of the records that are in order, which should be all of them.
template <class Rows>
void digest(const std::string& path) {
  oc::context ctx({.memory = 64_MiB});
  typename Rows::record previous{};
  totals result;
  for (const auto& row : Rows::read(ctx, path)) {
    if (!(Rows::key(row) < Rows::key(previous))) {
      result.add(Rows::value(row));
    }
    previous = row;
  }
  result.print();
}

/// Returns false if the arguments are not valid.
template <class Rows>
bool run_command(const arguments& args) {
  if (args[0] == "generate" && args.size() == 6) {
    generate<Rows>(args);
  } else if (args[0] == "run" && args.size() >= 9) {
    run<Rows>(args);
  } else if (args[0] == "digest" && args.size() == 3) {
    digest<Rows>(args[2]);
  } else {
    return false;
  }
  return true;
}

}  // namespace

int main(int argc, char** argv) try {
  const arguments args(argv + 1, argv + argc);
  const std::string records = args.size() > 2 ? args[1] : "";
  if (!(records == "narrow" && run_command<raw_rows<16>>(args)) &&
      !(records == "wide" && run_command<raw_rows<2048>>(args)) &&
      !(records == "strings" && run_command<text_rows>(args))) {
    std::cerr << usage << bench::settings_usage;
    return 2;
  }
} catch (const std::exception& error) {
  std::cerr << "threads_tool: " << error.what() << '\n';
  return 1;
}
