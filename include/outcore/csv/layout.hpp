// Works out from the start of a file what its delimiter is, and where its header is.
//
// Each delimiter is tried on the first rows. The right one gives rows as wide as their header.
// Above the header there may be a title, which is told by being narrower than the table. What is
// decided here is only structure: no cell's type is guessed.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <outcore/csv/row_parser.hpp>
#include <outcore/csv/text.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Where something starts in a file, once that is UTF-8.
struct text_position {
  std::size_t offset = 0;
  std::uint64_t line = 1;
};

struct file_layout {
  dialect style;
  text_position table;  // Its header, or with none, its first row.
  std::size_t width = 0;
  std::size_t bytes_a_row = 1;
  std::string title;  // The first cell that was skipped without being asked, if any.
};

/// The first rows of a file, as one dialect splits them.
class layout_trial {
 public:
  layout_trial(std::string_view text, text_position start, dialect style, bool finds_title)
      : style_(style), start_(start) {
    split(text);
    if (finds_title && !rows_.empty()) {
      header_ = find_header();
    }
  }

  /// The larger, the better the rows agree with the header; 0 for a single column.
  [[nodiscard]] std::size_t score() const noexcept {
    std::size_t total = 0;
    for (const shape& each : table()) {
      const std::size_t wanted = table().front().width;
      const bool fits = each.width > 1 && each.filled <= wanted;
      total += wanted > 1 && fits ? (each.width == wanted ? 2U : 1U) : 0U;
    }
    return total;
  }

  /// Whether every delimiter is followed by a space, or with `or_digits`, stands between digits.
  [[nodiscard]] bool is_punctuation(bool or_digits) const noexcept {
    return std::ranges::all_of(table(), or_digits ? &shape::is_prose : &shape::is_spaced) &&
           (or_digits || table().front().has_space);
  }

  [[nodiscard]] file_layout layout(bool has_header) const {
    file_layout found{style_, rows_.empty() ? start_ : table().front().start, 0, 1, {}};
    for (const shape& each : table()) {
      found.width = has_header ? table().front().width : std::max(found.width, each.width);
    }
    if (table().size() > 1) {
      found.bytes_a_row = (end_ - table()[1].start.offset) / (table().size() - 1);
    }
    found.title = header_ > 0 ? rows_.front().first_cell : "";
    return found;
  }

 private:
  static constexpr std::size_t longest_title = 30;

  struct shape {
    text_position start;
    std::size_t width = 0;
    std::size_t filled = 0;  // Up to the last cell that is not empty.
    std::size_t numbers = 0;
    bool follows_blank = false;
    bool has_space = false;
    bool is_spaced = true;  // A cell that is empty or quoted may do without.
    bool is_prose = true;
    std::string first_cell{};
  };

  [[nodiscard]] std::span<const shape> table() const noexcept {
    return std::span(rows_).subspan(header_);
  }

  static void describe(shape& row, std::span<const std::string_view> cells) {
    row.width = cells.size();
    row.first_cell = shown(cells.front());
    for (std::size_t index = 0; index < cells.size(); ++index) {
      const std::string_view cell = cells[index];
      row.filled = trimmed(cell).empty() ? row.filled : index + 1;
      const bool is_number = cell.find_first_not_of("0123456789+-.,/: ") == std::string_view::npos;
      row.numbers += is_number && std::ranges::any_of(cell, is_digit) ? 1U : 0U;

      if (index == 0) {
        continue;
      }

      const bool is_quoted = *(cell.data() - 1) == '"';
      const bool has_space = cell.starts_with(' ') || *(cell.data() - (is_quoted ? 2 : 1)) == ' ';
      row.has_space |= has_space;
      if (!has_space) {
        const std::string_view before = cells[index - 1];
        row.is_spaced &= cell.empty() || is_quoted;
        row.is_prose &=
            !cell.empty() && is_digit(cell[0]) && !before.empty() && is_digit(before.back());
      }
    }
  }

  /// A malformed row ends the trial. If the dialect is right, reading will report that row.
  void split(std::string_view text) {
    constexpr std::size_t most_rows = 200;
    std::string copy(text.substr(start_.offset));
    copy.append(text_padding, '\0');
    row_parser parser("", style_, csv::most_columns, false);
    parser.start(std::span(copy).first(copy.size() - text_padding), start_.line);

    try {
      for (shape row{start_}; rows_.size() < most_rows && parser.next();) {
        const bool is_blank = parser.is_blank();
        if (!is_blank) {
          describe(rows_.emplace_back(row), parser.cells());
          end_ = text.size() - parser.unread();
        }
        row = {{text.size() - parser.unread(), parser.next_line()}, 0, 0, 0, is_blank};
      }
    } catch (const format_error&) {  // NOLINT(bugprone-empty-catch)
    }
  }

