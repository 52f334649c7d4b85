// A Bloom filter of the keys of one input of a join, against which the other input is tested.
//
// The test runs in the pipeline that reads a file, so a row with no partner is dropped before it is
// copied, joined with anything else, or spilled. The filter may let such a row pass, but never
// stops one that has a partner. So its size changes only the time, and not the answer.
//
// All bits of a key lie in one word, so a test costs one cache miss at most. The number of keys is
// not known ahead. So the filter starts large, and is then folded: the upper half is merged into
// the lower one, for as long as that leaves most bits unset.
#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/memory/memory_block.hpp>
#include <outcore/query/functions/function.hpp>
#include <outcore/record/hash.hpp>
#include <span>
#include <string_view>

namespace outcore::detail {

/// Any number of threads may add keys between `start` and `finish`, and test keys after that.
class bloom_filter {
 public:
  /// Makes room for `keys` keys, in no more than `most` bytes. If the budget has no such room, the
  /// filter lets every key pass.
  void start(memory_budget& budget, double keys, std::size_t most) {
    constexpr double bytes_a_key = 2;
    const std::size_t size = std::bit_floor(static_cast<std::size_t>(
        std::min(2 * bytes_a_key * keys + cache_line, static_cast<double>(most))));
    if (size >= cache_line && size <= budget.obtainable() / 8) {
      memory_ = memory_block(budget, size, "a Bloom filter");
      words_ = {reinterpret_cast<std::uint64_t*>(memory_.data()), size / sizeof(std::uint64_t)};
      std::ranges::fill(words_, 0);
    }
  }

  void add(std::string_view key) const noexcept {
    if (!words_.empty()) {
      const std::uint64_t hash = hash_bytes(std::as_bytes(std::span(key)));
      const std::atomic_ref word(word_for(hash));
      if ((word.load(std::memory_order_relaxed) & bits_for(hash)) != bits_for(hash)) {
        word.fetch_or(bits_for(hash), std::memory_order_relaxed);
      }
    }
  }

  void finish() {
    constexpr double worth_folding = 0.1;  // After a fold, about 1 wrong key in 400 passes.
    constexpr double useless = 0.85;
    while (words_.size() * sizeof(std::uint64_t) > 4_KiB && share_set() < worth_folding) {
      const std::size_t half = words_.size() / 2;
      for (std::size_t index = 0; index < half; ++index) {
        words_[index] |= words_[half + index];
      }
      words_ = words_.first(half);
    }
    if (!words_.empty() && share_set() > useless) {
      words_ = {};
    }
    memory_.keep_only(std::as_bytes(words_));
  }

  [[nodiscard]] bool may_contain(std::string_view key) const noexcept {
    const std::uint64_t hash = hash_bytes(std::as_bytes(std::span(key)));
    return words_.empty() || (word_for(hash) & bits_for(hash)) == bits_for(hash);
  }

 private:
  [[nodiscard]] std::uint64_t& word_for(std::uint64_t hash) const noexcept {
    return words_[(hash >> 24U) & (words_.size() - 1)];
  }

  static std::uint64_t bits_for(std::uint64_t hash) noexcept {
    const auto bit = [hash](unsigned shift) { return std::uint64_t{1} << ((hash >> shift) % 64); };
    return bit(0) | bit(6) | bit(12) | bit(18);
  }

  [[nodiscard]] double share_set() const noexcept {
    const std::span some = words_.first(std::min<std::size_t>(words_.size(), 4096));
    double bits = 0;
    for (const std::uint64_t word : some) {
      bits += std::popcount(word);
    }
    return bits / (64 * static_cast<double>(some.size()));
  }

  memory_block memory_;
  std::span<std::uint64_t> words_;
};

using bloom_ptr = std::shared_ptr<bloom_filter>;

inline batch_kernel bloom_test_kernel(const bloom_ptr& filter) {
  return kernel_of([filter](std::string_view key) { return filter->may_contain(key); });
}

/// Adds its second argument to the filter, and passes the first on. A row that is computed again
/// only sets the same bits again.
inline batch_kernel bloom_filling_kernel(const bloom_ptr& filter) {
  return kernel_of([filter](std::string_view passed, std::optional<std::string_view> key) {
    if (key) {
      filter->add(*key);
    }
    return passed;
  });
}

}  // namespace outcore::detail
