// What a memory budget knows about the operators that share it, and the arithmetic of their shares.
//
// A context may have thousands of live operators, and each asks for its share whenever it fills a
// buffer. So no query on this list may visit all of them. Most operators' memory changes only
// during their own steps. Between steps such an operator "rests": the list keeps it ordered by
// size, and includes it in running totals. A query visits only the few operators that are in a
// step, and the "polled" ones, whose memory may change at any time.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <outcore/core/linkage.hpp>
#include <outcore/core/units.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The interface through which the budget sees an operator.
class memory_user {
 public:
  /// The bytes that `give_back` could free, roughly.
  [[nodiscard]] virtual std::size_t reclaimable() const noexcept = 0;

  /// The most memory that the operator would ever take. The rest of its share goes to the other
  /// operators.
  [[nodiscard]] virtual std::size_t most_useful() const noexcept { return unlimited; }

  /// Frees the memory that is cheap to free. Only polled operators are asked to do this, before any
  /// operator is asked to `give_back`.
  virtual void compact() {}

  /// Frees at least `bytes` if possible, and otherwise as much as possible. Called only between the
  /// operator's steps.
  virtual void give_back(std::size_t bytes) = 0;

  /// Frees everything that the operator holds, after a failure. Records that it has handed out must
  /// stay valid.
  virtual void abandon() noexcept = 0;

 protected:
  memory_user() = default;
  memory_user(const memory_user&) = default;
  memory_user& operator=(const memory_user&) = default;
  ~memory_user() = default;
};

/// One operator's entry in the list.
struct grant_state {
  memory_user* user;
  bool is_polled;  // The operator's memory may change between its steps, so every query asks it.
  bool is_enlisted = false;
  unsigned running = 0;  // The number of steps in progress. Steps may nest.
  // The last round of `make_room` in which the operator was asked for memory.
  std::uint64_t asked = 0;
  std::exception_ptr failure{};

  // These are valid while the entry rests.
  std::size_t held = 0;
  std::size_t most_useful = unlimited;
  std::size_t index = 0;  // In the heap.
};

class grant_list {
 public:
  [[nodiscard]] std::size_t size() const noexcept { return resting_.size() + polled_.size(); }

  /// Adds an entry that is not running.
  void add(grant_state& entry);

  void remove(grant_state& entry) noexcept;

  /// Records that a step of the entry has begun, and adds the entry if it is not in the list.
  void enter(grant_state& entry);

  /// Records that a step of the entry has ended.
  void leave(grant_state& entry) noexcept;

  /// Updates the order and the totals after the memory of a resting entry has changed.
  void update(grant_state& entry) noexcept;

  /// The bytes that all entries together could give back.
  [[nodiscard]] std::size_t reclaimable() const noexcept;

  /// An equal share of `total` for each entry. Entries whose `most_useful` is less than that leave
  /// their surplus to the others.
  [[nodiscard]] std::size_t share_of(std::size_t total) const noexcept;

  /// The entry with the most reclaimable memory, or null if none has more than `spared` bytes.
  /// Skips entries that are running, and those that were already asked in `round` or later.
  [[nodiscard]] grant_state* largest(std::size_t spared, std::uint64_t round,
                                     bool only_polled) const noexcept;

 private:
  static bool rests(const grant_state& entry) noexcept;

  /// Puts the entry in `resting_` and the totals if it rests, and otherwise in `polled_`.
  void attach(grant_state& entry) noexcept;

  void detach(grant_state& entry) noexcept;

  /// Puts `entry` into the heap, starting at the vacant index `hole`.
  void sift(grant_state& entry, std::size_t hole) noexcept;

  /// As `largest`, among the resting entries at `index` and below it.
  [[nodiscard]] grant_state* largest_from(std::size_t index, std::size_t spared,
                                          std::uint64_t round) const noexcept;

  std::vector<grant_state*> resting_;  // A binary heap, with the most `held` on top.
  std::vector<grant_state*> polled_;   // The polled entries, and the entries that are running.
  std::size_t resting_bytes_ = 0;
  // The number of resting entries that limit their `most_useful`, and the sum of those limits.
  std::size_t modest_count_ = 0;
  std::size_t modest_bytes_ = 0;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/memory/grant_list.ipp>
#endif
