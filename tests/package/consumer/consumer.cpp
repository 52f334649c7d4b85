// Exits with 0 if a sort that spills gives the right answer.
#include <algorithm>
#include <exception>
#include <iostream>
#include <outcore/sort.hpp>
#include <ranges>

int main() try {
  outcore::context ctx({.memory = outcore::minimum_memory});
  const auto numbers = std::views::iota(0, 100'000);
  const bool correct =
      std::ranges::equal(outcore::sort(ctx, numbers | std::views::reverse), numbers);
  return correct && ctx.stats().runs > 1 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
