// The `stream_source` classes behind the streams that operators return. Each holds the operator's
// inputs and a function that starts a traversal.
#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/core/ownership.hpp>
#include <outcore/stream/stream.hpp>
#include <ranges>
#include <string>
#include <type_traits>
#include <utility>

namespace outcore::detail {

/// A sequence that can be traversed once, by calling `start`.
template <class T>
class single_pass_source final : public stream_source<T> {
 public:
  using start_function = std::function<std::shared_ptr<batch_source<T>>()>;

  single_pass_source(const char* name, start_function start)
      : name_(name), start_(std::move(start)) {}

 private:
  [[nodiscard]] std::string name() const override { return name_; }
  std::shared_ptr<batch_source<T>> start() override { return std::exchange(start_, nullptr)(); }

  const char* name_;
  start_function start_;
};

/// A stream that can be read once, from a traversal that has been opened already.
template <class T>
stream<T> opened_stream(const char* name, std::shared_ptr<batch_source<T>> source) {
  return stream<T>(std::make_shared<single_pass_source<T>>(
      name, [source = std::move(source)]() mutable { return std::move(source); }));
}

/// The source for an operator with one input. `Input` is a reference type for an lvalue, and a
/// value type for a range that was moved in.
template <class Output, class Input>
class unary_source final : public stream_source<Output> {
 public:
  /// Starts a traversal. The traversal must not refer to the input, which it may outlive.
  using start_function = std::function<std::shared_ptr<batch_source<Output>>(Input&)>;

  /// `operation` names the operator in error messages. `keeps_size` says that the output has as
  /// many records as the input.
  template <class Argument>
  unary_source(const char* operation, Argument&& input, bool keeps_size, start_function start)
      : operation_(operation),
        input_(std::forward<Argument>(input)),
        keeps_size_(keeps_size),
        start_(std::move(start)) {}

  [[nodiscard]] bool is_rereadable() override { return outcore::is_rereadable(input_); }

  [[nodiscard]] std::optional<std::uint64_t> size_hint() override {
    return keeps_size_ ? outcore::size_hint(input_) : std::nullopt;
  }

 private:
  [[nodiscard]] std::string name() const override {
    return message({operation_, " of a single-pass range"});
  }

  std::shared_ptr<batch_source<Output>> start() override { return start_(input_); }

  const char* operation_;
  Input input_;
  bool keeps_size_;
  start_function start_;
};

/// The base of the library's views that share their records among copies, other than `stream`.
struct shared_view : std::ranges::view_base {};

/// The type in which an operator holds an argument that it takes as `Input&&`. An rvalue is moved
/// in, and an lvalue is referenced, except that a stream or a run is copied, which is cheap. So a
/// function can return the result of an operator on a local stream, and
/// `records = sort(ctx, records)` adds a stage.
template <class Input, class Range = std::remove_cvref_t<Input>>
using held_input =
    std::conditional_t<std::derived_from<Range, stream<std::ranges::range_value_t<Input>>> ||
                           std::derived_from<Range, shared_view>,
                       Range, Input>;

template <class Output, class Input, class Start>
stream<Output> make_unary(const char* operation, Input&& input, Start start,
                          bool keeps_size = false) {
  return stream<Output>(
      make_shared_as<stream_source<Output>, unary_source<Output, held_input<Input>>>(
          operation, std::forward<Input>(input), keeps_size, std::move(start)));
}

/// The source for an operator with two inputs.
template <class Output, class Left, class Right>
class binary_source final : public stream_source<Output> {
 public:
  using start_function = std::function<std::shared_ptr<batch_source<Output>>(const stream<Left>&,
                                                                             const stream<Right>&)>;

  binary_source(const char* operation, stream<Left> left, stream<Right> right, start_function start)
      : operation_(operation),
        left_(std::move(left)),
        right_(std::move(right)),
        start_(std::move(start)) {}

  [[nodiscard]] bool is_rereadable() override {
    return left_.is_rereadable() && right_.is_rereadable();
  }

 private:
  [[nodiscard]] std::string name() const override {
    return message({operation_, " of single-pass ranges"});
  }

  std::shared_ptr<batch_source<Output>> start() override { return start_(left_, right_); }

  const char* operation_;
  stream<Left> left_;
  stream<Right> right_;
  start_function start_;
};

template <class Output, class Left, class Right, class Start>
stream<Output> make_binary(const char* operation, stream<Left> left, stream<Right> right,
                           Start start) {
  return stream<Output>(std::make_shared<binary_source<Output, Left, Right>>(
      operation, std::move(left), std::move(right), std::move(start)));
}

}  // namespace outcore::detail
