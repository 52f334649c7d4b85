// The bodies of hash.hpp, which includes this file.
#pragma once

#ifndef XXH_INLINE_ALL
#define XXH_INLINE_ALL  // So that programs need not link libxxhash.
#endif
#include <xxhash.h>

// XXH3 gave other values before xxHash 0.8, so files would fail their checksums on other machines.
static_assert(XXH_VERSION_NUMBER >= 800, "outcore needs xxHash 0.8 or later");

namespace outcore::detail {

OUTCORE_INLINE std::uint64_t hash_bytes(byte_span bytes) noexcept {
  return XXH3_64bits(bytes.data(), bytes.size());
}

}  // namespace outcore::detail
