// The recipe that all joins return: two inputs, and a way to start on them.
#pragma once

#include <functional>
#include <memory>
#include <outcore/io/as_stream.hpp>
#include <outcore/join/joined.hpp>
#include <ranges>
#include <string>
#include <utility>

namespace outcore {

/// What a join of two ranges returns.
template <join_kind Kind, class LeftRange, class RightRange>
using join_stream = stream<
    join_row<Kind, std::ranges::range_value_t<LeftRange>, std::ranges::range_value_t<RightRange>>>;

namespace detail {

template <class Row, class Left, class Right>
class join_source final : public stream_source<Row> {
 public:
  using start_function =
      std::function<std::shared_ptr<batch_source<Row>>(const stream<Left>&, const stream<Right>&)>;

  join_source(stream<Left> left, stream<Right> right, start_function start)
      : left_(std::move(left)), right_(std::move(right)), start_(std::move(start)) {}

  [[nodiscard]] bool rereadable() override { return left_.rereadable() && right_.rereadable(); }

 private:
  [[nodiscard]] std::string name() const override { return "a join of single-pass ranges"; }
  std::shared_ptr<batch_source<Row>> start() override { return start_(left_, right_); }

  stream<Left> left_;
  stream<Right> right_;
  start_function start_;
};

template <join_kind Kind, class Left, class Right, class Start,
          class Row = join_row<Kind, Left, Right>>
stream<Row> make_join(stream<Left> left, stream<Right> right, Start start) {
  return stream<Row>(std::make_shared<join_source<Row, Left, Right>>(
      std::move(left), std::move(right), std::move(start)));
}

}  // namespace detail
}  // namespace outcore
