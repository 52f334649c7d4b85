// One input of a join across ranks, and where each of its records goes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <outcore/join/condition/condition.hpp>
#include <outcore/mpi/hot_keys.hpp>
#include <type_traits>
#include <utility>
#include <vector>

namespace outcore::detail {

using hot_key_map = std::map<std::uint64_t, std::uint64_t>;

/// The records of one side on one rank, after the exchange.
template <class T>
struct joined_parts {
  stream<T> hashed;  // Those whose keys have this rank as their home.
  stream<T> spread;  // A share of those with this side's hot keys.
  stream<T> copies;  // All of those with the other side's hot keys.
};

/// How one side treats the records with hot keys. mpi/join.hpp explains witnesses.
struct hot_key_rules {
  bool sends_witnesses = false;    // Each rank sends one record with each own hot key to its home.
  bool sends_copies_home = false;  // The records that are copied also go to their key's home.
  bool drops_repeats = false;      // One record with a hot key stands for all that this rank has.
};

/// `Match` is the `key_match` of both sides.
template <class T, class Key, class Comparison, class Match>
class side_across {
 public:
  /// Keeps references to `cluster`, `key` and `comparison`. Set `borrowed` if `records` are read
  /// from a range that the caller may change once the join has returned.
  side_across(mpi::cluster& cluster, stream<T> records, bool borrowed, const Key& key,
              const Comparison& comparison)
      : cluster_(&cluster),
        ranks_(static_cast<std::size_t>(cluster.size())),
        records_(std::move(records)),
        is_borrowed_(borrowed),
        key_(&key),
        comparison_(&comparison) {}

  /// This rank's records. After `split`, they are stored, and their size hint is exact.
  [[nodiscard]] const stream<T>& records() const noexcept { return records_; }

  /// This rank's records, in a form that can be read after the join has returned.
  [[nodiscard]] stream<T> kept() const {
    return is_borrowed_ ? concatenated(std::vector<run<T>>{materialize(cluster_->ctx(), records_)})
                        : records_;
  }

  /// Stores the records by their home ranks, and returns the hot keys.
  hot_key_map split() {
    key_tally tally(*cluster_);
    by_home_ = distribute(
        cluster_->ctx(), records_, ranks_,
        [this](const T& record, const auto& put) { put(home_of(hash_of(record))); },
        [&](const T& record) { tally.add([&] { return hash_of(record); }); });
    records_ = concatenated(by_home_);
    is_borrowed_ = false;
    return tally.hot_keys();
  }

  /// The records of all ranks.
  stream<T> broadcast() {
    return concatenated(deliver_to_all(*cluster_, materialize(cluster_->ctx(), records_)));
  }

  /// Sends the records after `split`. Those with one of this side's `own` hot keys are dealt out,
  /// and those with one of the `other` side's are copied to all ranks.
  joined_parts<T> send(const hot_key_map& own, const hot_key_map& other, hot_key_rules rules) {
    if (own.empty() && other.empty()) {
      records_ = {};
      return {concatenated(deliver(*cluster_, std::move(by_home_))), {}, {}};
    }
    const auto route = [&, this, turn = static_cast<std::size_t>(cluster_->rank()),
                        witnesses = witness_map()](const T& record, const auto& put) mutable {
      const std::uint64_t hash = hash_of(record);
      const bool is_copied = other.contains(hash);
      const bool is_hot = own.contains(hash);
      if (rules.drops_repeats) {
        if ((is_hot || is_copied) && is_repeat(witnesses, hash, record)) {
          return;
        }
      } else if (is_hot && (!rules.sends_witnesses || is_repeat(witnesses, hash, record))) {
        return put(ranks_ + (turn++ % ranks_));
      }
      is_copied ? put(2 * ranks_) : void();
      !is_copied || rules.sends_copies_home ? put(home_of(hash)) : void();
    };
    const std::vector<run<T>> all =
        distribute(cluster_->ctx(), std::exchange(records_, {}), (2 * ranks_) + 1, route);
    by_home_.clear();
    const auto middle = all.begin() + cluster_->size();
    return {concatenated(deliver(*cluster_, std::vector(all.begin(), middle))),
            concatenated(deliver(*cluster_, std::vector(middle, all.end() - 1))),
            concatenated(deliver_to_all(*cluster_, all.back()))};
  }

 private:
  /// For each hash of a hot key, the first record that had it.
  using witness_map = std::map<std::uint64_t, T>;

  /// A null key has the hash 0. It matches nothing, so its record stays where it is.
  [[nodiscard]] std::uint64_t hash_of(const T& record) const {
    const auto& key = std::invoke(*key_, record);
    if (is_null(key)) {
      return 0;
    }
    key_hasher hasher;
    if constexpr (relation_of<Comparison> == relation::custom_equal) {
      hasher.add(static_cast<std::uint64_t>(comparison_->hash(value_of(key))));
    } else {
      Match::hash(hasher, value_of(key));
    }
    // The local join partitions by the unscrambled hash. If that chose the rank too, all records of
    // a rank would fall into a few partitions.
    return scramble(hasher.value()) | 1U;
  }

  [[nodiscard]] std::size_t home_of(std::uint64_t hash) const noexcept {
    return hash == 0 ? static_cast<std::size_t>(cluster_->rank()) : ((hash >> 32U) * ranks_) >> 32U;
  }

  /// Whether an earlier record is the witness for this hash, and has the same key as `record`. The
  /// first record with each hash becomes its witness.
  bool is_repeat(witness_map& witnesses, std::uint64_t hash, const T& record) const {
    if constexpr (relation_of<Comparison> == relation::equal) {
      using key_type = std::invoke_result_t<const Key&, const T&>;
      const auto [first, is_new] = witnesses.try_emplace(hash, record);
      return !is_new &&
             match_of<key_type, key_type>::equal(value_of(std::invoke(*key_, first->second)),
                                                 value_of(std::invoke(*key_, record)));
    } else {
      return false;
    }
  }

  mpi::cluster* cluster_;
  std::size_t ranks_;
  stream<T> records_;
  bool is_borrowed_;
  const Key* key_;
  const Comparison* comparison_;
  std::vector<run<T>> by_home_;
};

}  // namespace outcore::detail
