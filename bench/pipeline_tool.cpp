// Runs operators together in one budget, so that the peak of the whole process can be measured.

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
using bench::key_value;

constexpr std::string_view usage = R"(usage:
  pipeline_tool generate FILE SCALE
  pipeline_tool JOB FILE SETTINGS

A job prints a hash of its result, which must not depend on the budget. SCALE 1 is 2^26 rows of 16
bytes, with keys from 2^24.

jobs: chain       read, filter, join, join, group, filter, sort, take, write
      half-read   a sort is left half read while another runs
      sort-sort   the output of one sort feeds the next
      in-turn     two sorters are filled in turn, and read in turn
      nested      a group-by is started inside a loop over a sort
)";

using rows = oc::stream<key_value>;
constexpr auto by_key = oc::by(&key_value::key, &key_value::value);
constexpr auto by_value = oc::by(&key_value::value, &key_value::key);

/// A hash of a sequence of values, which depends on their order.
struct digest {
  std::uint64_t state = 0;

  void add(std::uint64_t word) { state = bench::scramble(state ^ word); }
  void add(const key_value& row) { add(row.key + bench::scramble(row.value)); }

  void add_all(const rows& all) {
    for (const key_value& row : all) {
      add(row);
    }
  }
};

auto numbers(std::uint64_t count) {
  return std::views::iota(std::uint64_t{0}, count);
}

/// The job "chain", which joins three tables: each fact refers to a link, and each link to a name.
void chain(oc::context& ctx, const rows& facts, digest& result) {
  const std::uint64_t keys = facts.size_hint().value_or(0) / 4;
  const auto links = numbers(keys) | std::views::transform([keys](std::uint64_t key) {
                       return key_value{key, bench::scramble(key) % (1 + (keys / 4))};
                     });
  using name = std::pair<std::uint64_t, std::string>;
  const auto names = numbers(keys / 4) | std::views::transform([](std::uint64_t key) {
                       return name(key, bench::letters_for(bench::scramble(key)));
                     });

  auto wanted = facts | std::views::filter([](const key_value& row) { return row.value % 4 != 0; });
  auto linked = oc::join(ctx, wanted, links, oc::on(&key_value::key, &key_value::key));
  const auto target = [](const oc::joined<key_value, key_value>& row) { return row.right.value; };
  auto named = oc::join(ctx, linked, names, oc::on(target, &name::first));

  const auto text = [](const auto& row) -> const std::string& { return row.right.second; };
  const auto count = [](const auto& row) { return std::get<1>(row); };
  auto frequent = oc::group_by(ctx, named, text, oc::agg::count()) |
                  std::views::filter([&](const auto& row) { return count(row) > 3; });
  auto lines = oc::stable_sort(ctx, frequent, oc::by(oc::desc(count))) |
               std::views::take(keys / 8) |
               std::views::transform([](const auto& row) { return std::get<0>(row); });

  const std::filesystem::path output = ctx.options().temp_dir / "output";
  oc::write_lines(ctx, lines, output);
  for (const std::string& line : oc::read_lines(ctx, output)) {
    result.add(std::hash<std::string>{}(line));
  }
}

void with_pauses(oc::context& ctx, const rows& facts, bool groups, digest& result) {
  const std::uint64_t pause = 1 + (facts.size_hint().value_or(0) / (groups ? 3 : 2));
  std::uint64_t index = 0;
  for (const key_value& row : oc::sort(ctx, facts, by_key)) {
    if (++index % pause == 0 && groups) {
      for (const auto& [key, count] : oc::group_by(ctx, facts, &key_value::key, oc::agg::count())) {
        result.add({key, count});
      }
    } else if (index % pause == 0) {
      result.add_all(oc::sort(ctx, facts, by_value));
    }
    result.add(row);
  }
}

void in_turn(oc::context& ctx, const rows& facts, digest& result) {
  auto first = oc::make_sorter<key_value>(ctx, by_key);
  auto second = oc::make_sorter<key_value>(ctx, by_value);
  for (const key_value& row : facts) {
    first.push(row);
    second.push(row);
  }
  auto other = second.finish().begin();
  for (const key_value& row : first.finish()) {
    result.add(row);
    result.add(*other);
    ++other;
  }
}

/// Runs the job that `args[0]` names. Returns false if there is no such job.
bool run_job(const std::vector<std::string>& args) {
  oc::context ctx(bench::settings_in(args, 2));
  const rows facts = oc::read_raw<key_value>(ctx, args[1]);
  digest result;

  if (args[0] == "chain") {
    chain(ctx, facts, result);
  } else if (args[0] == "half-read" || args[0] == "nested") {
    with_pauses(ctx, facts, args[0] == "nested", result);
  } else if (args[0] == "sort-sort") {
    result.add_all(oc::sort(ctx, oc::sort(ctx, facts, by_key), by_value));
  } else if (args[0] == "in-turn") {
    in_turn(ctx, facts, result);
  } else {
    return false;
  }
  std::cout << result.state << '\n';
  return true;
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> args(argv + 1, argv + argc);
  if (args.size() == 3 && args[0] == "generate") {
    const auto count = static_cast<std::uint64_t>(0x1p26 * std::stod(args[2]));
    const auto row = [count](std::uint64_t index) {
      return key_value{bench::scramble(index) % (1 + (count / 4)), index % 1009};
    };
    oc::context ctx({.memory = 64_MiB, .durable_output = true});
    oc::write_raw(ctx, numbers(count) | std::views::transform(row), args[1]);
  } else if (args.size() < 5 || !run_job(args)) {
    std::cerr << usage << bench::settings_usage;
    return 2;
  }
} catch (const std::exception& error) {
  std::cerr << "pipeline_tool: " << error.what() << '\n';
  return 1;
}
