// Encodes and decodes values in tests.
#pragma once

#include <outcore/record/struct_codec.hpp>

#include "support/helpers.hpp"

namespace test {

template <class T>
std::vector<std::byte> encode(const T& value) {
  oc::encoder measure;
  measure.write(value);
  std::vector<std::byte> bytes(measure.size());
  oc::encoder out(bytes);
  out.write(value);
  REQUIRE(out.fits());
  return bytes;
}

/// Checks that both values survive encoding and decoding. Each is decoded into an object that holds
/// the other, as happens when an object is reused.
template <class T>
void check_round_trip(const T& first, const T& second) {
  T object{};
  for (const T* value : {&first, &second, &first}) {
    const std::vector<std::byte> bytes = encode(*value);
    oc::decoder in(bytes);
    in.read(object);
    CHECK((object == *value));
    CHECK(in.remaining() == 0);
  }
}

}  // namespace test
