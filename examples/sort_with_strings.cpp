// Sorts records that hold strings, pushed one at a time, in 4 MiB of memory.
#include <array>
#include <cstdint>
#include <iostream>
#include <outcore/outcore.hpp>
#include <random>
#include <ranges>
#include <string>

namespace oc = outcore;
using namespace oc::literals;

struct Product {
  std::string category;
  std::string name;
  std::uint32_t sold = 0;
};

int main() try {
  oc::context ctx({.memory = 4_MiB});
  auto sorter = oc::make_sorter<Product>(ctx, oc::by(&Product::category, oc::desc(&Product::sold)));

  const std::array categories{"tools", "books", "garden", "music"};
  std::mt19937 random(1);
  for (int number = 0; number < 1'000'000; ++number) {
    sorter.push({categories[random() % categories.size()], "item " + std::to_string(number),
                 static_cast<std::uint32_t>(random() % 1'000'000)});
  }

  for (const Product& product : sorter.finish() | std::views::take(5)) {
    std::cout << product.category << ": " << product.name << " sold " << product.sold << '\n';
  }
  std::cout << "the first 5 of a million, from " << ctx.stats().runs << " runs\n";
} catch (const std::exception& error) {
  std::cerr << "sort_with_strings: " << error.what() << '\n';
  return 1;
}
