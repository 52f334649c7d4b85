// Turns each record of a range into any number of records, on all threads.
#pragma once

#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/stream/batch_feed.hpp>
#include <outcore/stream/map_source.hpp>
#include <ranges>
#include <span>
#include <type_traits>
#include <utility>

namespace outcore {
namespace detail {

/// A position in the `Range` that a function has returned. `Range` may be a reference.
template <class Range>
struct returned_range {
  template <class Function, class In>
  returned_range(const Function& function, const In& record)
      : range(std::invoke(function, record)),
        next(std::ranges::begin(range)),
        end(std::ranges::end(range)) {}

  returned_range(const returned_range&) = delete;
  returned_range& operator=(const returned_range&) = delete;
  ~returned_range() = default;

  Range range;
  std::ranges::iterator_t<Range> next;
  std::ranges::sentinel_t<Range> end;
};

template <class Function, class Range>
class flat_map_step : public function_step<Function> {
  /// Whether the range is a container that nobody else sees, so that its records can be moved. A
  /// range that is stored as its bytes may be a view of records that belong to someone else.
  static constexpr bool is_owned =
      !std::is_reference_v<Range> && record<Range> && !stored_as_bytes<Range>;

 public:
  static constexpr step_traits traits{.keeps_count = false, .calls_user_code = true};

  explicit flat_map_step(function_step<Function> base) : function_step<Function>(std::move(base)) {}
  flat_map_step(const flat_map_step& other) : function_step<Function>(other) {}
  flat_map_step& operator=(const flat_map_step&) = delete;
  ~flat_map_step() = default;

  template <class In, class Out>
  bool apply(const In& record, piece_buffer<Out>& out) {
    returned_range<Range>& open = open_ ? *open_ : open_.emplace(*this->function, record);
    for (; open.next != open.end && !out.full(); ++open.next) {
      if constexpr (is_owned) {
        out.add(Out(std::ranges::iter_move(open.next)));
      } else {
        out.add(*open.next);
      }
    }
    if (open.next == open.end) {
      open_.reset();
      heap_ = 0;
    } else if constexpr (is_owned) {
      heap_ = heap_ > 0 ? heap_ : heap_of(open.range);
    }
    return !open_;
  }

  [[nodiscard]] std::size_t excess() const noexcept { return heap_; }

 private:
  std::optional<returned_range<Range>> open_;
  std::size_t heap_ = 0;  // Of a container that is kept until the lane has room again.
};

/// Whether reading `Range` uses a context: it is a stream, a run or a stored vector, or a view of
/// one.
template <class Range>
consteval bool uses_context() {
  if constexpr (requires { requires batched_iterator<std::ranges::iterator_t<Range>>; }) {
    return true;
  } else if constexpr (requires(Range range) { std::move(range).base(); }) {
    return uses_context<decltype(std::declval<std::remove_reference_t<Range>>().base())>();
  } else {
    return false;
  }
}

/// The traversal for a function that returns ranges which use the context. Those ranges are read
/// one after another, on the caller's thread.
template <class In, class Out, class Function>
class concatenation final : public batch_source<Out> {
 public:
  concatenation(context& ctx, const stream<In>& input, std::shared_ptr<const Function> function)
      : ctx_(&ctx), function_(std::move(function)), input_(ctx, input.open()) {}

 private:
  std::span<const Out> produce() override {
    std::span<const Out> batch = open_ ? open_->next() : std::span<const Out>();
    while (batch.empty()) {
      open_.reset();
      const std::span<const In> unread = input_.peek();
      if (unread.empty()) {
        break;
      }
      input_.consume_before(unread.data() + 1);
      open_ = input_stream(*ctx_, std::invoke(*function_, unread.front())).open();
      batch = open_->next();
    }
    return batch;
  }

  context* ctx_;
  std::shared_ptr<const Function> function_;
  batch_feed<In> input_;
  std::shared_ptr<batch_source<Out>> open_;
};

}  // namespace detail

/// A `stream` of the records of `to_range(record)` for each record of `input`, in order. `to_range`
/// may return a container, or a view, which may refer to the record and be of any length. Threads,
/// exceptions, lifetimes and memory are as for `transform`.
///
/// `to_range` may also return a `stream` or a `run`, or a standard view of one, such as the lines
/// of the file that a record names. It is then called on the caller's thread, and may use the
/// context.
template <std::ranges::input_range Range, class Function>
[[nodiscard]] auto flat_map(context& ctx, Range&& input, Function to_range) {
  using value = std::ranges::range_value_t<Range>;
  if constexpr (detail::check_record_function<Function, value>()) {
    using returned = std::invoke_result_t<const Function&, const value&>;
    static_assert(std::ranges::input_range<returned>,
                  "the function of flat_map must return a range, such as a std::vector: for one "
                  "result a record, use outcore::transform");
    using result = std::ranges::range_value_t<returned>;

    if constexpr (detail::uses_context<returned>()) {
      auto start = [&ctx, shared = std::make_shared<const Function>(std::move(to_range))](
                       const stream<value>& records) {
        return std::make_shared<detail::concatenation<value, result, Function>>(ctx, records,
                                                                                shared);
      };
      return detail::make_unary<result>(
          "a flat_map", detail::input_stream(ctx, std::forward<Range>(input)), std::move(start));
    } else if constexpr (detail::check_record<result>()) {
      return detail::make_map<result, detail::flat_map_step<Function, returned>>(
          "a flat_map", ctx, std::forward<Range>(input), std::move(to_range));
    }
  }
}

}  // namespace outcore
