// Generates a file many times the memory budget, sorts it, verifies the result and cleans up.
//
//   demo [DATA_MIB [MEMORY_MIB]]      1024 and 32 by default
#include <unistd.h>

#include <atomic>
#include <charconv>
#include <chrono>
#include <csignal>
#include <cstdint>
#include <filesystem>
#include <iomanip>
#include <iostream>
#include <outcore/outcore.hpp>
#include <random>
#include <ranges>
#include <stdexcept>
#include <string>
#include <string_view>

#include "peak_memory.hpp"
#include "progress_bar.hpp"

namespace oc = outcore;
using namespace oc::literals;

namespace {

struct Record {
  std::uint64_t key;
  std::uint64_t value;
};

/// A hash of one record. Its sum over a file depends on every record, but not on their order.
std::uint64_t fingerprint(const Record& record) {
  return record.key * ((2 * record.value) + 1);
}

/// A path in the temporary directory whose file is removed however the demo ends.
struct scratch_file {
  explicit scratch_file(const oc::context& ctx)
      : path(ctx.options().temp_dir / ("outcore-demo-" + std::to_string(std::random_device()()))) {}
  scratch_file(const scratch_file&) = delete;
  scratch_file& operator=(const scratch_file&) = delete;
  ~scratch_file() { ::unlink(path.c_str()); }

  std::filesystem::path path;
};

std::atomic<bool> interrupted{false};

struct interruption {
  static bool stop_requested() noexcept { return interrupted; }
};

/// Returns the sum of the records' fingerprints.
std::uint64_t generate(oc::context& ctx, const scratch_file& file, std::uint64_t count,
                       const progress_function& show) {
  std::mt19937_64 random(1);
  std::uint64_t sum = 0;
  const auto make_record = [&](std::uint64_t index) {
    if (index % 65536 == 0 || index + 1 == count) {
      show("generating", index + 1, count);
    }
    const Record record{random(), index};
    sum += fingerprint(record);
    return record;
  };
  oc::write_raw(ctx, std::views::iota(std::uint64_t{0}, count) | std::views::transform(make_record),
                file.path);
  return sum;
}

void verify(oc::context& ctx, const scratch_file& file, std::uint64_t count, std::uint64_t sum) {
  std::uint64_t previous = 0;
  for (const Record& record : oc::read_raw<Record>(ctx, file.path)) {
    if (record.key < std::exchange(previous, record.key)) {
      throw std::runtime_error("the output is out of order");
    }
    sum -= fingerprint(record);
    --count;
  }
  if (count != 0 || sum != 0) {
    throw std::runtime_error("the output does not hold the records of the input");
  }
}

void run_demo(std::size_t data, std::size_t memory) {
  progress_bar bar;
  const progress_function show = [&](std::string_view label, std::uint64_t done,
                                     std::uint64_t total) { bar.show(label, done, total); };

  bool verifying = false;
  const auto on_progress = [&](const oc::progress& state) {
    if (verifying || state.phase != oc::phase::reading) {
      show(verifying ? "verifying" : to_string(state.phase), state.done, state.total.value_or(0));
    }
  };
  oc::context ctx({.memory = memory, .on_progress = on_progress, .stop_token = interruption{}});

  const std::uint64_t count = data / sizeof(Record);
  std::cout << "Sorting " << data / 1_MiB << " MiB (" << count << " records of 16 bytes) in "
            << memory / 1_MiB << " MiB of memory, on " << ctx.threads() << " thread(s), in "
            << ctx.options().temp_dir.string() << "\n\n";

  const scratch_file input(ctx);
  const scratch_file output(ctx);
  const std::uint64_t sum = generate(ctx, input, count, show);

  const auto start = std::chrono::steady_clock::now();
  oc::write_raw(ctx, oc::sort(ctx, oc::read_raw<Record>(ctx, input.path), oc::by(&Record::key)),
                output.path);
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;

  verifying = true;
  verify(ctx, output, count, sum);
  bar.finish();

  const oc::statistics stats = ctx.stats();
  std::cout << std::fixed << std::setprecision(1) << "\nVerified: in order, and nothing lost.\n"
            << "  time         " << elapsed.count() << " s, " << in_mib(data) / elapsed.count()
            << " MiB/s\n"
            << "  peak memory  " << in_mib(stats.peak_memory) << " MiB of the budget, "
            << in_mib(peak_resident_bytes()) << " MiB for the whole process\n"
            << "  spilled      " << stats.runs << " runs, merged in " << stats.merge_passes
            << " pass(es)\n";
}

/// Converts a number of MiB to bytes. Returns 0 if `text` is not a number.
std::size_t parse_mib(std::string_view text) {
  std::uint32_t count = 0;
  const char* const end = std::from_chars(text.begin(), text.end(), count).ptr;
  return end == text.end() ? count * 1_MiB : 0;
}

}  // namespace

int main(int argc, char** argv) try {
  const std::size_t data = argc > 1 ? parse_mib(argv[1]) : 1_GiB;
  const std::size_t memory = argc > 2 ? parse_mib(argv[2]) : 32_MiB;
  if (argc > 3 || data == 0 || memory == 0) {
    std::cerr << "usage: demo [DATA_MIB [MEMORY_MIB]]\n";
    return 2;
  }

  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGPIPE}) {
    static_cast<void>(std::signal(signal, [](int) { interrupted = true; }));
  }
  run_demo(data, memory);
} catch (const std::exception& error) {
  std::cerr << "demo: " << error.what() << '\n';
  return 1;
}
