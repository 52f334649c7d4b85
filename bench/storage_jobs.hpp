// Code that the programs of the storage workloads share. This file is C++14, because
// peers/stxxl_peer.cpp includes it.
//
// Each program prints a count and a sum, which show that it did the work, and the seconds that the
// timed part took.
#pragma once

#include <chrono>
#include <cstdint>
#include <iostream>
#include <random>
#include <string>

namespace bench {

/// The number of elements. At scale 1, the vector is a gigabyte of 64-bit numbers, and the tree
/// holds a quarter of a gigabyte of keys and values.
inline std::uint64_t vector_size(const std::string& scale) {
  return static_cast<std::uint64_t>((1U << 27U) * std::stod(scale));
}

inline std::uint64_t tree_size(const std::string& scale) {
  return vector_size(scale) / 8;
}

/// A number that rises with `index`, takes all eight bytes in any encoding, and fits a signed
/// integer.
inline std::uint64_t number_at(std::uint64_t index) {
  return (std::uint64_t{1} << 62U) + (index * 1'000'003);
}

/// Random keys to look up in a tree: one lookup for every eight entries.
class random_keys {
 public:
  explicit random_keys(std::uint64_t entries) : entries_(entries) {}

  std::uint64_t count() const { return entries_ / 8; }  // NOLINT(modernize-use-nodiscard): C++14
  std::uint64_t next() { return number_at(random_() % entries_); }

 private:
  std::uint64_t entries_;
  std::mt19937_64 random_{1};
};

class stopwatch {
 public:
  double seconds() const {  // NOLINT(modernize-use-nodiscard): C++14
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

inline void report(std::uint64_t count, std::uint64_t sum, double seconds) {
  std::cout << count << ' ' << sum << ' ' << seconds << '\n';
}

}  // namespace bench
