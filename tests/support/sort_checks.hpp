// Runs one sort in every kind of setting, and compares it with the model's result.
#pragma once

#include <outcore/sort/sort.hpp>
#include <vector>

#include "support/helpers.hpp"

namespace test {

/// Settings that range from the minimum budget, through several merge passes and one pass, to a
/// sort that fits in memory.
inline std::vector<oc::context_options> sort_settings() {
  return {{.memory = 64_KiB, .threads = 1},
          {.memory = 200'000, .page_size = 320, .threads = 2},
          {.memory = 1_MiB, .threads = 3, .max_fan_in = 2},
          {.memory = 3_MiB, .threads = 1},
          {.memory = 3_MiB, .threads = 4},
          {.memory = 4_MiB, .threads = 2, .direct_io = true},
          {.memory = 256_MiB, .threads = 2}};
}

template <class T, class Order>
void check_sort(const std::vector<T>& input, const Order& order, const std::vector<T>& expected) {
  for (const oc::context_options& options : sort_settings()) {
    CAPTURE(options.memory);
    CAPTURE(options.threads);
    oc::context ctx(options);
    CHECK(std::ranges::equal(oc::stable_sort(ctx, input, order), expected));
    CHECK(ctx.budget().used() == 0);
  }
}

}  // namespace test
