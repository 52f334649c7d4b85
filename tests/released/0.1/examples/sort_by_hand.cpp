// The textbook's external merge sort, assembled from its parts: 1,000 pages in 10 buffers of 8 KiB.
#include <cstdint>
#include <iostream>
#include <outcore/outcore.hpp>
#include <random>
#include <utility>
#include <vector>

namespace oc = outcore;
using namespace oc::literals;

int main() try {
  oc::context ctx({.memory = 10 * 8_KiB, .page_size = 8_KiB, .threads = 1});
  const oc::page_file pages(ctx);

  // Pass 0 sorts ten pages at a time.
  oc::run_generator<std::uint64_t> generator(ctx, pages);
  std::mt19937_64 random(1);
  for (std::size_t count = 0; count < 1000 * 8_KiB / sizeof(std::uint64_t); ++count) {
    generator.push(random());
  }
  std::vector<oc::run<std::uint64_t>> runs = generator.finish();
  std::cout << "pass 0: " << runs.size() << " runs\n";

  // Each later pass merges nine runs at a time. The tenth buffer holds the output.
  const oc::kway_merger<std::uint64_t> merger(ctx, pages);
  for (int pass = 1; runs.size() > 1; ++pass) {
    runs = merger.merge_pass(std::move(runs));
    std::cout << "pass " << pass << ": " << runs.size() << " run(s)\n";
  }

  const oc::statistics stats = ctx.stats();
  std::cout << stats.pages_written << " pages written and " << stats.pages_read
            << " read, in a file of " << pages.pages() << '\n';
  std::cout << "the last run has " << runs.front().size() << " keys, from " << *runs.front().begin()
            << " up\n";
} catch (const std::exception& error) {
  std::cerr << "sort_by_hand: " << error.what() << '\n';
  return 1;
}
