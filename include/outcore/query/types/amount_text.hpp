// Reads what people and programs put around a number: a currency, a percent sign, the parentheses
// of an accountant, a minus at the end. It also knows the names of infinity.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/query/types/number_text.hpp>
#include <string>
#include <string_view>

namespace outcore::detail {

inline constexpr std::array<std::string_view, 53> units_of_amounts{
    "%",   "$",   "£",   "¥",   "￥",  "₹",   "₩",   "₱",   "฿",   "₦",   "₪",
    "円",  "元",  "US$", "CA$", "AU$", "NZ$", "HK$", "A$",  "C$",  "S$",  "Rs",
    "Rs.", "€",   "₽",   "₺",   "₫",   "₴",   "R$",  "zł",  "Kč",  "kr",  "kr.",
    "Ft",  "USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "NZD", "CNY", "INR",
    "SEK", "NOK", "DKK", "PLN", "CZK", "HUF", "BRL", "MXN", "ZAR"};

/// An index into `units_of_amounts`, or `no_unit`.
using unit_index = std::uint8_t;

inline constexpr unit_index percent_sign = 0;
inline constexpr unit_index no_unit = units_of_amounts.size();

/// Whether a currency is from a country that writes a decimal point, so that $1,200 means 1200.
constexpr bool goes_with_a_point(unit_index unit) noexcept {
  return unit != percent_sign &&
         unit < std::ranges::find(units_of_amounts, "€") - units_of_amounts.begin();
}

/// A number with something around it. It refers to its text.
class amount_text {
 public:
  /// Returns nothing unless the text has a unit, parentheses or a trailing minus. The digits are
  /// not checked.
  static std::optional<amount_text> parse(std::string_view text) noexcept {
    amount_text amount;
    amount.digits_ = text;
    while (amount.take_parentheses() || amount.take_unit() || amount.take_minus()) {
    }
    if (amount.digits_ == "-" && amount.unit_ != no_unit) {
      amount.digits_ = "0";  // A spreadsheet's format for accounting shows zero as "$ -".
    }
    const bool has_digits = !amount.digits_.empty() && is_part_of_number(amount.digits_.front()) &&
                            is_digit(amount.digits_.back());
    return has_digits &&
                   (amount.unit_ != no_unit || amount.has_parentheses_ || amount.has_last_minus_)
               ? std::optional(amount)
               : std::nullopt;
  }

  [[nodiscard]] std::string_view digits() const noexcept { return digits_; }
  [[nodiscard]] unit_index unit() const noexcept { return unit_; }
  [[nodiscard]] bool is_negative() const noexcept { return is_negative_; }

  /// Whether the amount is like (12), which may also be the number of a footnote.
  [[nodiscard]] bool may_be_label() const noexcept {
    return has_parentheses_ && unit_ == no_unit && std::ranges::all_of(digits_, is_digit);
  }

 private:
  static bool is_part_of_number(char byte) noexcept {
    return is_digit(byte) || byte == '.' || byte == ',';
  }

  /// Drops spaces of any width at both ends.
  void trim() noexcept {
    for (std::size_t before = 0; before != digits_.size();) {
      before = digits_.size();
      digits_ = trimmed(digits_);
      for (const std::string_view space : {no_break_space, narrow_space}) {
        take_prefix(digits_, space);
        digits_.remove_suffix(digits_.ends_with(space) ? space.size() : 0);
      }
    }
  }

  bool take_parentheses() noexcept {
    trim();
    if (has_sign_ || !digits_.starts_with('(') || !digits_.ends_with(')')) {
      return false;
    }
    digits_ = digits_.substr(1, digits_.size() - 2);
    return has_sign_ = is_negative_ = has_parentheses_ = true;
  }

  bool take_minus() noexcept {
    if (has_sign_ || digits_.size() < 2) {
      return false;
    }
    has_last_minus_ = digits_.ends_with('-');
    digits_.remove_suffix(has_last_minus_ ? 1 : 0);
    is_negative_ = has_last_minus_ || take_prefix(digits_, '-') || take_prefix(digits_, minus_sign);
    return has_sign_ = is_negative_ || take_prefix(digits_, '+');
  }

