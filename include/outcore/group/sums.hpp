// The arithmetic of the sum, the mean and the variance.
//
// Integers are summed in 128 bits, which 2^63 values cannot overflow. Only the final sum is checked
// against the range of the result type. A check after each addition would make the outcome depend
// on where runs happen to end.
#pragma once

#include <algorithm>
#include <chrono>
#include <concepts>
#include <cstdint>
#include <optional>
#include <outcore/core/error.hpp>
#include <outcore/record/bytes.hpp>
#include <string>
#include <type_traits>
#include <utility>

namespace outcore::detail {

/// An overflow in one of the library's own sums. A group-by adds the group's key to this error, but
/// not to an `overflow_error` from user code.
class sum_overflow : public overflow_error {
 public:
  using overflow_error::overflow_error;
};

/// A 128-bit integer with the alignment of a 64-bit one, so that it needs no padding beside a key.
struct wide_sum {
  std::uint64_t low = 0;
  std::int64_t high = 0;

  [[nodiscard]] wide_integer value() const noexcept {
    return (wide_integer{high} << word_bits) | low;
  }

  void add(std::uint64_t other_low, std::int64_t other_high) noexcept {
    low += other_low;
    high += other_high + static_cast<std::int64_t>(low < other_low);
  }
};

template <class Value>
concept word_integer = std::integral<Value> && sizeof(Value) <= word_bytes;

/// Sums floating-point numbers, and user classes that have `+=`.
template <class Value>
struct sum_fold {
  static_assert(std::floating_point<Value> ||
                    (std::is_class_v<Value> && requires(Value& sum) { sum += sum; }),
                "agg::sum takes numbers of up to 64 bits, durations, or a class with operator+=");
  using total = std::conditional_t<std::same_as<Value, float>, double, Value>;

  static total start() { return total{}; }
  static void add(total& sum, const total& value) { sum += value; }
  static void combine(total& sum, const total& later) { sum += later; }
  static total finish(const total& sum) { return sum; }
};

template <word_integer Value>
struct sum_fold<Value> {
  using total = std::conditional_t<std::is_signed_v<Value>, std::int64_t, std::uint64_t>;

  static wide_sum start() noexcept { return {}; }

  static void add(wide_sum& sum, total value) noexcept {
    sum.add(static_cast<std::uint64_t>(value), -std::int64_t{std::cmp_less(value, 0)});
  }

  static void combine(wide_sum& sum, const wide_sum& later) noexcept {
    sum.add(later.low, later.high);
  }

  static total finish(const wide_sum& sum) {
    const auto narrow = static_cast<total>(sum.low);
    if (sum.value() != narrow) {
      fail<sum_overflow>({"a sum does not fit in ",
                          (std::is_signed_v<Value> ? "a signed" : "an unsigned"),
                          " 64-bit integer"});
    }
    return narrow;
  }
};

template <class Count, class Period>
struct sum_fold<std::chrono::duration<Count, Period>> : sum_fold<Count> {
  using counts = sum_fold<Count>;

  static void add(auto& sum, std::chrono::duration<Count, Period> value) {
    counts::add(sum, value.count());
  }

  static auto finish(const auto& sum) {
    return std::chrono::duration<typename counts::total, Period>(counts::finish(sum));
  }
};

/// A floating-point sum, together with a scaled-down sum that is used if the plain one overflows.
template <class Number>
struct guarded_sum {
  static constexpr Number scale = 0x1p-64;

  Number plain = 0;
  Number scaled = 0;
};

/// Computes the mean. The result is an empty optional if there were no values.
template <class Value>
struct mean_fold {
  static_assert(word_integer<Value> || std::floating_point<Value>,
                "agg::avg takes numbers of up to 64 bits, or durations");
  using number = std::common_type_t<Value, double>;

  struct state {
    std::uint64_t count = 0;
    std::conditional_t<std::integral<Value>, wide_sum, guarded_sum<number>> sum;
  };

  static state start() noexcept { return {}; }

