// The program whose compile time is measured: it sorts a file of structs.

#include <cstdint>
#include <outcore/sort.hpp>

namespace oc = outcore;
using namespace oc::literals;

struct order {
  std::uint64_t customer;
  double amount;
};

int main() {  // NOLINT(*-exception-escape)
  oc::context ctx({.memory = 128_MiB});
  const auto orders = oc::read_raw<order>(ctx, "orders.bin");
  oc::write_raw(ctx, oc::sort(ctx, orders, oc::by(&order::customer)), "sorted.bin");
}
