// Generates and runs the workloads of the interval join, the as-of join and the quantiles.

#include <cmath>
#include <cstdint>
#include <iostream>
#include <outcore/group.hpp>
#include <outcore/join.hpp>
#include <ranges>
#include <string>
#include <vector>

#include "data.hpp"
#include "settings.hpp"

namespace {

namespace oc = outcore;
using namespace oc::literals;
using arguments = std::vector<std::string>;

constexpr const char* usage = R"(usage:
  order_tool generate WORKLOAD LEFT RIGHT SCALE
  order_tool text WORKLOAD FILE OUTPUT
  order_tool run WORKLOAD LEFT RIGHT SETTINGS

run prints the number of rows and a sum over them. text writes a file as tab-separated values, for
other programs. The quantiles have no use for RIGHT.

workloads: interval-join as-of-join quantiles-few quantiles-many
)";

struct region {
  std::uint32_t key;
  std::uint32_t start;
  std::uint32_t end;
  std::uint32_t value;
};

struct reading {
  std::uint32_t key;
  std::uint32_t value;
  std::uint64_t time;
};

template <class Make>
void write_made(const std::string& path, double count, std::uint64_t first, const Make& make) {
  oc::context ctx({.memory = 64_MiB, .durable_output = true});
  const auto indexes = std::views::iota(first, first + static_cast<std::uint64_t>(count));
  oc::write_raw(ctx, indexes | std::views::transform(make), path);
}

/// Lengths of up to 100 at a mean distance of 110 give about one match each. One region in 100,000
/// is up to a million long.
void generate_regions(const std::string& path, double count, std::uint64_t first) {
  const auto width = 1 + static_cast<std::uint64_t>(count / 24 * 110);
  write_made(path, count, first, [width](std::uint64_t index) {
    const std::uint64_t random = bench::scramble(2 * index);
    const std::uint64_t start = bench::scramble((2 * index) + 1) % width;
    const std::uint64_t length = 1 + ((random >> 32U) % (index % 100'000 == 0 ? 1'000'000 : 100));
    return region{static_cast<std::uint32_t>(random % 24), static_cast<std::uint32_t>(start),
                  static_cast<std::uint32_t>(start + length),
                  static_cast<std::uint32_t>(index % 100)};
  });
}

void generate_readings(const std::string& path, double count, std::uint64_t first,
                       std::uint64_t keys, unsigned time_bits) {
  write_made(path, count, first, [=](std::uint64_t index) {
    const std::uint64_t random = bench::scramble(2 * index);
    return reading{static_cast<std::uint32_t>(random % keys),
                   static_cast<std::uint32_t>((random >> 32U) % 1'000'000),
                   bench::scramble((2 * index) + 1) >> (64U - time_bits)};
  });
}

void generate(const arguments& args) {
  constexpr std::uint64_t first_right = std::uint64_t{1} << 40U;
  const double scale = std::stod(args[4]);
  if (args[1] == "interval-join") {
    generate_regions(args[2], 2e7 * scale, 0);
    generate_regions(args[3], 2e7 * scale, first_right);
  } else if (args[1] == "as-of-join") {
    generate_readings(args[2], 0x1p26 * scale, 0, 10'000, 56);
    generate_readings(args[3], 0x1p24 * scale, first_right, 10'000, 56);
  } else {
    const double groups = args[1] == "quantiles-few" ? 1000 : std::ceil(0x1p22 * scale);
    generate_readings(args[2], 0x1p26 * scale, 0, static_cast<std::uint64_t>(groups), 20);
  }
}

void write_text(const arguments& args) {
  oc::context ctx({.memory = 64_MiB});
  const auto line = [](auto first, auto... others) {
    return (std::to_string(first) + ... + ('\t' + std::to_string(others)));
  };
  const auto of_region = [&](const region& each) {
    return line(each.key, each.start, each.end, each.value);
  };
  const auto of_reading = [&](const reading& each) {
    return line(each.key, each.value, each.time);
  };
  oc::write_lines(ctx,
                  args[1] == "interval-join"
                      ? oc::transform(ctx, oc::read_raw<region>(ctx, args[2]), of_region)
                      : oc::transform(ctx, oc::read_raw<reading>(ctx, args[2]), of_reading),
                  args[3]);
}

template <class Rows, class Weigh>
void print_totals(const Rows& rows, const Weigh& weigh) {
  std::uint64_t count = 0;
  std::uint64_t sum = 0;
  for (const auto& row : rows) {
    ++count;
    sum += weigh(row);
  }
  std::cout << count << ' ' << sum << '\n';
}

void run(const arguments& args) {
  oc::context ctx(bench::settings_in(args, 4));
  const auto both_values = [](const auto& row) { return row.left.value + row.right.value; };
  if (args[1] == "interval-join") {
    const auto extent = oc::interval(&region::start, &region::end);
    print_totals(
        oc::join(ctx, oc::read_raw<region>(ctx, args[2]), oc::read_raw<region>(ctx, args[3]),
                 oc::on(&region::key, &region::key).overlapping(extent, extent)),
        both_values);
  } else if (args[1] == "as-of-join") {
    print_totals(
        oc::join(ctx, oc::read_raw<reading>(ctx, args[2]), oc::read_raw<reading>(ctx, args[3]),
                 oc::on(&reading::key, &reading::key).as_of(&reading::time, &reading::time)),
        both_values);
  } else {
    print_totals(
        oc::group_by(ctx, oc::read_raw<reading>(ctx, args[2]), &reading::key,
                     oc::agg::median(&reading::value), oc::agg::count_distinct(&reading::time)),
        [](const auto& row) {
          return static_cast<std::uint64_t>(2 * std::get<1>(row)) + std::get<2>(row);
        });
  }
  bench::report_costs(ctx);
}

}  // namespace

int main(int argc, char** argv) try {
  const arguments args(argv + 1, argv + argc);
  const bool is_known =
      args.size() >= 4 && (args[1] == "interval-join" || args[1] == "as-of-join" ||
                           args[1] == "quantiles-few" || args[1] == "quantiles-many");
  if (is_known && args.size() == 5 && args[0] == "generate") {
    generate(args);
  } else if (is_known && args.size() == 4 && args[0] == "text") {
    write_text(args);
  } else if (is_known && args.size() >= 7 && args[0] == "run") {
    run(args);
  } else {
    std::cerr << usage << bench::settings_usage;
    return 2;
  }
} catch (const std::exception& error) {
  std::cerr << "order_tool: " << error.what() << '\n';
  return 1;
}
