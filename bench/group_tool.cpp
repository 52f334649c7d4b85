// Generates and runs the group workloads: a count and a sum for each key of 16-byte rows.

#include <algorithm>
#include <cstdint>
#include <iostream>
#include <outcore/group.hpp>
#include <ranges>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "data.hpp"
#include "settings.hpp"

namespace {

namespace oc = outcore;
using namespace oc::literals;
using arguments = std::vector<std::string>;
using bench::key_value;

constexpr std::string_view usage = R"(usage:
  group_tool generate group-many|group-few FILE SHAPE SCALE
  group_tool group-many|group-few FILE SETTINGS

Both print the number of groups, and the sum over them of count times sum: generate works them out
in arrays. SCALE 1 is 2^26 rows, with keys from 2^24 or from 1,000. group-few fails if it spills.

shapes: uniform sorted reversed equal few-values zipf zipf-ranks small-range
)";

void generate(const arguments& args) {
  const bench::shape shape = bench::parse_shape(args[3]);
  const auto rows = static_cast<std::uint64_t>(0x1p26 * std::stod(args[4]));
  const std::uint64_t groups = args[1] == "group-few" ? 1000 : 1 + (rows / 4);

  std::vector<std::pair<std::uint64_t, std::uint64_t>> totals(groups);
  const auto row = [&](std::uint64_t index) {
    const std::uint64_t group = bench::pick(shape, index, rows, groups);
    ++totals[group].first;
    totals[group].second += index % 100;
    return key_value{bench::key_for(shape, group), index % 100};
  };
  oc::context ctx({.memory = 64_MiB, .durable_output = true});
  oc::write_raw(ctx, std::views::iota(std::uint64_t{0}, rows) | std::views::transform(row),
                args[2]);

  std::uint64_t present = 0;
  std::uint64_t products = 0;
  for (const auto& [count, sum] : totals) {
    present += std::min<std::uint64_t>(count, 1);
    products += count * sum;
  }
  std::cout << present << ' ' << products << '\n';
}

void group(const arguments& args) {
  oc::context ctx(bench::settings_in(args, 2));

  std::uint64_t groups = 0;
  std::uint64_t products = 0;
  for (const auto& [key, count, sum] :
       oc::group_by(ctx, oc::read_raw<key_value>(ctx, args[1]), &key_value::key, oc::agg::count(),
                    oc::agg::sum(&key_value::value))) {
    ++groups;
    products += count * sum;
  }
  if (args[0] == "group-few" && ctx.stats().pages_written > 0) {
    throw std::runtime_error("it spilled");
  }
  std::cout << groups << ' ' << products << '\n';
  bench::report_costs(ctx);
}

}  // namespace

int main(int argc, char** argv) try {
  const arguments args(argv + 1, argv + argc);
  if (args.size() == 5 && args[0] == "generate") {
    generate(args);
  } else if (args.size() >= 5 && (args[0] == "group-many" || args[0] == "group-few")) {
    group(args);
  } else {
    std::cerr << usage << bench::settings_usage;
    return 2;
  }
} catch (const std::exception& error) {
  std::cerr << "group_tool: " << error.what() << '\n';
  return 1;
}
