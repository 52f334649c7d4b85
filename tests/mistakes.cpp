// Typical mistakes. Each is compiled on its own, and must fail with a message that gives the fix.
#include <outcore/outcore.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace oc = outcore;

struct named {
  named() = default;
  explicit named(std::string text) : name(std::move(text)) {}

  std::string name;
};

struct excerpt {
  std::string text;
  std::string_view part;
};

struct point {
  int x;
  const char* label;
};

struct counter {
  static int start() { return 0; }
  static void add(int& count, const point& /*record*/) { ++count; }
  static int combine(int count, int later) { return count + later; }
  static int finish(int count) { return count; }
};

int main() {        // NOLINT(bugprone-exception-escape): it is never run
  oc::context ctx;  // NOLINT(misc-const-correctness)
#if defined(MISTAKE_view_as_record)
  auto result = oc::sort(ctx, std::vector<std::string_view>{});
#elif defined(MISTAKE_no_codec)
  auto result = oc::sort(ctx, std::vector<named>{}, oc::by(&named::name));
#elif defined(MISTAKE_view_as_member)
  auto result = oc::sort(ctx, std::vector<excerpt>{}, oc::by(&excerpt::text));
#elif defined(MISTAKE_no_order)
  auto result = oc::sort(ctx, std::vector<point>{});
#elif defined(MISTAKE_key_as_order)
  auto result = oc::sort(ctx, std::vector<point>{}, &point::x);
#elif defined(MISTAKE_key_without_order)
  auto result = oc::lower_bound(oc::run<std::array<int, 2> >(), 7);
#elif defined(MISTAKE_pointer_as_key)
  auto result = oc::sort(ctx, std::vector<point>{}, oc::by(&point::label));
#elif defined(MISTAKE_raw_strings)
  auto result = oc::read_raw<std::string>(ctx, "file");
#elif defined(MISTAKE_mutable_function)
  auto result =
      oc::transform(ctx, std::vector<int>{}, [sum = 0](int next) mutable { return sum += next; });
#elif defined(MISTAKE_field_as_aggregate)
  auto result = oc::group_by(ctx, std::vector<point>{}, &point::x, &point::x);
#elif defined(MISTAKE_state_by_value)
  auto result = oc::group_by(ctx, std::vector<point>{}, &point::x, counter{});
#elif defined(MISTAKE_order_as_condition)
  auto result = oc::join(ctx, std::vector<point>{}, std::vector<point>{}, oc::by(&point::x));
#elif defined(MISTAKE_swapped_where)
  const auto key = oc::on(&point::x, std::identity{}).where([](int, point) { return true; });
  auto result = oc::join(ctx, std::vector<point>{}, std::vector<int>{}, key);
#elif defined(MISTAKE_band_on_tuple)
  const std::vector<std::tuple<int, std::string> > places;
  auto result =
      oc::join(ctx, places, places, oc::on(std::identity{}, oc::within(1), std::identity{}));
#elif defined(MISTAKE_pointer_as_join_key)
  auto result = oc::grace_hash_join(ctx, std::vector<point>{}, std::vector<point>{},
                                    oc::on(&point::label, &point::label));
#endif
}
