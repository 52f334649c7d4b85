// A compressor that needs no library, and that can be made to throw.
#pragma once

#include <outcore/context/compression.hpp>

#include "promises/trial.hpp"

namespace promises {

/// Packs each run of equal bytes as its length and its value.
class run_length_compressor final : public oc::compressor {
 public:
  std::size_t compress(std::span<const std::byte> page, std::span<std::byte> packed) override {
    tripwire::pass();
    std::size_t size = 0;
    for (std::size_t count = 0; !page.empty(); page = page.subspan(count)) {
      for (count = 1; count < std::min<std::size_t>(255, page.size()) && page[count] == page[0];) {
        ++count;
      }
      if (size + 2 > packed.size()) {
        return 0;
      }
      packed[size++] = static_cast<std::byte>(count);
      packed[size++] = page[0];
    }
    return size;
  }

  bool decompress(std::span<const std::byte> packed, std::span<std::byte> page) override {
    tripwire::pass();
    for (; packed.size() >= 2 && std::to_integer<std::size_t>(packed[0]) <= page.size();
         packed = packed.subspan(2)) {
      std::ranges::fill(page.first(std::to_integer<std::size_t>(packed[0])), packed[1]);
      page = page.subspan(std::to_integer<std::size_t>(packed[0]));
    }
    return packed.empty() && page.empty();
  }
};

inline const oc::compression run_lengths{[] { return std::make_unique<run_length_compressor>(); }};

}  // namespace promises
