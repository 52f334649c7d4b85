// The base class through which a user's own operator shares the memory budget.
#pragma once

#include <cstddef>
#include <outcore/memory/memory_grant.hpp>
#include <utility>

namespace outcore {

/// The base of an operator that can give memory back. The budget must outlive it. docs/extending.md
/// has an example.
class memory_holder {
 public:
  memory_holder(const memory_holder&) = delete;
  memory_holder& operator=(const memory_holder&) = delete;
  virtual ~memory_holder() = default;

 protected:
  explicit memory_holder(memory_budget& budget) noexcept
      : outcore_grant_(budget, outcore_user_, {.purpose = "an operator", .is_polled = true}) {}

  /// Runs one step of the operator. The first step makes it count when shares are worked out.
  /// During a step it is not asked to spill. Once a step or a spill has thrown, every later step
  /// throws the same exception.
  template <class Step>
  decltype(auto) run_step(Step&& step) {
    return outcore_grant_.run(std::forward<Step>(step));
  }

  /// Makes it count when shares are worked out, before its first step.
  void enlist() { outcore_grant_.enlist(); }

  /// It stops counting, until its next step.
  void withdraw() noexcept { outcore_grant_.withdraw(); }

 private:
  /// The bytes that `spill()` would free, roughly.
  [[nodiscard]] virtual std::size_t spillable_memory() const noexcept = 0;

  /// The most that it would ever take. What its share has beyond that goes to the others.
  [[nodiscard]] virtual std::size_t most_useful() const noexcept { return detail::unlimited; }

  /// Frees what it can at little cost. It is tried first, under the same rules as `spill()`.
  virtual void compact() {}

  /// Frees all the memory that the operator can do without. It is called between steps, on the
  /// context's thread, and may take only memory that is `available()`.
  virtual void spill() = 0;

  /// Frees all that the operator holds, after a failure. Records that it has handed out must stay.
  virtual void abandon() noexcept = 0;

  /// Passes the budget's requests on. As a base class, its names could clash with the user's.
  struct outcore_user final : detail::memory_user {
    explicit outcore_user(memory_holder& owner) noexcept : holder(&owner) {}

    [[nodiscard]] std::size_t reclaimable() const noexcept override {
      return holder->spillable_memory();
    }
    [[nodiscard]] std::size_t most_useful() const noexcept override {
      return holder->most_useful();
    }
    void compact() override { holder->compact(); }
    void give_back(std::size_t /*bytes*/) override { holder->spill(); }
    void abandon() noexcept override { holder->abandon(); }

    memory_holder* holder;
  };

  outcore_user outcore_user_{*this};
  detail::memory_grant outcore_grant_;
};

}  // namespace outcore
