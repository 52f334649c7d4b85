// Prints the overlapping regions of two BED files of any size, in any order.
//
//   bed_overlaps A.bed B.bed
//
// Each output line is a line of A, a tab, and a line of B whose region overlaps it.
#include <cstdint>
#include <iostream>
#include <outcore/join.hpp>
#include <sstream>
#include <stdexcept>
#include <string>

namespace oc = outcore;
using namespace oc::literals;

// BED's regions are half-open, as outcore's intervals are.
struct Region {
  std::string chromosome;
  std::int64_t start = 0;
  std::int64_t end = 0;
  std::string line;
};

static bool has_region(const std::pair<std::uint64_t, std::string>& numbered) {
  const std::string& line = numbered.second;
  return line.find_first_not_of(" \t") != std::string::npos && !line.starts_with('#') &&
         !line.starts_with("track") && !line.starts_with("browser");
}

static oc::stream<Region> read_bed(oc::context& ctx, const std::string& path) {
  const auto lines = oc::enumerate(ctx, oc::read_lines(ctx, path, {.strip_carriage_return = true}));
  return oc::transform(ctx, oc::filter(ctx, lines, has_region), [path](const auto& numbered) {
    Region region{.chromosome = {}, .line = numbered.second};
    if (!(std::istringstream(region.line) >> region.chromosome >> region.start >> region.end)) {
      throw std::runtime_error(path + ", line " + std::to_string(numbered.first + 1) +
                               ": expected a chromosome, a start and an end");
    }
    return region;
  });
}

int main(int argc, char** argv) try {
  if (argc != 3) {
    std::cerr << "usage: bed_overlaps A.bed B.bed\n";
    return 2;
  }
  oc::context ctx({.memory = 256_MiB});
  const auto extent = oc::interval(&Region::start, &Region::end);
  const auto overlap = oc::on(&Region::chromosome, &Region::chromosome).overlapping(extent, extent);

  const auto pairs = oc::join(ctx, read_bed(ctx, argv[1]), read_bed(ctx, argv[2]), overlap);
  const auto as_line = [](const auto& pair) { return pair.left.line + '\t' + pair.right.line; };
  oc::write_lines(ctx, oc::transform(ctx, pairs, as_line), oc::standard_output);
} catch (const std::exception& error) {
  std::cerr << "bed_overlaps: " << error.what() << '\n';
  return 1;
}