  static void add(state& mean, Value value) noexcept {
    ++mean.count;
    if constexpr (std::integral<Value>) {
      sum_fold<Value>::add(mean.sum, value);
    } else {
      mean.sum.plain += number{value};
      mean.sum.scaled += number{value} * mean.sum.scale;
    }
  }

  static void combine(state& mean, const state& later) noexcept {
    mean.count += later.count;
    if constexpr (std::integral<Value>) {
      sum_fold<Value>::combine(mean.sum, later.sum);
    } else {
      mean.sum.plain += later.sum.plain;
      mean.sum.scaled += later.sum.scaled;
    }
  }

  static std::optional<number> finish(const state& mean) noexcept {
    const auto count = static_cast<number>(mean.count);
    if (mean.count == 0) {
      return std::nullopt;
    }
    if constexpr (std::integral<Value>) {
      return static_cast<number>(static_cast<long double>(mean.sum.value()) / mean.count);
    } else {
      // The builtins spare users <cmath>, which is slow to compile.
      return __builtin_isfinite(mean.sum.plain) ? mean.sum.plain / count
                                                : mean.sum.scaled / count / mean.sum.scale;
    }
  }
};

template <class Count, class Period>
struct mean_fold<std::chrono::duration<Count, Period>> : mean_fold<Count> {
  using counts = mean_fold<Count>;
  using duration = std::chrono::duration<typename counts::number, Period>;

  static void add(typename counts::state& mean, std::chrono::duration<Count, Period> value) {
    counts::add(mean, value.count());
  }

  static std::optional<duration> finish(const typename counts::state& mean) {
    const auto count = counts::finish(mean);
    return count ? std::optional(duration(*count)) : std::nullopt;
  }
};

/// `value - origin`, which is exact for large integers that are close together.
template <class Value>
double difference(Value value, Value origin) noexcept {
  if constexpr (word_integer<Value>) {
    const auto size = static_cast<std::uint64_t>(std::max(value, origin)) -
                      static_cast<std::uint64_t>(std::min(value, origin));
    return value < origin ? -static_cast<double>(size) : static_cast<double>(size);
  } else {
    return static_cast<double>(value) - static_cast<double>(origin);
  }
}

/// Keeps the mean and the sum of squared distances from it, by the methods of Welford and Chan. The
/// formula that subtracts the squared sum from the sum of squares would lose every digit when the
/// values are large and close together.
template <class Value, bool IsSample, bool TakesRoot>
struct variance_fold {
  static_assert(std::is_arithmetic_v<Value>, "a variance or a standard deviation takes numbers");

  struct state {
    std::uint64_t count = 0;
    Value origin = 0;  // The first value. Large integers lose digits unless it is subtracted.
    double mean = 0;
    double squares = 0;
  };

  static state start() noexcept { return {}; }

  static void add(state& spread, Value value) noexcept {
    spread.origin = spread.count == 0 ? value : spread.origin;
    const double number = detail::difference(value, spread.origin);
    const double distance = number - spread.mean;
    spread.mean += distance / static_cast<double>(++spread.count);
    spread.squares += distance * (number - spread.mean);
  }

  static void combine(state& spread, const state& later) noexcept {
    if (spread.count == 0 || later.count == 0) {
      spread = spread.count == 0 ? later : spread;
      return;
    }
    const auto earlier = static_cast<double>(spread.count);
    spread.count += later.count;
    const double weight = static_cast<double>(later.count) / static_cast<double>(spread.count);
    const double distance =
        detail::difference(later.origin, spread.origin) + later.mean - spread.mean;
    spread.mean += distance * weight;
    spread.squares += later.squares + (distance * distance * earlier * weight);
  }

  static std::optional<double> finish(const state& spread) noexcept {
    constexpr std::uint64_t lost = IsSample ? 1 : 0;  // Degrees of freedom.
    if (spread.count <= lost) {
      return std::nullopt;
    }
    const double variance = spread.squares / static_cast<double>(spread.count - lost);
    return TakesRoot ? __builtin_sqrt(variance) : variance;
  }
};

}  // namespace outcore::detail
