// The batch protocol: how records travel between operators a span at a time.
//
// The protocol belongs to iterators, not to ranges. So it survives `std::views::all` and
// `subrange`, and a consumer such as a merge can mix single increments with whole batches.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <optional>
#include <ranges>
#include <span>
#include <type_traits>

namespace outcore {

/// An input iterator that can expose several records at once. When it is not at the end:
///
///  - `batch()` is one or more records, starting with the current one. They stay valid until
///    the iterator moves. Batches of a few thousand bytes or more are best.
///  - `consume(count)` moves past `count` of them, from one to all.
template <class Iterator>
concept batched_iterator =
    std::input_iterator<Iterator> && requires(Iterator& iterator, std::size_t count) {
      { iterator.batch() } -> std::convertible_to<std::span<const std::iter_value_t<Iterator>>>;
      iterator.consume(count);
    };

namespace detail {

/// A range with a `batched_iterator`, whose end cannot lie unseen inside a batch. That excludes
/// `std::views::take_while`, which keeps its base's iterator and only changes the sentinel.
template <class Range, class Iterator = std::ranges::iterator_t<Range>,
          class Sentinel = std::ranges::sentinel_t<Range>>
concept has_batches = batched_iterator<Iterator> &&
                      (std::same_as<Sentinel, Iterator> ||
                       std::sized_sentinel_for<Sentinel, Iterator> || std::is_empty_v<Sentinel>) &&
                      !requires(const Sentinel& end) { end.base(); };

template <class Range>
concept is_array_like = std::ranges::contiguous_range<Range> && std::ranges::sized_range<Range>;

/// The current batch of a range that `has_batches`, cut off at `end`. Requires `next != end`.
template <class Iterator, class Sentinel>
std::span<const std::iter_value_t<Iterator>> batch_before(Iterator& next, const Sentinel& end) {
  const std::span<const std::iter_value_t<Iterator>> batch = next.batch();
  if constexpr (std::sized_sentinel_for<Sentinel, Iterator>) {
    return batch.first(std::min(batch.size(), static_cast<std::size_t>(end - next)));
  } else {
    return batch;
  }
}

}  // namespace detail

/// A range that yields batches: either its iterator is a `batched_iterator`, or the range is
/// contiguous and sized, and so forms one batch. The batches are used only if the range's sentinel
/// is another iterator, gives a distance, or is an empty class such as `std::default_sentinel_t`.
template <class Range>
concept batched_range =
    std::ranges::input_range<Range> &&
    (batched_iterator<std::ranges::iterator_t<Range>> || detail::is_array_like<Range>);

/// Calls `visit` with consecutive spans that cover all of `range`. A range that has no batches is
/// visited one record at a time. A span is valid until `visit` returns.
template <std::ranges::input_range Range, class Visitor>
  requires std::invocable<Visitor&, std::span<const std::ranges::range_value_t<Range>>>
void for_each_batch(Range&& range, Visitor visit) {
  using value = std::ranges::range_value_t<Range>;

  if constexpr (detail::has_batches<Range>) {
    auto iterator = std::ranges::begin(range);
    for (const auto end = std::ranges::end(range); iterator != end;) {
      const std::span<const value> batch = detail::batch_before(iterator, end);
      visit(batch);
      iterator.consume(batch.size());
    }
  } else if constexpr (detail::is_array_like<Range>) {
    visit(std::span<const value>(std::ranges::data(range), std::ranges::size(range)));
  } else {
    for (auto&& element : range) {
      const value& record = element;  // Converts a proxy.
      visit(std::span<const value, 1>(std::addressof(record), 1));
    }
  }
}

/// The number of records in `range`, if that is known without reading it: from `size()`, or from a
/// member `size_hint()`. Use it for planning and progress only; a file may change.
template <std::ranges::input_range Range>
std::optional<std::uint64_t> size_hint(Range&& range) {
  if constexpr (std::ranges::sized_range<Range>) {
    return static_cast<std::uint64_t>(std::ranges::size(range));
  } else if constexpr (requires { range.size_hint(); }) {
    return range.size_hint();
  } else {
    return std::nullopt;
  }
}

namespace detail {

/// Calls `question` on `range` if that compiles, and otherwise tries the range's `base()`,
/// recursively. Returns false if no range in that chain accepts the call.
template <class Range, class Question>
bool ask_range(Range&& range, const Question& question) {
  if constexpr (std::invocable<const Question&, Range&>) {
    return question(range);
  } else if constexpr (requires { range.base(); }) {
    return ask_range(range.base(), question);
  } else {
    return false;
  }
}

}  // namespace detail

/// Whether `range` can be traversed more than once. That is true of a forward range, of a range
/// whose member `is_rereadable()` returns true, and of a view of such a range.
template <std::ranges::input_range Range>
bool is_rereadable(Range&& range) {
  return std::ranges::forward_range<Range> ||
         detail::ask_range(range, [](auto& each) -> decltype(each.is_rereadable()) {
           return each.is_rereadable();
         });
}

/// Whether `range` can be traversed again cheaply, as a file or a run can. A sort cannot, because
/// it would sort again. The rules are those of `is_rereadable`, with a member `is_stored()`.
template <std::ranges::input_range Range>
bool is_stored(Range&& range) {
  return std::ranges::forward_range<Range> ||
         detail::ask_range(
             range, [](auto& each) -> decltype(each.is_stored()) { return each.is_stored(); });
}

}  // namespace outcore
