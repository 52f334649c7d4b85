// The records of the benchmarks. This file is C++14, because peers/stxxl_peer.cpp includes it.
#pragma once

#include <array>
#include <cstdint>

namespace bench {

struct key_value {
  std::uint64_t key;
  std::uint64_t value;
};

/// The record of the Sort Benchmark: a 10-byte key and 90 more bytes.
struct wide_record {
  std::array<unsigned char, 10> key;
  std::array<unsigned char, 90> payload;
};

}  // namespace bench
