// Turns the cells of one column into keys, by one of the rules for ordering or matching them.
#pragma once

#include <cstdint>
#include <optional>
#include <outcore/query/value/cell_reader.hpp>
#include <outcore/query/value/value_key.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

enum class key_rule : std::uint8_t {
  text,      ///< By bytes.
  nocase,    ///< By bytes, once the case is gone.
  number,    ///< Text is an error.
  date,      ///< Likewise.
  value,     ///< Each cell as what it is. A date is text in one standard spelling.
  spelling,  ///< That order, and then bytes. `take_spelled_key` gives the cell back.
};

/// Whether a cell can be wrong under `rule`, so that its line should be at hand.
constexpr bool insists(key_rule rule) noexcept {
  return rule == key_rule::number || rule == key_rule::date;
}

/// Its two hot functions are flattened. A program that uses plans is so large that GCC runs out of
/// its allowance for inlining, and would call even the smallest helpers.
class key_writer {
 public:
  key_writer() = default;

  key_writer(traced_column column, key_rule rule)
      : reader_(std::move(column), stance_for(rule)), rule_(rule) {}

  /// Makes any text worth a warning, as it is compared with a number.
  void expect_numbers() noexcept { has_numbers_ = true; }

  /// `cell` is not empty. `line` is for messages, here and below.
  [[gnu::flatten]] void append(execution& run, std::string_view cell, std::string_view line,
                               byte_buffer& key) {
    switch (rule_) {
      case key_rule::text:
        return append_text_key(key, cell);
      case key_rule::nocase:
        return append_text_key(key, fold_case(cell, scratch_));
      case key_rule::number:
        return append_number_key(key, require_number(run, cell, line));
      case key_rule::date:
        return append_text_key(key, require_date(run, cell, line));
      default:
        return append_value(run, cell, key);
    }
  }

  [[gnu::flatten]] void to_number(execution& run, std::string_view cell, std::string_view line,
                                  decimal& result) {
    if (!to_decimal(require_number(run, cell, line), result)) [[unlikely]] {
      fail_at<overflow_error>(line, cell, "has more than the 38 digits that can be computed with");
    }
  }

 private:
  static stance stance_for(key_rule rule) noexcept {
    if (insists(rule)) {
      return stance::insisting;
    }
    return rule == key_rule::spelling ? stance::quiet : stance::careful;
  }

  void append_value(execution& run, std::string_view cell, byte_buffer& key) {
    // The order of groups is not worth a second copy of a time in each key.
    const std::string_view iso =
        !is_iso_date(cell)
            ? ""
            : (rule_ == key_rule::spelling ? cell : respell_iso_date(cell, scratch_));
    if (const number_text* number = iso.empty() ? reader_.number(run, cell) : nullptr) {
      append_number_key(key, *number);
      has_numbers_ = true;
      cell = is_plain_integer(cell, *number) ? "" : cell;
    } else {
      const std::string_view text =
          !iso.empty() ? iso : (may_be_date(cell) ? reader_.date(run, cell).value_or(cell) : cell);
      append_text_key(key, text);
      if (first_text_.empty()) [[unlikely]] {
        note_first_text(run, cell);
      }
      cell = text.data() == cell.data() || text == cell ? "" : cell;
    }

    if (rule_ == key_rule::spelling) {
      append_escaped(key, cell);
    } else if (has_numbers_ && !first_text_.empty() && !has_warned_) [[unlikely]] {
      warn_of_mixture(run);
    }
  }

  [[gnu::noinline]] void warn_of_mixture(execution& run) {
    has_warned_ = true;
    run.warn(place_of(reader_.column()) + " mixes numbers and text",
             ", such as " + first_text_ + "; text counts as larger than any number");
  }

  /// A column of prices has no number to give its text away.
  [[gnu::noinline]] void note_first_text(execution& run, std::string_view cell) {
    first_text_ = shown(cell);
    if (rule_ != key_rule::spelling && is_amount(cell)) {
      run.warn(place_of(reader_.column()) + " has units",
               ", so " + first_text_ + " is compared as text, and not by its value");
    }
  }

  [[gnu::always_inline]] const number_text& require_number(execution& run, std::string_view cell,
                                                           std::string_view line) {
    const number_text* const number = reader_.number(run, cell);
    if (number == nullptr) [[unlikely]] {
      fail_at<format_error>(line, cell, "is not a number");
    }
    return *number;
  }

  /// 20251231 is a date only here. Elsewhere it is a number, which sorts as well.
  [[gnu::noinline]] std::string_view require_date(execution& run, std::string_view cell,
                                                  std::string_view line) {
    const std::optional<std::string_view> date =
        reader_.date(run, is_compact_date(cell) ? scratch_ = with_dashes(cell) : cell);
    if (!date) {
      fail_at<format_error>(line, cell, "is not a date");
    }
    return *date;
  }

  template <class Error>
  [[noreturn, gnu::noinline]] void fail_at(std::string_view line, std::string_view cell,
                                           const char* cause) const {
    fail<Error>(place_of(reader_.column(), line) + ": " + shown(cell) + ' ' + cause);
  }

  cell_reader reader_;
  key_rule rule_ = key_rule::text;
  bool has_numbers_ = false;
  bool has_warned_ = false;
  std::string first_text_;
  std::string scratch_;
};

}  // namespace outcore::detail
