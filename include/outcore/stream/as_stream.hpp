// Turns any input range into a `stream`, whose type depends on the record type alone.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/record/record_batch.hpp>
#include <outcore/stream/array_source.hpp>
#include <outcore/stream/operator_source.hpp>
#include <ranges>
#include <span>
#include <string>
#include <utility>

namespace outcore {
namespace detail {

/// A stream, a run, or a contiguous range. Several threads may be able to read such a range.
template <class Range, class Plain = std::remove_cvref_t<Range>>
concept has_own_traversal = std::derived_from<Plain, stream<std::ranges::range_value_t<Range>>> ||
                            std::derived_from<Plain, shared_view> || is_array_like<Range>;

/// Starts a traversal of `range`. The traversal of a contiguous range refers to it, and keeps a
/// copy of `owner`.
template <has_own_traversal Range, class T = std::ranges::range_value_t<Range>>
std::shared_ptr<batch_source<T>> open_traversal(const context& ctx, Range& range,
                                                std::shared_ptr<const void> owner = nullptr) {
  if constexpr (!is_array_like<Range>) {
    return range.open();
  } else {
    const std::span<const T> all(std::ranges::data(range), std::ranges::size(range));
    return make_shared_as<batch_source<T>, array_source<T>>(ctx, all, std::move(owner));
  }
}

/// The source of a stream that wraps a range. `Input` is a reference type for an lvalue, and a
/// value type for a range that was moved in.
template <class Input, class T = std::ranges::range_value_t<Input>>
class range_source final : public stream_source<T> {
 public:
  template <class Argument>
  range_source(context& ctx, Argument&& input)
      : ctx_(&ctx), held_(new holder{std::forward<Argument>(input)}) {}

  [[nodiscard]] bool is_rereadable() override { return outcore::is_rereadable(held_->input); }
  [[nodiscard]] bool is_stored() override { return outcore::is_stored(held_->input); }

  [[nodiscard]] std::optional<std::uint64_t> size_hint() override {
    return outcore::size_hint(held_->input);
  }

 private:
  struct holder {
    Input input;
  };

  /// Passes on the batches of a range that has them. The records of any other range are copied into
  /// batches.
  class traversal final : public batch_source<T> {
   public:
    traversal(context& ctx, std::shared_ptr<holder> held)
        : held_(std::move(held)),
          next_(std::ranges::begin(held_->input)),
          end_(std::ranges::end(held_->input)) {
      if constexpr (!has_batches<Input>) {
        copies_.emplace(ctx.budget(), batch_size(ctx), 0);
      }
    }

   private:
    std::span<const T> produce() override {
      if constexpr (has_batches<Input>) {
        if (shown_ > 0) {
          next_.consume(shown_);
        }
        const std::span<const T> batch =
            next_ == end_ ? std::span<const T>() : batch_before(next_, end_);
        shown_ = batch.size();
        return batch;
      } else {
        return copy_batch();
      }
    }

    /// If the range throws, the records before the exception are returned first, and the next call
    /// throws it. So a consumer sees the same records wherever the batches end.
    std::span<const T> copy_batch() {
      copies_->clear();
      try {
        for (; !failure_ && !copies_->full() && next_ != end_; ++next_) {
          copies_->add_copy(*next_);
        }
      } catch (...) {
        failure_ = std::current_exception();
      }
      if (failure_ && copies_->records().empty()) {
        std::rethrow_exception(failure_);
      }
      return copies_->records();
    }

    std::shared_ptr<holder> held_;
    std::ranges::iterator_t<Input> next_;
    std::ranges::sentinel_t<Input> end_;
    std::size_t shown_ = 0;
    std::optional<record_batch<T>> copies_;
    std::exception_ptr failure_;
  };

  [[nodiscard]] std::string name() const override { return "a single-pass range"; }

  std::shared_ptr<batch_source<T>> start() override {
    if constexpr (has_own_traversal<Input>) {
      return open_traversal(*ctx_, held_->input, held_);
    } else {
      return std::make_shared<traversal>(*ctx_, held_);
    }
  }

  context* ctx_;
  std::shared_ptr<holder> held_;
};

/// Wraps an operator's input in a stream. `held_input` decides whether the stream owns the input or
/// refers to it.
template <std::ranges::input_range Range, class T = std::ranges::range_value_t<Range>>
stream<T> input_stream(context& ctx, Range&& range) {
  if constexpr (std::derived_from<std::remove_cvref_t<Range>, stream<T>>) {
    return std::forward<Range>(range);
  } else {
    return stream<T>(
        std::make_shared<range_source<held_input<Range>>>(ctx, std::forward<Range>(range)));
  }
}

}  // namespace detail

/// Wraps `range` in a `stream`, so that it can be returned from a function or stored beside other
/// streams. The stream can be read again if `range` can.
///
/// An rvalue is moved in. An lvalue view (such as a stream or a run) is copied, and an lvalue
/// container is referenced. Pass `std::move(container)` if the stream must outlive the container.
///
/// The records of a contiguous or batched range are not copied. The records of any other range are
/// copied into batches, for which a traversal takes up to 64 KiB of the budget.
template <std::ranges::input_range Range>
[[nodiscard]] stream<std::ranges::range_value_t<Range>> as_stream(context& ctx, Range&& range) {
  using plain = std::remove_cvref_t<Range>;
  if constexpr (std::ranges::view<plain> && std::constructible_from<plain, Range>) {
    return detail::input_stream(ctx, plain(std::forward<Range>(range)));
  } else {
    return detail::input_stream(ctx, std::forward<Range>(range));
  }
}

}  // namespace outcore
