// Finds the keys of a join that are so frequent that one rank should not get all of their records.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <numeric>
#include <outcore/mpi/exchange.hpp>
#include <vector>

namespace outcore::detail {

/// A random sample of the hashes of one side's keys.
class key_tally {
 public:
  explicit key_tally(mpi::cluster& cluster)
      : cluster_(&cluster),
        wanted_(samples_a_rank * static_cast<std::size_t>(cluster.size())),
        memory_(cluster.ctx().budget(), 3 * wanted_ * sizeof(std::uint64_t),
                "a sample of the keys of a join") {
    kept_.reserve(2 * wanted_);
  }

  /// Counts a record, and keeps `hash()` for it with some chance. That chance is halved whenever
  /// the sample is full.
  template <class Hash>
  void add(const Hash& hash) {
    if ((scramble(++count_) & rarity_) != 0) [[likely]] {
      return;
    }
    kept_.push_back(hash());
    if (kept_.size() == 2 * wanted_) {
      std::erase_if(kept_, [index = count_](std::uint64_t /*hash*/) mutable {
        return scramble(~++index) % 2 == 0;
      });
      rarity_ = (2 * rarity_) + 1;
    }
  }

  /// Maps each hot hash to the estimated number of its records. A hash is hot if it has at least a
  /// quarter of one rank's share of the records. All ranks get the same result. The hash 0 stands
  /// for null keys, which match nothing, so it is never hot.
  [[nodiscard]] std::map<std::uint64_t, std::uint64_t> hot_keys() const {
    const std::vector<std::uint64_t> counts = values_of_all(*cluster_, {count_});
    const std::uint64_t total = std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
    const std::uint64_t before =
        std::accumulate(counts.begin(), counts.begin() + cluster_->rank(), std::uint64_t{0});
    if (total < wanted_) {
      return {};
    }

    // Each rank fills a stretch of the joint sample that is in proportion to its records.
    const auto place_of = [&](std::uint64_t records) {
      return static_cast<std::size_t>(wide_integer{records} * wanted_ / total);
    };
    std::vector<std::uint64_t> all(wanted_);
    const std::size_t quota = place_of(before + count_) - place_of(before);
    for (std::size_t index = 0; index < quota && !kept_.empty(); ++index) {
      all[place_of(before) + index] =
          kept_[(scramble(index) % kept_.size() + (index * kept_.size())) / quota];
    }
    cluster_->add_up(all);

    std::map<std::uint64_t, std::uint64_t> hot;
    std::ranges::sort(all);
    for (auto first = std::ranges::upper_bound(all, 0U); first != all.end();) {
      const auto last = std::upper_bound(first, all.end(), *first);
      if (const auto hits = static_cast<std::uint64_t>(last - first); hits >= samples_a_rank / 4) {
        hot[*first] = hits * (total / wanted_);
      }
      first = last;
    }
    return hot;
  }

 private:
  static constexpr std::size_t samples_a_rank = 48;

  mpi::cluster* cluster_;
  // The size of the joint sample. Each rank keeps that many hashes, since it may have all records.
  std::size_t wanted_;
  memory_reservation memory_;
  std::vector<std::uint64_t> kept_;
  std::uint64_t count_ = 0;
  std::uint64_t rarity_ = 0;  // A record is kept if these bits of a random number are zero.
};

}  // namespace outcore::detail
