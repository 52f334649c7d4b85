#include <cstdint>
#include <outcore/core/message.hpp>
#include <string>
#include <string_view>

#include "support/helpers.hpp"

TEST_CASE("message: texts of every kind and numbers are joined in order") {
  const std::string with_zero("a\0b", 3);
  CHECK(oc::detail::message({}).empty());
  CHECK(oc::detail::message({"page ", 0U, std::string_view(" of 12", 4), UINT64_MAX, with_zero}) ==
        "page 0 of 18446744073709551615" + with_zero);
}
