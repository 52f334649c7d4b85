// Turns any input range into a `stream`, so that an operator depends on its record type alone.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/io/buffer_shape.hpp>
#include <outcore/record/record_batch.hpp>
#include <outcore/record/stream.hpp>
#include <ranges>
#include <span>
#include <string>
#include <utility>

namespace outcore::detail {

/// `Input` is a reference for an lvalue, and a value for a range that was moved in.
template <class Input, class T = std::ranges::range_value_t<Input>>
class range_source final : public stream_source<T> {
 public:
  range_source(context& ctx, Input&& input)
      : ctx_(&ctx), held_(new holder{std::forward<Input>(input)}) {}

  [[nodiscard]] bool is_rereadable() override { return outcore::is_rereadable(held_->input); }
  [[nodiscard]] bool is_stored() override { return outcore::is_stored(held_->input); }

  [[nodiscard]] std::optional<std::uint64_t> size_hint() override {
    return outcore::size_hint(held_->input);
  }

 private:
  struct holder {
    Input input;
  };

  /// Batches and arrays are shown where they lie. Other records are copied into batches.
  class traversal final : public batch_source<T> {
   public:
    traversal(context& ctx, std::shared_ptr<holder> held)
        : held_(std::move(held)),
          next_(std::ranges::begin(held_->input)),
          end_(std::ranges::end(held_->input)) {
      if constexpr (!batched_range<Input>) {
        copies_.emplace(ctx.budget(), batch_size(ctx), 0);
      }
    }

   private:
    std::span<const T> produce() override {
      if constexpr (batched_iterator<std::ranges::iterator_t<Input>>) {
        if (shown_ > 0) {
          next_.consume(shown_);
        }
        const std::span<const T> batch = next_ == end_ ? std::span<const T>() : next_.batch();
        shown_ = batch.size();
        return batch;
      } else if constexpr (batched_range<Input>) {
        const std::span<const T> all(std::to_address(next_), std::ranges::size(held_->input));
        return all.subspan(std::exchange(shown_, all.size()));
      } else {
        for (copies_->clear(); !copies_->full() && next_ != end_; ++next_) {
          copies_->add_copy(*next_);
        }
        return copies_->records();
      }
    }

    std::shared_ptr<holder> held_;
    std::ranges::iterator_t<Input> next_;
    std::ranges::sentinel_t<Input> end_;
    std::size_t shown_ = 0;
    std::optional<record_batch<T>> copies_;
  };

  [[nodiscard]] std::string name() const override { return "a single-pass range"; }

  std::shared_ptr<batch_source<T>> start() override {
    return std::make_shared<traversal>(*ctx_, held_);
  }

  context* ctx_;
  std::shared_ptr<holder> held_;
};

/// An lvalue is referenced, and an rvalue is moved in.
template <std::ranges::input_range Range, class T = std::ranges::range_value_t<Range>>
stream<T> as_stream(context& ctx, Range&& range) {
  if constexpr (std::derived_from<std::remove_cvref_t<Range>, stream<T>>) {
    return std::forward<Range>(range);
  } else {
    return stream<T>(std::make_shared<range_source<Range>>(ctx, std::forward<Range>(range)));
  }
}

}  // namespace outcore::detail
