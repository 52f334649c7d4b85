// Generates, sorts and checks the files of the sort workloads.
#include <algorithm>
#include <chrono>
#include <cstdint>
#include <functional>
#include <iostream>
#include <optional>
#include <outcore/outcore.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "data.hpp"
#include "settings.hpp"
#include "workloads.hpp"

namespace {

namespace oc = outcore;
using namespace oc::literals;
using arguments = std::vector<std::string>;

constexpr std::string_view usage = R"(usage:
  sort_tool generate WORKLOAD FILE SHAPE SCALE
  sort_tool sort|shuffle WORKLOAD INPUT OUTPUT SETTINGS
  sort_tool std-sort WORKLOAD INPUT OUTPUT
  sort_tool digest WORKLOAD FILE

generate writes SCALE times the workload's standard size. digest prints the number of records, a
hash of them that ignores their order, and whether they are sorted. std-sort prints the seconds
that std::sort took, without the reading and the writing.

workloads: sort-u64 sort-kv sort-kv-lambda sort-100 sort-lines
shapes:    uniform sorted reversed equal few-values zipf zipf-ranks small-range
           urls logs (lines only)
)";

// The sort orders are defined again here, so that the check does not depend on the library's
// comparisons.
bool is_before(std::uint64_t left, std::uint64_t right) {
  return left < right;
}

bool is_before(const std::string& left, const std::string& right) {
  return left < right;
}

template <class Record>
bool is_before(const Record& left, const Record& right) {
  return left.key < right.key;
}

template <class Record>
std::uint64_t hash_of(const Record& record) {
  if constexpr (std::is_same_v<Record, std::string>) {
    return std::hash<std::string>{}(record);
  } else {
    return std::hash<std::string_view>{}({reinterpret_cast<const char*>(&record), sizeof record});
  }
}

template <class Workload>
void digest(const std::string& path) {
  oc::context ctx({.memory = 64_MiB});
  std::optional<typename Workload::record> previous;
  std::uint64_t count = 0;
  std::uint64_t hash = 0;
  bool sorted = true;

  for (const auto& record : Workload::read(ctx, path)) {
    sorted = sorted && !(previous && is_before(record, *previous));
    previous = record;
    hash += hash_of(record);
    ++count;
  }
  std::cout << count << ' ' << hash << (sorted ? " sorted\n" : " unsorted\n");
}

template <class Workload>
void sort_in_memory(const std::string& input, const std::string& output) {
  oc::context ctx({.memory = 64_MiB});
  std::vector<typename Workload::record> records;
  std::ranges::copy(Workload::read(ctx, input), std::back_inserter(records));

  const auto start = std::chrono::steady_clock::now();
  std::sort(records.begin(), records.end(),
            [](const auto& left, const auto& right) { return is_before(left, right); });
  const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;

  Workload::write(ctx, records, output);
  std::cout << time.count() << '\n';
}

/// Runs the command that `args` gives. Returns false if the arguments are not valid.
template <class Workload>
bool run_command(const Workload& workload, const arguments& args) {
  using record = typename Workload::record;

  if (args[0] == "generate" && args.size() == 5) {
    const bench::shape shape = bench::parse_shape(args[3]);
    const double bytes = static_cast<double>(workload.bytes) * std::stod(args[4]);
    const std::uint64_t count = bench::count_for<record>(shape, static_cast<std::uint64_t>(bytes));
    oc::context ctx({.memory = 64_MiB, .durable_output = true});
    Workload::write(ctx, bench::records<record>(shape, count), args[2]);
  } else if (args[0] == "sort" && args.size() >= 7) {
    oc::context ctx(bench::settings_in(args, 4));
    workload.sort(ctx, args[2], args[3]);
    bench::report_costs(ctx);
  } else if (args[0] == "shuffle" && args.size() >= 7) {
    oc::context ctx(bench::settings_in(args, 4));
    Workload::write(ctx, oc::shuffle(ctx, Workload::read(ctx, args[2]), 1), args[3]);
    bench::report_costs(ctx);
  } else if (args[0] == "std-sort" && args.size() == 4) {
    sort_in_memory<Workload>(args[2], args[3]);
  } else if (args[0] == "digest" && args.size() == 3) {
    digest<Workload>(args[2]);
  } else {
    return false;
  }
  return true;
}

}  // namespace

int main(int argc, char** argv) try {
  const arguments args(argv + 1, argv + argc);
  bool understood = false;
  bench::for_each_workload([&](const auto& workload) {
    if (args.size() >= 2 && args[1] == workload.name) {
      understood = run_command(workload, args);
    }
  });

  if (!understood) {
    std::cerr << usage << bench::settings_usage;
    return 2;
  }
} catch (const std::exception& error) {
  std::cerr << "sort_tool: " << error.what() << '\n';
  return 1;
}
