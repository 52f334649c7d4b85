// Keeps the heap memory of a state that may grow within the budget.
//
// Measuring a state walks all of it, so doing that at each step would take quadratic time. It is
// measured again once what went into it could have made it a quarter larger.
#pragma once

#include <cstddef>
#include <outcore/core/memory_block.hpp>
#include <outcore/record/standard_codecs.hpp>

namespace outcore::detail {

/// The heap memory of a fresh copy of `value`, or 0 if it has no codec to tell.
template <class T>
std::size_t heap_of(const T& value) {
  if constexpr (record<T> && !fixed_size_record<T>) {
    encoder measure;
    measure.write(value);
    return measure.heap();
  } else {
    return 0;
  }
}

template <class State>
class heap_meter {
 public:
  explicit heap_meter(memory_budget& budget) : reservation_(budget, 0, "the state of one group") {}

  /// Call it when `state` is new.
  void restart(const State& state) {
    if constexpr (!fixed_size_record<State>) {
      // A container's capacity may be twice its size. Small changes are not worth telling.
      constexpr std::size_t step = 256;
      measured_ = heap_of(state);
      unmeasured_ = 0;
      if (const std::size_t wanted = round_up(2 * measured_, step); wanted != reservation_.size()) {
        reservation_.resize(wanted);
      }
    }
  }

  /// Call it when `input` has gone into `state`.
  template <class Input>
  void update(const State& state, const Input& input) {
    if constexpr (!fixed_size_record<State>) {
      unmeasured_ += sizeof(Input) + heap_of(input);
      if (unmeasured_ >= measured_ / 4) {
        restart(state);
      }
    }
  }

 private:
  memory_reservation reservation_;
  std::size_t measured_ = 0;
  std::size_t unmeasured_ = 0;
};

}  // namespace outcore::detail
