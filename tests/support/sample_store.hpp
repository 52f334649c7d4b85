// A store with one of each structure, changed in numbered steps, and a summary of what it holds.
#pragma once

#include <outcore/storage.hpp>
#include <string>
#include <vector>

#include "support/helpers.hpp"

namespace test {

/// The test fixture for format version 1 was made with this class, so what a step does must not
/// change.
class sample_store {
 public:
  explicit sample_store(const oc::store& file)
      : numbers_(file, "numbers"), texts_(file, "texts"), index_(file, "index") {}

  void take_step(std::uint32_t step) {
    for (std::uint32_t count = 0; count < 40; ++count) {
      const std::uint32_t number = (step * 1000) + (count * 7 % 40);
      numbers_.push_back(number);
      numbers_[number % numbers_.size()] += step;
      const std::string key = std::to_string(number * 7919 % 997);
      index_.insert(key, texts_.insert(std::string(count == 9 ? 700 : count, key.back())));
    }
    for (auto entry = index_.lower_bound(std::to_string(step % 7)); index_.size() > step * 25UL;) {
      texts_.erase(entry.value());
      entry = index_.erase(entry);
      entry = entry == index_.end() ? index_.begin() : entry;
    }
  }

  [[nodiscard]] std::string summary() const {
    std::string text;
    for (const std::uint32_t number : numbers_) {
      text += std::to_string(number) + ' ';
    }
    for (const auto& [key, id] : index_) {
      text += key + '=' + texts_.read(id) + ' ';
    }
    return text + std::to_string(std::ranges::distance(texts_));
  }

  /// The summaries after 0 to `steps` steps, from a store that never leaves memory.
  static std::vector<std::string> summaries(std::uint32_t steps) {
    oc::context ctx({.memory = 64_MiB});
    sample_store sample{oc::store(ctx)};
    std::vector<std::string> all{sample.summary()};
    for (std::uint32_t step = 1; step <= steps; ++step) {
      sample.take_step(step);
      all.push_back(sample.summary());
    }
    return all;
  }

 private:
  oc::vector<std::uint32_t> numbers_;
  oc::heap_file<std::string> texts_;
  oc::btree<std::string, oc::record_id> index_;
};

}  // namespace test
