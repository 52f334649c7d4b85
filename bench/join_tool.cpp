// Generates and runs the join workload: unique keys against four times as many foreign keys.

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
using bench::key_value;

constexpr std::string_view usage = R"(usage:
  join_tool generate KEYS_FILE FOREIGN_FILE SHAPE SCALE
  join_tool hash|merge KEYS_FILE FOREIGN_FILE SETTINGS

Both print the number of rows of the join and the sum of all their values: generate works them out
without joining. SCALE 1 is 2^24 keys and 2^26 foreign keys.

shapes of the foreign keys: uniform sorted reversed equal few-values zipf zipf-ranks small-range
)";

void generate(const arguments& args) {
  const bench::shape shape = bench::parse_shape(args[3]);
  const auto keys = static_cast<std::uint64_t>(0x1p24 * std::stod(args[4]));

  const auto unique = [&](std::uint64_t index) {
    return key_value{bench::key_for(shape, index), index % 1000};
  };
  std::uint64_t sum = 0;
  const auto foreign = [&](std::uint64_t index) {
    const key_value target = unique(bench::pick(shape, index, 4 * keys, keys));
    sum += target.value + (index % 777);
    return key_value{target.key, index % 777};
  };

  oc::context ctx({.memory = 64_MiB, .durable_output = true});
  const auto numbers = [](std::uint64_t count) {
    return std::views::iota(std::uint64_t{0}, count);
  };
  oc::write_raw(ctx, numbers(keys) | std::views::transform(unique), args[1]);
  oc::write_raw(ctx, numbers(4 * keys) | std::views::transform(foreign), args[2]);
  std::cout << 4 * keys << ' ' << sum << '\n';
}

void join(const arguments& args) {
  oc::context ctx(bench::settings_in(args, 3));
  const auto keys = oc::read_raw<key_value>(ctx, args[1]);
  const auto foreign = oc::read_raw<key_value>(ctx, args[2]);
  const auto condition = oc::on(&key_value::key, &key_value::key);

  std::uint64_t rows = 0;
  std::uint64_t sum = 0;
  for (const auto& [left, right] : args[0] == "hash"
                                       ? oc::grace_hash_join(ctx, foreign, keys, condition)
                                       : oc::sort_merge_join(ctx, foreign, keys, condition)) {
    ++rows;
    sum += left.value + right.value;
  }
  std::cout << rows << ' ' << sum << '\n';
  bench::report_costs(ctx);
}

}  // namespace

int main(int argc, char** argv) try {
  const arguments args(argv + 1, argv + argc);
  if (args.size() == 5 && args[0] == "generate") {
    generate(args);
  } else if (args.size() >= 6 && (args[0] == "hash" || args[0] == "merge")) {
    join(args);
  } else {
    std::cerr << usage << bench::settings_usage;
    return 2;
  }
} catch (const std::exception& error) {
  std::cerr << "join_tool: " << error.what() << '\n';
  return 1;
}
