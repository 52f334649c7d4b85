// Keeps the heap memory of a state that may grow within the budget.
//
// Measuring a state walks all of it, so doing that at each step would take quadratic time. It is
// measured again once what went into it could have made it a quarter larger.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/memory/memory_block.hpp>
#include <outcore/record/framing.hpp>

namespace outcore::detail {

/// Knows when one state is due to be measured.
class growth_gauge {
 public:
  /// The heap to count for it. A container's capacity may be twice its size.
  [[nodiscard]] std::size_t heap() const noexcept { return 2 * measured_; }

  /// Call it when `input` has gone into `state`. Returns whether it has measured.
  template <class State, class Input>
  bool update(const State& state, const Input& input) {
    // The input need not be a record, and the state may grow by more than it.
    unmeasured_ += std::max(sizeof(Input) + heap_of(input), growth_a_step_);
    ++steps_;
    if (unmeasured_ < measured_ / 4) {
      return false;
    }
    const std::size_t now = heap_of(state);
    const std::size_t growth = (now - std::min(now, measured_)) / steps_;
    restart(now);
    growth_a_step_ = growth;
    return true;
  }

  /// For a new state with so much heap, all of which its first input may have brought.
  void restart(std::size_t measured) noexcept {
    measured_ = measured;
    growth_a_step_ = measured;
    unmeasured_ = 0;
    steps_ = 0;
  }

 private:
  std::size_t measured_ = 0;
  std::size_t unmeasured_ = 0;
  std::size_t steps_ = 0;
  std::size_t growth_a_step_ = 0;
};

template <class State>
class heap_meter {
 public:
  explicit heap_meter(memory_budget& budget) : reservation_(budget, 0, "the state of one group") {}

  /// Call it when `state` is new.
  void restart(const State& state) {
    if constexpr (!fixed_size_record<State>) {
      gauge_.restart(heap_of(state));
      reserve();
    }
  }

  /// Call it when `input` has gone into `state`.
  template <class Input>
  void update(const State& state, const Input& input) {
    if (!fixed_size_record<State> && gauge_.update(state, input)) {
      reserve();
    }
  }

 private:
  void reserve() {
    constexpr std::size_t worth_telling = 256;
    reservation_.resize(round_up(gauge_.heap(), worth_telling));
  }

  memory_reservation reservation_;
  growth_gauge gauge_;
};

}  // namespace outcore::detail
