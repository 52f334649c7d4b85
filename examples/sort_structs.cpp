// Sorts a file of structs in 16 MiB of memory: by customer, and then by descending amount.
//
//   sort_structs orders.bin sorted.bin
//
// If the input does not exist, four million orders (64 MB) are made up and written there.
#include <cstdint>
#include <filesystem>
#include <iostream>
#include <outcore/outcore.hpp>
#include <random>
#include <ranges>

namespace oc = outcore;
using namespace oc::literals;

struct Order {
  std::uint64_t customer;
  double amount;
};

int main(int argc, char** argv) try {
  if (argc != 3) {
    std::cerr << "usage: sort_structs INPUT OUTPUT\n";
    return 2;
  }
  oc::context ctx({.memory = 16_MiB});

  if (!std::filesystem::exists(argv[1])) {
    std::mt19937_64 random(1);
    const auto make_order = [&](int) {
      return Order{random() % 100'000, static_cast<double>(random() % 50'000) / 100};
    };
    oc::write_raw(ctx, std::views::iota(0, 4'000'000) | std::views::transform(make_order), argv[1]);
    std::cout << "made up the orders in " << argv[1] << '\n';
  }

  const auto orders = oc::read_raw<Order>(ctx, argv[1]);
  const auto sorted = oc::sort(ctx, orders, oc::by(&Order::customer, oc::desc(&Order::amount)));
  const std::uint64_t count = oc::write_raw(ctx, sorted, argv[2]);

  std::cout << "sorted " << count << " orders by way of " << ctx.stats().runs << " runs\n";
} catch (const std::exception& error) {
  std::cerr << "sort_structs: " << error.what() << '\n';
  return 1;
}
