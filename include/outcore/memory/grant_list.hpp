// What a memory budget knows about the operators that share it, and the arithmetic of their shares.
//
// A context may have thousands of live operators, and each asks for its share whenever it fills a
// buffer. So no question here may look at all of them. An operator's memory changes only while it
// runs, so the list keeps running totals of those that rest, and keeps them ordered by size. It
// asks only the few that are running, and those whose memory it cannot follow.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <map>
#include <outcore/core/linkage.hpp>
#include <outcore/core/units.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The side of an operator that the budget sees.
class memory_user {
 public:
  /// The bytes that `give_back` could free, roughly.
  [[nodiscard]] virtual std::size_t reclaimable() const noexcept = 0;

  /// The most that the operator would ever take. The rest of its share goes to the others.
  [[nodiscard]] virtual std::size_t most_useful() const noexcept { return unlimited; }

  /// Frees what it can at little cost. Only a polled operator is asked this, before any is asked to
  /// `give_back`.
  virtual void compact() {}

  /// Frees `bytes`, or as much of that as it can; it may free more. It is called between the
  /// operator's steps.
  virtual void give_back(std::size_t bytes) = 0;

  /// Frees all that the operator holds, after a failure. Records that it has handed out must stay.
  virtual void abandon() noexcept = 0;

 protected:
  memory_user() = default;
  memory_user(const memory_user&) = default;
  memory_user& operator=(const memory_user&) = default;
  ~memory_user() = default;
};

/// One operator's entry in the list.
struct grant_state {
  using by_size = std::multimap<std::size_t, grant_state*>;

  memory_user* user;
  bool is_polled;  // Its memory may change between its steps, so it is asked every time.
  bool is_enlisted = false;
  unsigned running = 0;     // Steps may nest.
  std::uint64_t asked = 0;  // The last round of requests in which it was asked for memory.
  std::exception_ptr failure{};

  // These are for an entry that rests.
  std::size_t most_useful = unlimited;
  by_size::iterator place{};
  by_size::node_type spare_node{};  // Kept while it runs, so that coming to rest cannot fail.
};

class grant_list {
 public:
  [[nodiscard]] std::size_t size() const noexcept { return resting_.size() + polled_.size(); }

  /// Adds an entry that is not running.
  void add(grant_state& entry);

  void remove(grant_state& entry) noexcept;

  /// Counts a step of the entry as begun.
  void enter(grant_state& entry);

  void leave(grant_state& entry) noexcept;

  /// Takes note of a change in the memory of an entry that rests.
  void update(grant_state& entry) noexcept;

  /// What all entries could give back.
  [[nodiscard]] std::size_t reclaimable() const noexcept;

  /// `total`, divided among the entries that have a use for so much.
  [[nodiscard]] std::size_t share_of(std::size_t total) const noexcept;

  /// The entry with the most to give back, if that is more than `spared`. One that is running, or
  /// was asked in `round` or since, does not count.
  [[nodiscard]] grant_state* largest(std::size_t spared, std::uint64_t round,
                                     bool only_polled) const noexcept;

 private:
  static bool rests(const grant_state& entry) noexcept;

  void attach(grant_state& entry) noexcept;

  void detach(grant_state& entry) noexcept;

  grant_state::by_size resting_;
  std::vector<grant_state*> polled_;  // With those that are running.
  std::size_t resting_bytes_ = 0;
  std::size_t modest_count_ = 0;  // The resting entries that have a `most_useful`, and its sum.
  std::size_t modest_bytes_ = 0;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/memory/grant_list.ipp>
#endif
