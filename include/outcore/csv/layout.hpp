// Works out from the start of a file what its dialect is, and where its header is.
//
// Each delimiter is tried on the first rows, and the right one gives rows as wide as their header.
// Quotes are taken as in RFC 4180 unless the rows then make no sense. What is decided here is only
// structure: no cell's type is guessed.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <outcore/csv/layout_trial.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

struct file_layout {
  dialect style;
  text_position table;  // Where its header starts, or with no header, its first row.
  std::size_t width = 0;
  std::size_t bytes_a_row = 1;
  std::string title{};  // The first cell of a title that was found and skipped, if any.
  bool lacks_first_name = false;
  csv::quoting quoting = csv::quoting::standard;  // Writes the rows back as they came.
};

/// Returns the line at `position`, and moves `position` to the next line.
inline std::string_view take_line(std::string_view text, text_position& position) noexcept {
  const std::string_view rest = text.substr(position.offset);
  const std::string_view line = rest.substr(0, rest.find_first_of("\r\n"));
  const std::string_view end = rest.substr(line.size(), 2);
  position.offset += line.size() + (end == "\r\n" ? 2 : std::min<std::size_t>(1, end.size()));
  ++position.line;
  return line;
}

/// If the text starts with a line such as `sep=;`, which tells Excel the delimiter, skips that line
/// and returns the delimiter.
inline std::optional<char> take_separator_line(std::string_view text, text_position& position) {
  text_position after = position;
  std::string_view line = take_line(text, after);
  if (line.size() > 1 && line.starts_with('"') && line.ends_with('"')) {
    line = line.substr(1, line.size() - 2);
  }
  const bool is_declared =
      line.size() > 4 && (line.starts_with("sep=") || line.starts_with("SEP="));
  if (!is_declared || line.find_first_not_of(line[4], 4) != std::string_view::npos ||
      line[4] == '"' || (line[4] & 0x80) != 0) {
    return std::nullopt;
  }
  position = after;
  return line[4];
}

class layout_finder {
 public:
  /// Keeps references to all arguments. `file` is for messages.
  layout_finder(const text_sample& sample, const csv::read_options& options,
                const std::string& file) noexcept
      : sample_(&sample), options_(&options), file_(&file) {}

  /// `declared` is the delimiter of a `sep=` line.
  [[nodiscard]] file_layout find(std::optional<char> declared) const {
    const std::optional<char> told = options_->delimiter ? options_->delimiter : declared;
    if (options_->is_aligned) {
      return layout_of(try_aligned());
    }
    const layout_trial best = told ? try_delimiter(*told) : choose_delimiter();
    if (!told && best.score() == 0 && best.has_failed()) {
      // R writes "a" "b", which no other dialect can read at all.
      if (const layout_trial aligned = try_aligned();
          aligned.is_regular() && aligned.table().size() > 1) {
        return layout_of(aligned);
      }
    }
    return layout_of(best);
  }

  [[nodiscard]] layout_trial try_aligned() const {
    dialect style = as_told('\t');
    style.is_aligned = true;
    return {*sample_, style};
  }

 private:
  [[nodiscard]] dialect as_told(char delimiter) const noexcept {
    return {.delimiter = delimiter,
            .quote = options_->quote.value_or('"'),
            .has_escapes = options_->backslash_escapes.value_or(false),
            .comment = options_->comment};
  }

  [[nodiscard]] bool may_be_unquoted(const dialect& style) const noexcept {
    return !options_->quote && !style.is_aligned && is_often_unquoted(style.delimiter);
  }

  /// Whether the quotes of a file are ordinary text. `quoted` is a trial in which they quote cells,
  /// and `plain` is a trial in which they do not.
  static bool are_quotes_text(const layout_trial& quoted, const layout_trial& plain) noexcept {
    const row_shapes rows = quoted.table();
    if (plain.table().empty() ||
        (!rows.empty() && (rows[0].starts_quoted || rows[0].ends_quoted || rows[0].spans_lines))) {
      return false;
    }
    if (quoted.has_failed() || quoted.is_cut_short()) {
      // One malformed cell among many that need their quotes is an error, and no evidence of
      // another dialect.
      constexpr std::ptrdiff_t telling = 3;
      return std::ranges::count_if(rows, &row_shape::has_needed_quotes) < telling &&
             plain.score() > quoted.score() + (quoted.is_cut_short() ? 2 : 0);
    }
    if (quoted.has_any(&row_shape::spans_lines)) {
      // The writer quotes all cells of a row whose lines could each be taken for a row.
      return plain.is_regular() && plain.table()[0].width == rows[0].width &&
             std::ranges::none_of(
                 rows, [](const row_shape& row) { return row.spans_lines && row.is_all_quoted; });
    }
    // A bare quote, as in 5" disk, shows that the quotes around "Blue" are text too.
    return quoted.has_any(&row_shape::has_bare_quote) &&
           !quoted.has_any(&row_shape::has_needed_quotes) &&
           std::ranges::any_of(rows, [&](const row_shape& row) {
             return row.has_needless_quotes && row.first_cell != rows[0].first_cell;
           });
  }

