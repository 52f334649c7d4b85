// One of the two inputs of a merge join or a set operation, which are read side by side in order.
#pragma once

#include <memory>
#include <outcore/sort/presorted.hpp>
#include <type_traits>
#include <utility>

namespace outcore::detail {

/// One of two sorted inputs that has not been read yet.
template <class T>
struct sorted_source {
  std::shared_ptr<batch_source<T>> batches;
  bool is_declared;
};

/// One of two sorted inputs. If it was only declared so, it is read to its end, which checks it.
template <class T>
struct sorted_input {
  batch_iterator<T> next;
  bool is_declared;

  explicit sorted_input(sorted_source<T> source)
      : next(std::move(source.batches)), is_declared(source.is_declared) {}

  [[nodiscard]] bool ended() const noexcept { return next.batch().empty(); }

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
