// The order of stored values, and what a writer records of it: the bounds of each column chunk, and
// whether its rows are sorted.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/parquet/format/field.hpp>
#include <outcore/parquet/format/options.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail::pq {

/// Compares the stored values of one column. Eight bytes must be readable at each.
class value_order {
 public:
  explicit value_order(const field& column) noexcept
      : size_(column.size),
        is_word_(column.size > 0 && column.size <= 8 && !is_verbatim(column.type.kind)),
        is_real_(column.type.kind == kind::real),
        is_signed_(column.type.kind > kind::boolean && column.type.kind != kind::unsigned_integer),
        is_defined_(column.stored != physical::i96) {}

  /// NaN has no place in the order, and the format gives INT96 none at all.
  [[nodiscard]] bool has_place(std::string_view value) const noexcept {
    const unsigned exponent_bits = size_ == 8 ? 11 : (size_ == 4 ? 8 : 5);
    return is_real_ ? top_aligned(value) << 1U <= ~std::uint64_t{0} << (64 - exponent_bits)
                    : is_defined_;
  }

  [[nodiscard, gnu::always_inline]] bool less(std::string_view left,
                                              std::string_view right) const noexcept {
    if (is_word_) {
      return rank(left) < rank(right);
    }
    // Only a wide decimal is both signed and no word. Its highest byte comes first.
    return is_signed_ && left[0] != right[0]
               ? static_cast<std::int8_t>(left[0]) < static_cast<std::int8_t>(right[0])
               : left < right;
  }

  /// Makes a floating-point zero -0 as the least bound and +0 as the greatest, so that the bounds
  /// include both zeros.
  void widen_zero(std::string& bound, bool is_least) const noexcept {
    if (is_real_ && top_aligned(bound) << 1U == 0) {
      bound[size_ - 1] = static_cast<char>(is_least ? 0x80 : 0);
    }
  }

 private:
  static constexpr std::uint64_t sign = std::uint64_t{1} << 63U;

  [[nodiscard]] std::uint64_t top_aligned(std::string_view value) const noexcept {
    const char* const bytes = value.data();
    return load<std::uint64_t>(bytes) << (64 - (8 * size_));
  }

  [[nodiscard]] std::uint64_t rank(std::string_view value) const noexcept {
    const std::uint64_t bits = top_aligned(value);
    return is_real_ && bits >= sign ? 0 - bits : bits ^ (is_signed_ ? sign : 0);
  }

  std::size_t size_;
  bool is_word_;
  bool is_real_;
  bool is_signed_;
  bool is_defined_;
};

/// The least and the greatest value of a column chunk. Long texts are cut short.
class chunk_bounds {
 public:
  explicit chunk_bounds(const field& column) noexcept
      : order_(column), is_text_(column.size == 0) {}

  /// `value` must stay valid until `keep` is called.
  [[gnu::always_inline]] void add(std::string_view value) noexcept {
    if (!order_.has_place(value)) [[unlikely]] {
      has_gaps_ = true;
    } else if (!has_values_) [[unlikely]] {
      has_values_ = true;
      least_ = greatest_ = value;
    } else if (order_.less(value, least_)) {
      least_ = value;
    } else if (order_.less(greatest_, value)) {
      greatest_ = value;
    }
  }

  /// Copies the bounds. One byte more than `longest` shows that a text was longer.
  void keep() {
    const std::array copies{std::string(least_.substr(0, longest + 1)),
                            std::string(greatest_.substr(0, longest + 1))};
    least_ = {kept_[0].data(), copies[0].copy(kept_[0].data(), longest + 1)};
    greatest_ = {kept_[1].data(), copies[1].copy(kept_[1].data(), longest + 1)};
  }

  /// Returns the statistics of the chunk, and starts the next chunk. A chunk with NaN gets no
  /// bounds, because readers differ in where they put NaN.
  thrift_writer finish(std::uint64_t nulls) {
    thrift_writer statistics;
    statistics.i64(3, nulls);
    std::string least(least_);
    std::string greatest(greatest_);
    if (has_values_ && !has_gaps_ && shorten(least, false) && shorten(greatest, true)) {
      order_.widen_zero(least, true);
      order_.widen_zero(greatest, false);
      statistics.text(5, greatest).text(6, least);
      statistics.truth(7, greatest_.size() <= longest).truth(8, least_.size() <= longest);
    }
    has_values_ = has_gaps_ = false;
    least_ = greatest_ = {};
    return statistics;
  }

 private:
  static constexpr std::size_t longest = 64;

  /// Cuts a long text after an ASCII character. For the greatest bound, that character is raised by
  /// one, so that the result is still an upper bound. Returns false if no shorter bound can be
  /// made.
  [[nodiscard]] bool shorten(std::string& bound, bool is_greatest) const {
    if (bound.size() <= longest) {
      return true;
    }
    for (bound.resize(longest);
         !bound.empty() && static_cast<std::uint8_t>(bound.back()) >= 0x7F;) {
      bound.pop_back();
    }
    if (is_greatest && !bound.empty()) {
      ++bound.back();
    }
    return is_text_ && !(is_greatest && bound.empty());
  }

  value_order order_;
  bool is_text_;
  bool has_values_ = false;
  bool has_gaps_ = false;
  std::string_view least_;
  std::string_view greatest_;
  std::array<std::array<char, longest + 8>, 2> kept_{};
};

/// Compares each row's value of a sort key with the one before it.
class order_check {
 public:
  /// What a row's value is to the one before it, in the order that is expected.
  enum step : std::uint8_t { equal, later, wrong };

  order_check(const field& column, const parquet::sorting_column& key) noexcept
      : order_(column), key_(key) {}

  /// `value` has no value for null. Its bytes must stay valid until `keep` is called.
  [[gnu::always_inline]] step add(std::optional<std::string_view> value) noexcept {
    const std::optional<std::string_view> before = std::exchange(previous_, value);
    if (value && !order_.has_place(*value)) {
      return wrong;
    }
    if (std::exchange(is_first_, false)) {
      return later;
    }
    if (!value || !before) {
      return !value && !before ? equal : (value.has_value() == key_.nulls_first ? later : wrong);
    }
    const bool rises = order_.less(*before, *value);
    return !rises && !order_.less(*value, *before) ? equal
                                                   : (rises != key_.descending ? later : wrong);
  }

  void keep() {
    if (previous_) {
      const std::size_t size = previous_->size();
      kept_ = std::string(*previous_).append(8, '\0');
      previous_ = std::string_view(kept_).substr(0, size);
    }
  }

  void start_group() noexcept { is_first_ = true; }

 private:
  value_order order_;
  parquet::sorting_column key_;
  bool is_first_ = true;
  std::optional<std::string_view> previous_;
  std::string kept_;
};

}  // namespace outcore::detail::pq
