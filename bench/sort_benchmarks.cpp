// Google Benchmark suite: the in-memory kernels, the merger, and whole sorts from file to file.
//
//   sort_benchmarks [--size=MIB] [--memory=MIB] [--threads=N] [--dir=PATH] [--benchmark_...]
#include <benchmark/benchmark.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <iostream>
#include <iterator>
#include <outcore/outcore.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "data.hpp"
#include "workloads.hpp"

namespace {

namespace oc = outcore;
using namespace oc::literals;

struct settings {
  std::uint64_t size = 256_MiB;
  oc::context_options options{.memory = 32_MiB};
};

/// Applies `argument` to `chosen`. Returns false if it is not an option of this program.
bool parse(std::string_view argument, settings& chosen) {
  const std::string value(argument.substr(argument.find('=') + 1));
  if (argument.starts_with("--size=")) {
    chosen.size = std::stoul(value) * 1_MiB;
  } else if (argument.starts_with("--memory=")) {
    chosen.options.memory = std::stoul(value) * 1_MiB;
  } else if (argument.starts_with("--threads=")) {
    chosen.options.threads = std::stoul(value);
  } else if (argument.starts_with("--dir=")) {
    chosen.options.temp_dir = value;
  } else {
    return false;
  }
  return true;
}

void report(benchmark::State& state, std::uint64_t records, std::uint64_t bytes) {
  state.SetItemsProcessed(state.iterations() * static_cast<std::int64_t>(records));
  state.SetBytesProcessed(state.iterations() * static_cast<std::int64_t>(bytes));
}

template <class T>
void drain(const oc::stream<T>& records) {
  oc::for_each_batch(records, [](auto batch) { benchmark::DoNotOptimize(batch.data()); });
}

/// The size of a chunk in a budget of 128 MiB.
constexpr std::size_t chunk_bytes = 8_MiB;

template <class T>
std::vector<T> make_chunk(bench::shape shape) {
  std::vector<T> chunk;
  std::ranges::copy(bench::records<T>(shape, bench::count_for<T>(shape, chunk_bytes)),
                    std::back_inserter(chunk));
  return chunk;
}

/// Sorts one chunk on one thread. The time includes the copy that restores the unsorted data.
template <class Workload, class T = typename Workload::record>
void kernel(benchmark::State& state, const Workload& workload, bench::shape shape) {
  const oc::detail::plain_scheme<T> scheme(oc::detail::resolve_order<T>(workload.order));
  const std::vector<T> records = make_chunk<T>(shape);
  std::vector<std::byte> stored(2 * chunk_bytes);
  oc::encoder out(stored);
  for (const T& record : records) {
    if constexpr (oc::fixed_size_record<T>) {
      out.write(record);
    } else {
      scheme.encode(out, record);
    }
  }
  stored.resize(out.size());

  std::vector<std::byte> chunk;
  std::vector<std::byte> spare(stored.size());
  std::vector<std::byte> work(records.size() * scheme.kernel()->traits().work_per_record);
  while (state.KeepRunning()) {
    chunk = stored;
    benchmark::DoNotOptimize(
        scheme.kernel()->sort({chunk, records.size(), spare.data(), work.data()}));
  }
  report(state, records.size(), stored.size());
}

template <class Workload, class T = typename Workload::record>
void standard_sort(benchmark::State& state, const Workload& workload) {
  const std::vector<T> records = make_chunk<T>(bench::shape::uniform);
  std::vector<T> chunk;
  while (state.KeepRunning()) {
    chunk = records;
    std::sort(chunk.begin(), chunk.end(), workload.order);
    benchmark::DoNotOptimize(chunk.data());
  }
  report(state, records.size(), chunk_bytes);
}

/// Merges `ways` runs from temporary space to a consumer that does nothing.
template <class Workload, class T = typename Workload::record>
void merger(benchmark::State& state, const Workload& workload, std::size_t ways,
            const settings& chosen) {
  oc::context ctx(chosen.options);
  const std::uint64_t length = bench::count_for<T>(bench::shape::uniform, chosen.size / ways);
  const auto all = bench::records<T>(bench::shape::uniform, length * ways);

  std::vector<oc::run<T>> runs;
  for (auto first = all.begin(); first != all.end(); first += static_cast<std::int64_t>(length)) {
    const std::ranges::subrange part(first, first + static_cast<std::int64_t>(length));
    runs.push_back(oc::materialize(ctx, oc::sort(ctx, part, workload.order)));
  }

  const oc::kway_merger<T> kway(ctx, oc::page_file::shared(ctx), workload.order);
  while (state.KeepRunning()) {
    drain(kway.merge(runs));
  }
  report(state, length * ways, chosen.size);
}

template <class Workload, class T = typename Workload::record>
void whole_sort(benchmark::State& state, const Workload& workload, const settings& chosen) {
  oc::context ctx(chosen.options);
  const std::string input =
      ctx.options().temp_dir / ("outcore-bench-" + std::to_string(::getpid()));
  const std::string output = input + "-sorted";
  const std::uint64_t count = bench::count_for<T>(bench::shape::uniform, chosen.size);
  Workload::write(ctx, bench::records<T>(bench::shape::uniform, count), input);

  while (state.KeepRunning()) {
    workload.sort(ctx, input, output);
    state.PauseTiming();
    std::filesystem::remove(output);
    state.ResumeTiming();
  }
  std::filesystem::remove(input);
  report(state, count, chosen.size);
  state.counters["peak_MiB"] = static_cast<double>(ctx.stats().peak_memory) / double{1_MiB};
}

template <class Function>
void add(const std::string& name, const Function& function) {
  benchmark::RegisterBenchmark(name.c_str(), function)
      ->UseRealTime()
      ->Unit(benchmark::kMillisecond);
}

template <class Workload>
void add_workload(const Workload& workload, const settings& chosen) {
  const std::string name(workload.name);
  for (const std::string_view shape_name : bench::shape_names) {
    const bench::shape shape = bench::parse_shape(shape_name);
    if (Workload::is_text || shape < bench::shape::urls) {
      add("kernel/" + name + "/" + std::string(shape_name),
          [=](benchmark::State& state) { kernel(state, workload, shape); });
    }
  }
  add("kernel/" + name + "/std::sort",
      [=](benchmark::State& state) { standard_sort(state, workload); });

  for (const std::size_t ways : {2U, 16U, 128U}) {
    add("merger/" + name + "/" + std::to_string(ways),
        [=](benchmark::State& state) { merger(state, workload, ways, chosen); });
  }
  add("whole/" + name, [=](benchmark::State& state) { whole_sort(state, workload, chosen); });
}

}  // namespace

int main(int argc, char** argv) try {
  benchmark::Initialize(&argc, argv);
  settings chosen;
  for (int index = 1; index < argc; ++index) {
    if (!parse(argv[index], chosen) || chosen.size == 0) {
      std::cerr << "usage: sort_benchmarks [--size=MIB] [--memory=MIB] [--threads=N] [--dir=PATH] "
                   "[--benchmark_filter=REGEX]\n";
      return 2;
    }
  }

  bench::for_each_workload([&](const auto& workload) { add_workload(workload, chosen); });
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
} catch (const std::exception& error) {
  std::cerr << "sort_benchmarks: " << error.what() << '\n';
  return 1;
}
