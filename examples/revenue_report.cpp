// The ten customers who spent most: two joins, a group-by and a top-k, all in one budget.
//
//   revenue_report [MEMORY_MIB]
#include <cstdint>
#include <iostream>
#include <outcore/outcore.hpp>
#include <random>
#include <ranges>
#include <string>

namespace oc = outcore;
using namespace oc::literals;

struct Order {
  std::uint64_t customer;
  std::uint64_t item;
  std::uint64_t quantity;
};

struct Item {
  std::uint64_t id;
  std::uint64_t cents;
};

struct Customer {
  std::uint64_t id = 0;
  std::string name;
};

// Stands in for a file: `count` records, each made from its number.
static auto generate(std::uint64_t count, auto make) {
  return std::views::iota(std::uint64_t{0}, count) | std::views::transform(make);
}

int main(int argc, char** argv) try {
  oc::context ctx({.memory = (argc > 1 ? std::stoul(argv[1]) : 8) * 1_MiB});

  const auto orders = generate(3'000'000, [](std::uint64_t number) {
    std::minstd_rand random(static_cast<std::uint32_t>(number * number % 2'147'483'647));
    return Order{random() % 400'000, random() % 500'000, 1 + (random() % 5)};
  });
  const auto items = generate(500'000, [](auto id) { return Item{id, 99 + (id * 7919 % 9900)}; });
  const auto customers =
      generate(400'000, [](auto id) { return Customer{id, "customer " + std::to_string(id)}; });

  auto sales = oc::join(ctx, orders, items, oc::on(&Order::item, &Item::id));
  const auto buyer = [](const oc::joined<Order, Item>& sale) { return sale.left.customer; };
  auto named = oc::join(ctx, sales, customers, oc::on(buyer, &Customer::id));

  const auto who = [](const auto& row) { return std::tie(row.right.id, row.right.name); };
  const auto price = [](const auto& row) { return row.left.left.quantity * row.left.right.cents; };
  auto totals = oc::group_by(ctx, named, who, oc::agg::count(), oc::agg::sum(price));

  const auto revenue = [](const auto& row) { return std::get<2>(row); };
  for (const auto& [customer, count, cents] :
       oc::top_k(ctx, totals, 10, oc::by(oc::desc(revenue)))) {
    std::cout << std::get<1>(customer) << ": " << count << " orders, " << cents << " cents\n";
  }
  std::cerr << "peak memory " << ctx.stats().peak_memory / 1_KiB << " KiB, temporary space "
            << ctx.stats().peak_temp_bytes / 1_KiB << " KiB\n";
} catch (const std::exception& error) {
  std::cerr << "revenue_report: " << error.what() << '\n';
  return 1;
}
