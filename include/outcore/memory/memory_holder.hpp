// The base class through which a user's own operator shares the memory budget.
#pragma once

#include <cstddef>
#include <outcore/memory/memory_grant.hpp>
#include <utility>

namespace outcore {

/// The base class of an operator that can give memory back. The budget must outlive the operator.
/// docs/extending.md has an example.
class memory_holder {
 public:
  memory_holder(const memory_holder&) = delete;
  memory_holder& operator=(const memory_holder&) = delete;
  virtual ~memory_holder() = default;

 protected:
  // NOLINTNEXTLINE(bugprone-exception-escape): a grant without a footprint takes no memory
  explicit memory_holder(memory_budget& budget) noexcept
      : outcore_grant_(budget, outcore_user_, {.purpose = "an operator", .is_polled = true}) {}

  /// Runs one step of the operator. From its first step on, the operator is included in the
  /// calculation of fair shares. It is never asked to spill during a step. Once a step or a spill
  /// has thrown, every later step throws the same exception.
  template <class Step>
  decltype(auto) run_step(Step&& step) {
    return outcore_grant_.run(std::forward<Step>(step));
  }

  /// Includes the operator in the calculation of fair shares, even before its first step.
  void enlist() { outcore_grant_.enlist(); }

  /// Excludes the operator from the calculation of fair shares, until its next step.
  void withdraw() noexcept { outcore_grant_.withdraw(); }

 private:
  /// The bytes that `spill()` would free, roughly.
  [[nodiscard]] virtual std::size_t spillable_memory() const noexcept = 0;

  /// The most memory that the operator would ever take. The rest of its share goes to the other
  /// operators.
  [[nodiscard]] virtual std::size_t most_useful() const noexcept { return detail::unlimited; }

  /// Frees the memory that is cheap to free. Called before `spill()` is tried, and under the same
  /// rules.
  virtual void compact() {}

  /// Frees all the memory that the operator can do without. Called between steps, on the context's
  /// thread. It may itself take only memory that is `available()`. It may destroy other holders,
  /// but not its own.
  virtual void spill() = 0;

  /// Frees everything that the operator holds, after a failure. Records that it has handed out must
  /// stay valid.
  virtual void abandon() noexcept = 0;

  /// Forwards the budget's requests to the holder. This is a member and not a base class, so that
  /// the names in `memory_user` cannot clash with those in the user's class.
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
