// The settings and limits of CSV, and the error that asks for a setting.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <outcore/context/context.hpp>
#include <string>
#include <string_view>

namespace outcore::csv {

/// What a user can say about a file. `layout` is the delimiter or the lines to skip.
enum class setting : std::uint8_t { encoding, delimiter, layout, decimal_mark, date_order };

/// One line about something that did not stop the job.
struct warning {
  std::string message;
  std::optional<csv::setting> setting{};  ///< What overrules it, if it is about a guess.
};

/// It is called on the caller's thread.
using warning_function = std::function<void(const warning&)>;

/// Name the settings that you want, in this order.
struct read_options {
  /// By default, what a first line `sep=` says, or else the one of `,` `;` tab `|` that fits best.
  std::optional<char> delimiter{};

  /// Without a header, the columns are named "1", "2" and so on.
  bool has_header = true;

  /// The lines above the header. By default, a title is found and skipped with a warning.
  std::optional<std::size_t> skip_lines{};

  /// Otherwise, cells are any bytes.
  bool check_utf8 = true;

  warning_function on_warning{};
};

/// Name the settings that you want, in this order.
struct write_options {
  char delimiter = ',';

  /// Ends rows in CR LF, as RFC 4180 has it, and not in LF.
  bool crlf = false;

  /// Puts an apostrophe before cells that a spreadsheet would take for a formula.
  bool spreadsheet_safe = false;
};

/// The most columns of a file. A spreadsheet has a quarter of that.
inline constexpr std::size_t most_columns = 65'536;

/// The most bytes of one row: 1/32 of the budget, which a join can still hold, up to 1 GiB.
inline std::size_t longest_row(const context& ctx) noexcept {
  return std::clamp(ctx.options().memory / 32, 4_KiB, 1_GiB);
}

/// A file that can be read in several ways, or in none without being told more.
class unclear_input : public format_error {
 public:
  unclear_input(const std::string& message, csv::setting needed)
      : format_error(message), needed_(needed) {}

  /// What may settle it.
  [[nodiscard]] csv::setting needed() const noexcept { return needed_; }

 private:
  csv::setting needed_;
};

}  // namespace outcore::csv

namespace outcore::detail {

/// How the cells of a file are set apart.
struct dialect {
  char delimiter = ',';
  bool has_spaces = false;  // A space after a delimiter, which is no space, belongs to it.
};

inline void check_delimiter(char delimiter) {
  if (delimiter == '"' || delimiter == '\n' || delimiter == '\r' ||
      static_cast<unsigned char>(delimiter) >= 0x80) {
    fail<usage_error>("a delimiter must be an ASCII character, and no quote or line end");
  }
}

}  // namespace outcore::detail
