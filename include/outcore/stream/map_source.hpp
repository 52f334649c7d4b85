// What `transform`, `filter`, `flat_map` and `enumerate` share: a traversal that applies a step to
// each record of its input, on all threads.
//
// A `Step` is copied for each reader, and has these members:
//
//     traits                its `step_traits`
//     start(records)        called on the context's thread for each new piece, with its size
//     apply(record, out)    adds results to a `piece_buffer` that is not full. It returns false if
//                           the buffer filled up first, and is then called again with that record
//     excess()              as in `piece_cursor`
#pragma once

#include <algorithm>
#include <atomic>
#include <concepts>
#include <cstddef>
#include <exception>
#include <memory>
#include <optional>
#include <outcore/stream/as_stream.hpp>
#include <outcore/stream/lane_ring.hpp>
#include <outcore/stream/piece_input.hpp>
#include <ranges>
#include <span>
#include <utility>

namespace outcore {

/// A function that several threads can call at once with a `const T&`. It must be callable as
/// const, which a `mutable` lambda is not.
template <class Function, class T>
concept record_function =
    std::move_constructible<Function> && std::invocable<const Function&, const T&>;

namespace detail {

template <class Function, class T>
consteval bool check_record_function() {
  static_assert(record_function<Function, T>,
                "the function is called from several threads at once, so it must take a const "
                "record and must not be mutable: for a function with state, use std::views");
  return record_function<Function, T>;
}

struct step_traits {
  bool keeps_count;  // The step gives one result for each record.
  bool calls_user_code;
};

/// The members of a step that has no state but the user's function.
template <class Function>
struct function_step {
  std::shared_ptr<const Function> function;

  static void start(std::size_t /*records*/) noexcept {}
  static std::size_t excess() noexcept { return 0; }
};

/// The memory that large results take in all readers of one traversal together. The budget is
/// charged for a lane's large results only when that lane's turn comes. So while `bytes` exceeds
/// `limit`, a reader stalls until its turn.
struct large_results {
  std::size_t limit;
  std::atomic<std::size_t> bytes{0};
};

template <class In, class Out, class Step>
class map_reader final : public piece_reader<Out> {
 public:
  map_reader(context& ctx, std::unique_ptr<piece_reader<In>> input, const Step& step,
             large_results& large, std::size_t buffer_size)
      : input_(std::move(input)), step_(step), out_(ctx.budget(), buffer_size), large_(&large) {}

  map_reader(const map_reader&) = delete;
  map_reader& operator=(const map_reader&) = delete;
  ~map_reader() override { count_large(0); }

  piece_size take(std::size_t bytes) override {
    const piece_size size = input_->take(bytes);
    step_.start(size.records);
    is_resumed_ = false;
    return size;
  }

  /// The results that came before an exception are returned first, and the next call throws it. So
  /// a consumer sees the same records however the input was cut into pieces.
  std::span<const Out> read() override {
    if (failure_) {
      std::rethrow_exception(failure_);
    }
    out_.clear();
    count_large(step_.excess());
    try {
      while (!out_.full() && has_more() && !is_stalled()) {
        unread_ = apply(unread_.empty() ? input_->read() : unread_);
      }
    } catch (...) {
      failure_ = std::current_exception();
    }
    count_large(step_.excess() + out_.excess());
    return out_.records();
  }

  [[nodiscard]] bool has_more() const noexcept override {
    return failure_ || !unread_.empty() || input_->has_more();
  }

  [[nodiscard]] bool is_stalled() const noexcept override {
    return !failure_ && (is_held_back_ || input_->is_stalled());
  }

  void resume() override {
    is_held_back_ = false;
    is_resumed_ = true;
    if (input_->is_stalled()) {
      input_->resume();
    }
  }

  [[nodiscard]] std::size_t memory() const noexcept override {
    return input_->memory() + out_.memory();
  }

  [[nodiscard]] std::size_t excess() const noexcept override {
    return input_->excess() + step_.excess() + out_.excess();
  }

  [[nodiscard]] const piece_buffer<Out>& results() const noexcept { return out_; }

