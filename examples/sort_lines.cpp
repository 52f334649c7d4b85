// Sorts the lines of a text file by their bytes, as `LC_ALL=C sort` does, in 128 MiB of memory.
//
//   sort_lines [INPUT [OUTPUT]]
//
// INPUT and OUTPUT default to standard input and standard output, and may be the same file.
#include <iostream>
#include <outcore/outcore.hpp>

namespace oc = outcore;
using namespace oc::literals;

int main(int argc, char** argv) try {
  if (argc > 3) {
    std::cerr << "usage: sort_lines [INPUT [OUTPUT]]\n";
    return 2;
  }
  const char* const input = argc > 1 ? argv[1] : oc::standard_input;
  const char* const output = argc > 2 ? argv[2] : oc::standard_output;

  oc::context ctx({.memory = 128_MiB});
  oc::write_lines(ctx, oc::sort(ctx, oc::read_lines(ctx, input)), output);
} catch (const std::exception& error) {
  std::cerr << "sort_lines: " << error.what() << '\n';
  return 1;
}