  bool take_unit() noexcept {
    constexpr std::size_t longest = 3;
    constexpr std::string_view beside_unit = "0123456789 ()+-";
    if (unit_ != no_unit || digits_.empty()) {
      return false;
    }
    const bool may_lead = beside_unit.find(digits_.front()) == std::string_view::npos;
    const bool may_end = beside_unit.find(digits_.back()) == std::string_view::npos;
    for (std::size_t size = std::min(longest, digits_.size()); size > 0; --size) {
      unit_ = may_lead ? index_of(digits_.substr(0, size)) : no_unit;
      if (unit_ != no_unit) {
        digits_.remove_prefix(size);
        return true;
      }
      unit_ = may_end ? index_of(digits_.substr(digits_.size() - size)) : no_unit;
      if (unit_ != no_unit) {
        digits_.remove_suffix(size);
        return true;
      }
    }
    return false;
  }

  /// Ids such as ABC123 come here for every cell, so the first byte is looked up in a table.
  static unit_index index_of(std::string_view unit) noexcept {
    static constexpr auto by_first_byte = [] {
      std::array<std::uint64_t, 256> bits{};
      for (std::size_t index = 0; index < units_of_amounts.size(); ++index) {
        bits[static_cast<unsigned char>(units_of_amounts[index].front())] |= std::uint64_t{1}
                                                                             << index;
      }
      return bits;
    }();
    for (std::uint64_t left = by_first_byte[static_cast<unsigned char>(unit.front())]; left != 0;
         left &= left - 1) {
      if (const auto index = static_cast<unit_index>(std::countr_zero(left));
          units_of_amounts[index] == unit) {
        return index;
      }
    }
    return no_unit;
  }

  std::string_view digits_;
  unit_index unit_ = no_unit;
  bool has_sign_ = false;
  bool is_negative_ = false;
  bool has_parentheses_ = false;
  bool has_last_minus_ = false;
};

/// The digits of an amount, or else the whole cell.
inline std::string_view without_decoration(std::string_view cell) noexcept {
  const std::optional<amount_text> amount = amount_text::parse(cell);
  return amount ? amount->digits() : cell;
}

inline bool is_number_in_some_way(std::string_view text) {
  std::string plain;
  return parse_formatted_number(text, '.', plain) || parse_formatted_number(text, ',', plain);
}

/// Whether the text is a number with a currency or a percent sign.
inline bool has_unit(std::string_view text) {
  const std::optional<amount_text> amount = amount_text::parse(text);
  return amount && amount->unit() != no_unit && is_number_in_some_way(amount->digits());
}

/// Whether the text is a number with a scale or a unit of measurement, as $1.2M and 900 MB are.
/// Those are not converted. A whole number with one letter, such as 12B, is more often a code.
inline bool has_measure(std::string_view text) {
  constexpr std::array<std::string_view, 36> measures{
      "k",   "m",   "b",   "bn", "mn", "million", "billion", "kb",  "mb", "gb",  "tb", "kib",
      "mib", "gib", "tib", "g",  "mg", "kg",      "lb",      "lbs", "oz", "mm",  "cm", "km",
      "mi",  "ml",  "l",   "ns", "ms", "s",       "sec",     "min", "h",  "kwh", "°c", "°f"};
  const std::size_t end = text.find_last_of("0123456789") + 1;
  const std::string_view digits = text.substr(0, end);
  const std::string_view measure = trimmed(text.substr(end));
  return end > 0 && (text.size() > end + 1 || !std::ranges::all_of(digits, is_digit)) &&
         std::ranges::any_of(
             measures, [&](std::string_view each) { return equal_in_any_case(each, measure); }) &&
         is_number_in_some_way(without_decoration(digits));
}

/// Reads Inf, Infinity or ∞, in any case and with or without a sign.
inline std::optional<number_text> parse_infinity(std::string_view text) noexcept {
  text = trimmed(text);
  const bool is_negative = take_sign(text);
  if (!equal_in_any_case(text, "inf") && !equal_in_any_case(text, "infinity") && text != "∞") {
    return std::nullopt;
  }
  return number_text{"1", "", infinite_exponent, is_negative, true};
}

}  // namespace outcore::detail
