// Typical mistakes. Each is compiled on its own, and must fail with a message that gives the fix.
#include <outcore/outcore.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace oc = outcore;

struct named {
  std::string name;
};

struct point {
  int x;
  const char* label;
};

int main() {        // NOLINT(bugprone-exception-escape): it is never run
  oc::context ctx;  // NOLINT(misc-const-correctness)
#if defined(MISTAKE_view_as_record)
  auto result = oc::sort(ctx, std::vector<std::string_view>{});
#elif defined(MISTAKE_no_codec)
  auto result = oc::sort(ctx, std::vector<named>{}, oc::by(&named::name));
#elif defined(MISTAKE_no_order)
  auto result = oc::sort(ctx, std::vector<point>{});
#elif defined(MISTAKE_key_as_order)
  auto result = oc::sort(ctx, std::vector<point>{}, &point::x);
#elif defined(MISTAKE_pointer_as_key)
  auto result = oc::sort(ctx, std::vector<point>{}, oc::by(&point::label));
#elif defined(MISTAKE_raw_strings)
  auto result = oc::read_raw<std::string>(ctx, "file");
#elif defined(MISTAKE_field_as_aggregate)
  auto result = oc::group_by(ctx, std::vector<point>{}, &point::x, &point::x);
#endif
}
