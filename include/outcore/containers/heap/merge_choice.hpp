// Chooses which of a priority queue's sorted sequences to merge when it has too many.
//
// Only neighbours in age may be merged, or equal records would change their order. A sort merges
// runs of one level, which are equally long. That rule fails here, because pops shorten the
// sequences unevenly, and new ones arrive at both ends of the list.
//
// So look at what a merge achieves instead. It moves each byte from a sequence of size s to one of
// size S, and so gains log2(S / s) bits. No byte can gain more than log2(all bytes / s) bits in
// all. The merges therefore cost least if each gains as many bits as possible for every byte that
// it copies. Merging k equal sequences gains log2(k) bits a byte, as a pass of a sort does. Merging
// a tiny sequence into a huge one gains almost nothing.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace outcore::detail {

struct merge_choice {
  std::size_t first = 0;
  std::size_t count = 0;  // 0 if no two neighbours are within the limits.
  double gain = -1;       // In bits for each byte.
};

/// Returns the group of neighbouring `parts` whose merge gains most. A group may have at most
/// `most_parts` parts, and at most `most_bytes` bytes in all. No part may be empty.
template <class Part>
merge_choice choose_merge(std::span<const Part> parts, std::size_t most_parts,
                          std::uint64_t most_bytes) {
  const auto bits = [](std::uint64_t size) { return __builtin_log2(static_cast<double>(size)); };
  std::vector<double> weighted_bits;
  weighted_bits.reserve(parts.size());
  for (const Part& part : parts) {
    weighted_bits.push_back(static_cast<double>(part.size()) * bits(part.size()));
  }

  merge_choice best;
  for (std::size_t first = 0; first < parts.size(); ++first) {
    std::uint64_t bytes = parts[first].size();
    double bits_before = weighted_bits[first];
    for (std::size_t count = 2; count <= most_parts && first + count <= parts.size(); ++count) {
      bytes += parts[first + count - 1].size();
      bits_before += weighted_bits[first + count - 1];
      if (bytes > most_bytes) {
        break;
      }
      const double gain = bits(bytes) - (bits_before / static_cast<double>(bytes));
      best = gain > best.gain ? merge_choice{first, count, gain} : best;
    }
  }
  return best;
}

}  // namespace outcore::detail