  /// The most common width. Of several, the largest.
  [[nodiscard]] std::size_t usual_width() const {
    std::map<std::size_t, std::size_t> counts;
    std::pair<std::size_t, std::size_t> best;
    for (const shape& each : rows_) {
      best = std::max(best, {++counts[each.width], each.width});
    }
    return best.second;
  }

  /// A row of names after a blank, with more cells than any above it, and data below it. Or 0.
  [[nodiscard]] std::size_t find_set_off_header() const noexcept {
    std::size_t fullest = rows_.front().filled;
    for (std::size_t index = 1; index + 1 < rows_.size() && index <= longest_title; ++index) {
      const shape& row = rows_[index];
      if (row.follows_blank && row.filled > fullest && row.numbers == 0 &&
          rows_[index + 1].numbers > 0) {
        return index;
      }
      fullest = std::max(fullest, row.filled);
    }
    return 0;
  }

  /// Dropping a real header would hide a row with too many fields. So the first full row takes its
  /// place only on evidence: it is set off by a blank, or reads as names where the others do not.
  [[nodiscard]] std::size_t find_header() const {
    if (const std::size_t after_blank = find_set_off_header(); after_blank > 0) {
      return after_blank;
    }
    const std::size_t width = usual_width();
    const auto is_full = [&](const shape& row) { return row.width >= width && row.filled > 1; };
    const auto first_full = std::ranges::find_if(rows_, is_full);
    const auto index = static_cast<std::size_t>(first_full - rows_.begin());
    if (width == 1 || first_full == rows_.end() || index == 0 || index > longest_title) {
      return 0;
    }

    const bool has_data = index + 1 < rows_.size();
    const bool is_one_cell = std::all_of(rows_.begin(), first_full, [](const shape& row) {
      return row.filled <= 1 || row.first_cell.starts_with("'#");
    });
    const bool is_set_off = first_full->follows_blank && (first_full->numbers == 0 || is_one_cell);
    const bool has_names = first_full->numbers == 0 && has_data && first_full[1].numbers > 0;
    const bool is_unlike_data =
        rows_.front().width < width || (has_data && first_full->numbers < first_full[1].numbers);
    const bool has_words = width > 2 && first_full->numbers < first_full->filled;
    const bool is_titled =
        is_one_cell && (first_full->numbers == 0 || (has_words && is_unlike_data));
    return is_set_off || has_names || is_titled ? index : 0;
  }

  dialect style_;
  text_position start_;
  std::vector<shape> rows_;  // Without the blank ones.
  std::size_t end_ = 0;
  std::size_t header_ = 0;
};

/// Returns the line at `position`, and moves that past it.
inline std::string_view take_line(std::string_view text, text_position& position) noexcept {
  const std::string_view rest = text.substr(position.offset);
  const std::string_view line = rest.substr(0, rest.find_first_of("\r\n"));
  const std::string_view end = rest.substr(line.size(), 2);
  position.offset += line.size() + (end == "\r\n" ? 2 : std::min<std::size_t>(1, end.size()));
  ++position.line;
  return line;
}

/// Takes the line with which Excel is told a delimiter, if the text starts with one.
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

/// The candidates come in the order in which they win a tie: text has commas, and seldom tabs.
inline char choose_delimiter(std::string_view text, text_position start, bool finds_title,
                             const std::string& file) {
  char best = ',';
  char rival = 0;
  std::size_t best_score = 0;
  for (const char candidate : {'\t', ';', '|', ','}) {
    const layout_trial trial(text, start, {candidate, true}, finds_title);
    if (trial.score() > best_score) {
      best = candidate;
      best_score = trial.score();
      rival = 0;
    } else if (trial.score() == best_score && best_score > 0 && best != '\t' &&
               !layout_trial(text, start, {candidate, false}, finds_title).is_punctuation(true)) {
      rival = candidate;
    }
  }
  if (rival != 0) {
    fail<csv::unclear_input>(file + " can be split at '" + best + "' or at '" + rival + "'",
                             csv::setting::delimiter);
  }
  return best;
}

/// `text` is whole lines from `start` on. `declared` is what a `sep=` line said.
inline file_layout find_layout(std::string_view text, text_position start,
                               std::optional<char> declared, const csv::read_options& options,
                               const std::string& file) {
  const bool finds_title = options.has_header && !options.skip_lines;
  std::optional<char> delimiter = options.delimiter ? options.delimiter : declared;
  if (!delimiter) {
    delimiter = choose_delimiter(text, start, finds_title, file);
  }

  const layout_trial spaced(text, start, {*delimiter, *delimiter != ' '}, finds_title);
  if (spaced.score() > 2 && spaced.is_punctuation(false) && *delimiter != ' ') {
    return spaced.layout(options.has_header);
  }
  return layout_trial(text, start, {*delimiter, false}, finds_title).layout(options.has_header);
}

}  // namespace outcore::detail
