// Numbers the records of a range.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/stream/map_source.hpp>
#include <ranges>
#include <utility>

namespace outcore {
namespace detail {

/// Pieces are taken in input order, so the index of a piece's first record is known when it is
/// taken.
struct enumerate_step {
  static constexpr step_traits traits{.keeps_count = true, .calls_user_code = false};

  std::shared_ptr<std::uint64_t> taken = std::make_shared<std::uint64_t>(0);  // By all readers.
  std::uint64_t index = 0;

  void start(std::size_t records) noexcept { index = std::exchange(*taken, *taken + records); }
  static std::size_t excess() noexcept { return 0; }

  template <class T>
  bool apply(const T& record, piece_buffer<std::pair<std::uint64_t, T>>& out) {
    if constexpr (move_only_record<T>) {
      std::pair<std::uint64_t, T> numbered(index++, T{});
      copy_through_codec(record, numbered.second);
      out.add(std::move(numbered));
    } else {
      out.add(std::pair<std::uint64_t, T>(index++, record));
    }
    return true;
  }
};

}  // namespace detail

/// Pairs of an index, which counts from 0, and the record of `input` with that index. Lifetimes and
/// memory are as for `transform`.
template <std::ranges::input_range Range, class T = std::ranges::range_value_t<Range>>
[[nodiscard]] stream<std::pair<std::uint64_t, T>> enumerate(context& ctx, Range&& input) {
  using numbered = std::pair<std::uint64_t, T>;
  if constexpr (detail::check_record<T>()) {
    auto start = [&ctx](const stream<T>& records) {
      return detail::make_shared_as<batch_source<numbered>,
                                    detail::map_source<T, numbered, detail::enumerate_step>>(
          ctx, records, detail::enumerate_step{}, true);
    };
    return detail::make_unary<numbered>(
        "an enumeration", detail::input_stream(ctx, std::forward<Range>(input)), start, true);
  } else {
    return {};
  }
}

}  // namespace outcore
