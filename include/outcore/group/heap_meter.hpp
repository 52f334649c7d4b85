// Charges the heap memory of a growing aggregate state to the budget.
//
// Measuring a state walks all of it, so measuring after every record would take quadratic time. A
// state is measured again only when the input added since could have made it a quarter larger.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/memory/memory_block.hpp>
#include <outcore/record/framing.hpp>

namespace outcore::detail {

/// Decides when a state must be measured again, and remembers the last measurement.
class growth_gauge {
 public:
  /// The heap memory to charge for the state. It is twice the measured size, because a container's
  /// capacity may be twice its size.
  [[nodiscard]] std::size_t heap() const noexcept { return 2 * measured_; }

  /// Call after adding `input` to `state`. Returns whether the state was measured again.
  template <class State, class Input>
  bool update(const State& state, const Input& input) {
    // Assume at least the growth per step seen last time. `heap_of` is 0 for an input that is not a
    // record, and a state may grow by more than the size of its input.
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

  /// Starts over for a new state that owns `measured` bytes of heap. Its first input may have added
  /// all of those bytes, so each later input is assumed to add as many.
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

/// Holds a reservation in the budget that follows the heap memory of one state.
template <class State>
class heap_meter {
 public:
  explicit heap_meter(memory_budget& budget) : reservation_(budget, 0, "the state of one group") {}

  /// Call when `state` is new.
  void restart(const State& state) {
    if constexpr (!fixed_size_record<State>) {
      gauge_.restart(heap_of(state));
      reserve();
    }
  }

  /// Call after adding `input` to `state`.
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
