// Gives each trade the latest quote of its symbol, and reports how far the trades were from them.
//
//   trades_and_quotes [TRADES]
#include <chrono>
#include <cstdint>
#include <iostream>
#include <outcore/group.hpp>
#include <outcore/join.hpp>
#include <ranges>
#include <string>

namespace oc = outcore;
namespace agg = oc::agg;
using namespace oc::literals;
using namespace std::chrono_literals;

struct Tick {
  std::int64_t symbol;
  std::chrono::milliseconds time;
  std::int64_t cents;
};

// Each of three symbols has a quote every 10 ms, and its price rises by a cent each time.
static Tick make_quote(std::int64_t index) {
  return {index % 3, index / 3 * 10ms, index / 3};
}

// Each symbol trades every millisecond. Symbol s trades s cents above its quote.
static Tick make_trade(std::int64_t index) {
  return {index % 3, index / 3 * 1ms, (index / 30) + (index % 3)};
}

int main(int argc, char** argv) try {
  const std::int64_t count = argc > 1 ? std::stoll(argv[1]) : 6'000'000;
  oc::context ctx({.memory = 8_MiB});
  const auto numbers_below = [](std::int64_t end) {
    return std::views::iota(std::int64_t{0}, end);
  };
  const auto trades = oc::transform(ctx, numbers_below(count), make_trade);
  const auto quotes = oc::transform(ctx, numbers_below(count / 10), make_quote);

  // A quote that is older than 7 ms is stale, and leaves the trade without one.
  const auto latest =
      oc::on(&Tick::symbol, &Tick::symbol).as_of(&Tick::time, &Tick::time).tolerance(7ms);
  const auto pairs = oc::join(ctx, trades, quotes, latest, oc::left_outer);

  const auto symbol_of = [](const auto& pair) { return pair.left.symbol; };
  const auto markup = [](const auto& pair) {
    return pair.right ? std::optional(pair.left.cents - pair.right->cents) : std::nullopt;
  };
  for (const auto& [symbol, all, quoted, median] :
       oc::group_by(ctx, oc::presorted(ctx, pairs), symbol_of, agg::count(), agg::count(markup),
                    agg::median(markup))) {
    std::cout << "symbol " << symbol << ": " << quoted << " of " << all
              << " trades had a quote, and paid a median of " << median.value_or(0)
              << " cents more\n";
  }
} catch (const std::exception& error) {
  std::cerr << "trades_and_quotes: " << error.what() << '\n';
  return 1;
}