  /// The best trial of one delimiter, with and without spaces after it, escapes and quotes.
  [[nodiscard]] layout_trial try_delimiter(char delimiter) const {
    dialect style = as_told(delimiter);
    layout_trial best(*sample_, style);
    if (delimiter != ' ' && best.has_any(&row_shape::has_space)) {
      style.has_spaces = true;
      layout_trial spaced(*sample_, style);
      style.has_spaces = spaced.score() > 2 && spaced.table().front().has_space &&
                         std::ranges::all_of(spaced.table(), &row_shape::is_spaced);
      if (style.has_spaces) {
        best = std::move(spaced);
      }
    }
    const bool has_quotes = sample_->text.find('"') != std::string_view::npos;
    if (best.has_failed() && !options_->backslash_escapes &&
        sample_->text.find("\\\"") != std::string_view::npos) {
      dialect escaping = style;
      escaping.has_escapes = true;
      layout_trial escaped(*sample_, escaping);
      if (!escaped.has_failed() && escaped.score() >= best.score()) {
        return escaped;
      }
    }
    if (has_quotes && may_be_unquoted(style)) {
      style.quote = csv::no_quote;
      if (layout_trial plain(*sample_, style); are_quotes_text(best, plain)) {
        return plain;
      }
    }
    return best;
  }

  /// A delimiter that splits the whole sample evenly wins, unless it cuts through the quotes of the
  /// header. Otherwise the score decides.
  static std::pair<bool, std::size_t> rank_of(const layout_trial& trial) noexcept {
    const bool is_even = trial.is_regular() && trial.title().empty() && !trial.lacks_first_name() &&
                         !trial.table()[0].has_bare_quote;
    return {is_even, trial.score()};
  }

  [[nodiscard]] layout_trial choose_delimiter() const {
    std::optional<layout_trial> best;
    char rival = 0;
    for (const char candidate : usual_delimiters) {
      if (sample_->text.find(candidate) == std::string_view::npos) {
        continue;
      }
      layout_trial trial = try_delimiter(candidate);
      if (trial.score() > 0 && (!best || rank_of(trial) > rank_of(*best))) {
        best = std::move(trial);
        rival = 0;
      } else if (best && rank_of(trial) == rank_of(*best) && best->style().delimiter != '\t' &&
                 !trial.table()[0].is_prose) {
        rival = candidate;
      }
    }
    if (rival != 0) {
      fail<csv::unclear_input>(
          *file_ + " can be split at '" + best->style().delimiter + "' or at '" + rival + "'",
          csv::setting::delimiter);
    }
    return best ? *std::move(best) : try_delimiter(',');
  }

  [[nodiscard]] file_layout layout_of(const layout_trial& trial) const {
    const row_shapes rows = trial.table();
    file_layout found{trial.style(), rows.empty() ? sample_->start : rows.front().start};
    for (const row_shape& each : rows) {
      found.width = options_->has_header ? rows.front().width : std::max(found.width, each.width);
    }
    found.bytes_a_row = trial.bytes_a_row();
    found.title = trial.title().empty() ? "" : trial.title().front().first_cell;
    found.lacks_first_name = trial.lacks_first_name();

    const bool shows_quoting = trial.has_any(&row_shape::has_needed_quotes) ||
                               trial.has_any(&row_shape::has_needless_quotes);
    if (found.style.quote == csv::no_quote && !found.style.has_escapes) {
      found.quoting = csv::quoting::none;
    } else if (may_be_unquoted(found.style) && !shows_quoting && !trial.is_cut_short()) {
      found.style.doubts_quotes = true;
      found.quoting = csv::quoting::sparing;
    }
    return found;
  }

  const text_sample* sample_;
  const csv::read_options* options_;
  const std::string* file_;
};

}  // namespace outcore::detail
