// One of the two inputs of a merge join or a set operation, which are read side by side in order.
#pragma once

#include <memory>
#include <outcore/sort/presorted.hpp>
#include <type_traits>
#include <utility>

namespace outcore::detail {

/// A sorted input that has not been read yet. `is_declared` is true if it came from `presorted`,
/// and false if it came from a sort.
template <class T>
struct sorted_source {
  std::shared_ptr<batch_source<T>> batches;
  bool is_declared;
};

/// A sorted input that is being read.
template <class T>
struct sorted_input {
  batch_iterator<T> next;
  bool is_declared;

  explicit sorted_input(sorted_source<T> source)
      : next(std::move(source.batches)), is_declared(source.is_declared) {}

  [[nodiscard]] bool ended() const noexcept { return next.batch().empty(); }

  /// Closes the input. One that came from `presorted` is first read to its end, to check its order.
  void skip_the_rest() {
    while (is_declared && !ended()) {
      next.consume(next.batch().size());
    }
    next = {};
  }
};

/// What to cast a stream to, so that its type says whether it is declared sorted.
template <bool IsDeclared, class T>
using stream_declared_if = std::conditional_t<IsDeclared, presorted_stream<T>, const stream<T>&>;

}  // namespace outcore::detail
