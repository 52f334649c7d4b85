// The entry point for libFuzzer. $OUTCORE_FUZZ names the target.
#include <cstdlib>

#include "fuzz/targets.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  static const auto target = fuzz::targets.at(std::getenv("OUTCORE_FUZZ"));  // NOLINT(*-mt-unsafe)
  target({reinterpret_cast<const char*>(bytes), size});
  return 0;
}
