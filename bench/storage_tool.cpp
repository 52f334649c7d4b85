// Runs the storage workloads: a vector and a B+ tree that are eight times the budget.

#include <cstdint>
#include <filesystem>
#include <iostream>
#include <numeric>
#include <outcore/storage.hpp>
#include <ranges>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "storage_jobs.hpp"

namespace {

namespace oc = outcore;
using namespace oc::literals;
using tree = oc::btree<std::uint64_t, std::uint64_t>;

constexpr std::string_view usage = R"(usage:
  storage_tool JOB SCALE MEMORY_MIB DIR THREADS [direct]

jobs: vector-fill vector-scan vector-iterate btree-load btree-find btree-find-each

Each makes its structure in DIR, reads it, and times the part that it is named for.
)";

void run_vector(oc::context& ctx, std::uint64_t size, const std::string& job) {
  const bench::stopwatch filling;
  oc::vector<std::uint64_t> numbers(ctx);
  for (std::uint64_t index = 0; index < size; ++index) {
    numbers.push_back(bench::number_at(index));
  }
  const double fill_seconds = filling.seconds();

  const bench::stopwatch scanning;
  std::uint64_t sum = 0;
  if (job == "vector-iterate") {
    sum = std::accumulate(numbers.cbegin(), numbers.cend(), sum);
  } else {
    oc::for_each_batch(numbers, [&](std::span<const std::uint64_t> batch) {
      sum = std::accumulate(batch.begin(), batch.end(), sum);
    });
  }
  bench::report(numbers.size(), sum, job == "vector-fill" ? fill_seconds : scanning.seconds());
}

void run_tree(oc::context& ctx, std::uint64_t size, const std::string& job) {
  const std::filesystem::path path = ctx.options().temp_dir / "output";
  const bench::stopwatch loading;
  {
    oc::store file(ctx, path);
    tree(file, "tree")
        .bulk_load(std::views::iota(std::uint64_t{0}, size) |
                   std::views::transform([](std::uint64_t index) {
                     return std::pair(bench::number_at(index), bench::number_at(index) + 1);
                   }));
    file.commit();
  }
  const double load_seconds = loading.seconds();

  const bench::stopwatch searching;
  const tree loaded(oc::store(ctx, path, {.mode = oc::open_mode::read_only}), "tree");
  std::uint64_t sum = 0;
  bench::random_keys keys(size);
  auto wanted = std::views::iota(std::uint64_t{0}, keys.count()) |
                std::views::transform([&](std::uint64_t /*count*/) { return keys.next(); });
  if (job == "btree-find") {
    for (const std::uint64_t key : wanted) {
      sum += loaded.find(key).value();
    }
  } else {
    loaded.find_each(wanted, [&](auto /*key*/, const auto& found) { sum += found.value(); });
  }
  bench::report(keys.count(), sum, job == "btree-load" ? load_seconds : searching.seconds());
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> args(argv + 1, argv + argc);
  const std::string job = args.size() == 5 || args.size() == 6 ? args[0] : "";
  const bool is_vector = job == "vector-fill" || job == "vector-scan" || job == "vector-iterate";
  if (!is_vector && job != "btree-load" && job != "btree-find" && job != "btree-find-each") {
    std::cerr << usage;
    return 2;
  }

  oc::context ctx({.memory = std::stoul(args[2]) * 1_MiB,
                   .threads = std::stoul(args[4]),
                   .temp_dir = args[3],
                   .direct_io = args.size() == 6});
  if (is_vector) {
    run_vector(ctx, bench::vector_size(args[1]), job);
  } else {
    run_tree(ctx, bench::tree_size(args[1]), job);
  }
} catch (const std::exception& error) {
  std::cerr << "storage_tool: " << error.what() << '\n';
  return 1;
}