 private:
  /// Returns the records for which there was no room.
  std::span<const In> apply(std::span<const In> records) {
    const In* next = records.data();
    const In* const end = next + records.size();
    for (; next != end && !out_.full(); ++next) {
      if (large_->bytes.load(std::memory_order_relaxed) > large_->limit && !is_resumed_)
          [[unlikely]] {
        is_held_back_ = true;
        break;
      }
      if (!step_.apply(*next, out_)) {
        break;
      }
    }
    return {next, end};
  }

  void count_large(std::size_t bytes) noexcept {
    if (bytes != own_large_) {
      large_->bytes += bytes - std::exchange(own_large_, bytes);
    }
  }

  std::unique_ptr<piece_reader<In>> input_;
  std::span<const In> unread_;
  Step step_;
  piece_buffer<Out> out_;
  large_results* large_;
  std::size_t own_large_ = 0;  // This reader's part of `large_->bytes`.
  bool is_held_back_ = false;
  bool is_resumed_ = false;  // It is this piece's turn, so nothing may hold it back.
  std::exception_ptr failure_;
};

/// An operator downstream may read this traversal's pieces, and then runs the step in its own
/// lanes. For a consumer of batches, the traversal has a ring of its own.
template <class In, class Out, class Step>
class map_source final : public batch_source<Out>, piece_source<Out> {
  using reader = map_reader<In, Out, Step>;

 public:
  map_source(context& ctx, const stream<In>& input, Step step, bool needs_counts = false)
      : ctx_(&ctx),
        input_(ctx, input.open(), needs_counts),
        step_(std::move(step)),
        large_{essential_part(ctx, lane_ring::usual_part)} {}

  piece_source<Out>* as_pieces() noexcept override { return this; }

 private:
  class batch_lane final : public lane {
   public:
    batch_lane(map_source& source, std::size_t buffer_size)
        : reader_(std::make_unique<reader>(*source.ctx_, source.input_.open_reader(buffer_size),
                                           source.step_, source.large_, buffer_size)) {}

    [[nodiscard]] reader& input() const noexcept override { return *reader_; }
    void work() override { reader_->read(); }
    [[nodiscard]] double load() const noexcept override { return reader_->results().load(); }

   private:
    std::unique_ptr<reader> reader_;
  };

  [[nodiscard]] bool calls_user_code() const noexcept override {
    return Step::traits.calls_user_code || input_.calls_user_code();
  }

  bool count_exactly() noexcept override {
    return Step::traits.keeps_count && input_.count_exactly();
  }

  std::unique_ptr<piece_reader<Out>> open_reader(std::size_t buffer_size) override {
    constexpr std::size_t cached =
        64_KiB;  // The next reader of the chain uses the results at once.
    return make_unique_as<piece_reader<Out>, reader>(*ctx_, input_.open_reader(buffer_size), step_,
                                                     large_, std::min(buffer_size, cached));
  }

  std::span<const Out> produce() override {
    if (!ring_) {
      ring_.emplace(*ctx_, calls_user_code(), [this](std::size_t buffer_size) {
        return make_unique_as<lane, batch_lane>(*this, buffer_size);
      });
    }
    try {
      while (const auto* const done = static_cast<const batch_lane*>(ring_->next())) {
        if (const std::span<const Out> batch = done->input().results().records(); !batch.empty()) {
          return batch;
        }
      }
    } catch (...) {
      ring_.reset();  // No worker may call the user's function once the exception is out.
      throw;
    }
    return {};
  }

  context* ctx_;
  piece_input<In> input_;
  Step step_;
  large_results large_;
  std::optional<lane_ring> ring_;
};

/// Returns the stream of an operator whose `Step` is made from the user's `function`.
template <class Out, class Step, class Range, class Function,
          class In = std::ranges::range_value_t<Range>>
stream<Out> make_map(const char* operation, context& ctx, Range&& input, Function function) {
  auto start = [&ctx, shared = std::make_shared<const Function>(std::move(function))](
                   const stream<In>& records) {
    return make_shared_as<batch_source<Out>, map_source<In, Out, Step>>(
        ctx, records, Step{function_step<Function>{shared}});
  };
  return make_unary<Out>(operation, input_stream(ctx, std::forward<Range>(input)), std::move(start),
                         Step::traits.keeps_count);
}

}  // namespace detail
}  // namespace outcore
