// Writes rows as JSON Lines. Workers turn the rows into lines.
#include <outcore/sort.hpp>

#include "json.hpp"
#include "json_line.hpp"

namespace cli {
namespace {

namespace oc = outcore;

void append_json_string(std::string& line, std::string_view text) {
  constexpr std::string_view special = "\"\\\b\f\n\r\t";
  line += '"';
  while (!text.empty()) {
    const auto* const end = std::ranges::find_if(
        text, [](unsigned char byte) { return byte < ' ' || byte == '"' || byte == '\\'; });
    line.append(text.begin(), end);
    text = {end, text.end()};
    if (text.empty()) {
      break;
    }
    if (const std::size_t index = special.find(text[0]); index != std::string_view::npos) {
      (line += '\\') += "\"\\bfnrt"[index];
    } else {
      (line += text[0] < 16 ? "\\u000" : "\\u001") += "0123456789abcdef"[text[0] % 16];
    }
    text.remove_prefix(1);
  }
  line += '"';
}

class line_maker {
 public:
  line_maker(const std::vector<oc::parquet::column>& columns,
             const std::vector<bool>& may_be_grouped, std::vector<std::string> null_markers)
      : null_markers_(std::move(null_markers)) {
    for (const oc::parquet::column& each : columns) {
      std::string start = members_.empty() ? "" : ",";
      append_json_string(start, each.name);
      members_.push_back({each, start += ':', may_be_grouped[members_.size()]});
      names_size_ += start.size();
    }
  }

  std::string operator()(const oc::row& cells) const {
    std::string line = "{";
    line.reserve(names_size_ + cells.internals().size() + (3 * members_.size()) + 2);
    const char* next = cells.internals().data();
    for (const member& each : members_) {
      const bool is_missing = *next == 0;
      const std::string_view cell = oc::detail::take_cell(next);
      const bool is_null =
          is_missing || (!each.column.type && std::ranges::count(null_markers_, cell) > 0);
      line += each.start;
      if (is_null || is_bare(each, cell)) {
        // In JSON text, a line end can only stand between tokens.
        const auto start = std::ssize(line);
        line += is_null ? "null" : cell;
        std::replace_if(
            line.begin() + start, line.end(),
            [](char byte) { return byte == '\n' || byte == '\r'; }, ' ');
      } else if (each.column.type && oc::detail::valid_utf8_size(cell) != cell.size()) {
        throw oc::format_error(
            "column " + oc::detail::shown(each.column.name) +
            " has bytes that are not UTF-8, which JSON cannot hold; select the other columns");
      } else {
        append_json_string(line, cell);
      }
    }
    line += '}';
    return line;
  }

 private:
  struct member {
    oc::parquet::column column;
    std::string start;  // All that comes before the value.
    bool may_be_grouped;
  };

  /// Whether a cell goes without quotes. NaN and the infinities need them.
  static bool is_bare(const member& target, std::string_view cell) noexcept {
    using enum oc::parquet::kind;
    const oc::parquet::kind kind = target.column.type ? target.column.type->kind : decimal;
    if (kind < boolean || kind > decimal) {
      return kind == json && !cell.empty();
    }
    const bool is_doubtful =
        target.may_be_grouped && cell.size() > 4 && cell[cell.size() - 4] == '.';
    return (is_json_number(cell) && !is_doubtful) || cell == "true" || cell == "false";
  }

  std::vector<member> members_;
  std::vector<std::string> null_markers_;
  std::size_t names_size_ = 0;
};

}  // namespace

std::uint64_t write_json_lines(oc::context& ctx, const std::vector<oc::parquet::column>& columns,
                               const std::vector<bool>& may_be_grouped,
                               const std::vector<std::string>& null_markers,
                               const oc::stream<oc::row>& rows, const std::string& path) {
  return oc::write_lines(
      ctx, oc::transform(ctx, rows, line_maker(columns, may_be_grouped, null_markers)), path);
}

}  // namespace cli
