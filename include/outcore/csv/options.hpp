// The settings and limits of CSV, and the error that asks for a setting.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <outcore/context/context.hpp>
#include <string>

namespace outcore::csv {

/// What a user can say about a file, or about how its cells are read.
enum class setting : std::uint8_t {
  encoding,
  delimiter,
  layout,  ///< The delimiter, or the lines to skip.
  decimal_mark,
  date_order,
  quote,  ///< The quote character, or how it is escaped.
  comment,
  header,  ///< Whether the first row is a header.
  header_rows,
  aligned,
  null_markers,
  filter,  ///< A condition that leaves some rows out.
  first_year,
  output_delimiter
};

/// As `read_options::quote`: no character quotes a cell.
inline constexpr char no_quote = '\xFF';

/// Which cells are put in quotes when they are written.
enum class quoting : std::uint8_t {
  standard,  ///< Those with a delimiter, a line end or a quote, as in RFC 4180.
  sparing,   ///< As `standard`, but a cell with an inner quote, such as 5" disk, stays bare.
  none       ///< No cell is. A cell with a delimiter or a line end is then a `format_error`.
};

/// One line about something that did not stop the job.
struct warning {
  std::string message;
  std::optional<csv::setting> setting{};  ///< The setting that overrules a guess, if any.
};

/// Receives warnings. It is called on the caller's thread.
using warning_function = std::function<void(const warning&)>;

/// Name the settings that you want, in this order.
struct read_options {
  /// By default, what a first line `sep=` says, or else the one of `,` `;` tab `|` that fits best.
  std::optional<char> delimiter{};

  /// Without a header, the columns are named "1", "2" and so on.
  bool has_header = true;

  /// The lines above the header. By default, a title is found and skipped with a warning.
  std::optional<std::size_t> skip_lines{};

  /// Whether text that is not UTF-8 is an error. If false, cells may hold any bytes.
  bool check_utf8 = true;

  warning_function on_warning{};

  /// The character that quotes a cell, or `no_quote`. By default it is `"`, unless the first rows
  /// of a file with tabs or pipes show that its quotes are part of the text.
  std::optional<char> quote{};

  /// Whether a backslash escapes the next character. By default it does not, unless the first rows
  /// can be read only in that way.
  std::optional<bool> backslash_escapes{};

  /// Lines that start with this text are left out.
  std::string comment{};

  /// The columns are set apart by any number of spaces and tabs, and `delimiter` is not used.
  bool is_aligned = false;

  /// The rows that the header takes. The first has the names, and the others are left out.
  std::size_t header_rows = 1;

  /// If not empty, the name of a last column that holds the path of each row's file.
  std::string file_column{};
};

/// Name the settings that you want, in this order.
struct write_options {
  char delimiter = ',';

  /// Ends rows in CR LF, as RFC 4180 has it, and not in LF.
  bool crlf = false;

  /// Puts an apostrophe before cells that a spreadsheet would take for a formula.
  bool spreadsheet_safe = false;

  /// `reader::quoting` gives the one that writes a file back as it came.
  csv::quoting quoting = quoting::standard;
};

/// The largest number of columns in a file. It is four times the limit of a spreadsheet.
inline constexpr std::size_t most_columns = 65'536;

/// The largest size of one row in bytes: 1/32 of the budget, but from 4 KiB to 1 GiB. A join can
/// still hold a row of that size.
inline std::size_t longest_row(const context& ctx) noexcept {
  return std::clamp(ctx.options().memory / 32, 4_KiB, 1_GiB);
}

/// The error for a file that is ambiguous, or that cannot be read without a further setting.
class unclear_input : public format_error {
 public:
  unclear_input(const std::string& message, csv::setting needed)
      : format_error(message), needed_(needed) {}

  /// The setting that may make the file readable.
  [[nodiscard]] csv::setting needed() const noexcept { return needed_; }

 private:
  csv::setting needed_;
};

}  // namespace outcore::csv
