// Reads a sample of rows from all over a large file, for estimates.
//
// The first rows of a file are a poor sample if the file is in some order, as logs are. But in the
// middle of a file, a line end may lie inside quotes, so the start of a row can only be guessed.
// A wrong guess mostly gives rows of the wrong width, which are left out. It can never harm more
// than an estimate.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <outcore/csv/file_set.hpp>
#include <outcore/record/row.hpp>
#include <span>
#include <string>
#include <string_view>

namespace outcore::detail {

/// Passes on up to `most` rows of `text`, which has padding and is taken to start with a row.
inline void sample_stretch(const file_set& files, std::span<char> text, std::size_t most,
                           const std::function<void(const row&)>& use) {
  const file_start& start = files.file(0);
  row_parser parser = start.parser(start.columns()->size());
  row cells;
  try {
    parser.start(text.first(find_whole_rows(text, start.style()).size), 1);
    for (; most > 0 && parser.next(); --most) {
      cells.clear();
      for (std::size_t column = 0; column < files.columns().size(); ++column) {
        cells.push_back(parser.cell(files.cell_of(0, column)));
      }
      if (parser.cells().size() == start.columns()->size()) {
        use(cells);
      }
    }
  } catch (const format_error&) {  // NOLINT(bugprone-empty-catch): the guess was wrong
  }
}

/// Calls `use` for up to `most` rows, which come from a few stretches that are spread evenly. It
/// gives none unless `files` is one large file that can be read from any place.
inline void sample_rows(const file_set& files, std::size_t most,
                        const std::function<void(const row&)>& use) {
  constexpr std::size_t stretches = 32;
  constexpr std::size_t stretch_size = 32_KiB;
  const file_start& start = files.file(0);
  const std::uint64_t size = start.size().value_or(0);
  if (files.size() > 1 || !start.is_rereadable() || size < 4 * stretches * stretch_size) {
    return;
  }

  const std::unique_ptr<file> input = start.input().open(files.ctx());
  std::string text(stretch_size + text_padding, '\0');
  for (std::size_t index = 0; index < stretches; ++index) {
    const std::span<char> room = std::span(text).first(stretch_size);
    const std::size_t count =
        input->read(size / (2 * stretches) * ((2 * index) + 1), std::as_writable_bytes(room));
    const std::size_t line_end = std::string_view(text).substr(0, count).find_first_of("\r\n");
    if (line_end != std::string_view::npos) {
      sample_stretch(files, room.subspan(line_end + 1, count - line_end - 1), most / stretches,
                     use);
    }
  }
}

}  // namespace outcore::detail
