// Runs the three joins on one data set that is several times the budget, and prints what each cost.
#include <chrono>
#include <cstdint>
#include <iomanip>
#include <iostream>
#include <outcore/outcore.hpp>
#include <ranges>

namespace oc = outcore;
using namespace oc::literals;

namespace {

struct Customer {
  std::uint32_t id;
  std::uint32_t region;
};

struct Order {
  std::uint32_t customer;
  std::uint32_t amount;
};

template <class Join>
void measure(const char* name, const Join& join) {
  oc::context ctx({.memory = 32 * 8_KiB, .page_size = 8_KiB});

  // The inputs are stored as runs in temporary space, so that reading them shows in the counters
  // too.
  const auto customers = oc::materialize(
      ctx, std::views::iota(0U, 50'000U) |
               std::views::transform([](std::uint32_t id) { return Customer{id, id % 7}; }));
  const auto orders = oc::materialize(
      ctx, std::views::iota(0U, 100'000U) | std::views::transform([](std::uint32_t number) {
             return Order{number * 7919 % 50'000, number % 100};
           }));
  const std::uint64_t input_pages = ctx.stats().pages_written;

  const auto start = std::chrono::steady_clock::now();
  std::uint64_t rows = 0;
  std::uint64_t total = 0;
  for (const auto& [order, customer] :
       join(ctx, orders, customers, oc::on(&Order::customer, &Customer::id))) {
    ++rows;
    total += order.amount;
  }
  const std::chrono::duration<double, std::milli> elapsed =
      std::chrono::steady_clock::now() - start;

  std::cout << std::setw(18) << name << ": " << rows << " rows, total " << total << " in "
            << std::fixed << std::setprecision(1) << std::setw(7) << elapsed.count() << " ms; of "
            << input_pages << " pages, read " << ctx.stats().pages_read << " and wrote "
            << ctx.stats().pages_written - input_pages << '\n';
}

}  // namespace

int main() try {
  measure("grace hash", [](auto&&... arguments) { return oc::grace_hash_join(arguments...); });
  measure("sort-merge", [](auto&&... arguments) { return oc::sort_merge_join(arguments...); });
  measure("block nested loop",
          [](auto&&... arguments) { return oc::block_nested_loop_join(arguments...); });
} catch (const std::exception& error) {
  std::cerr << "compare_joins: " << error.what() << '\n';
  return 1;
}
