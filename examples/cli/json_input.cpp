// Reads JSON Lines in two passes, both on all threads. A column may first appear on the last line,
// so the first pass reads every line for the names and the kinds of its members. The second makes
// rows of the members that a job uses.
#include <bit>
#include <outcore/sort.hpp>
#include <unordered_map>
#include <unordered_set>

#include "json.hpp"
#include "json_line.hpp"

namespace cli {
namespace {

namespace oc = outcore;

/// A line with its index in its file.
using numbered_line = std::pair<std::uint64_t, std::string>;

/// The number of a row has the index of its file above these bits.
constexpr unsigned line_bits = 40;

struct json_file {
  std::string name;
  std::string path;
  oc::stream<numbered_line> lines;
  std::uint64_t rows = 0;
};

/// Calls `use` for the members of a line. A bad line is a `format_error`.
template <class Use>
void read_members(const std::string& file, const numbered_line& line, const Use& use) try {
  json_parser::of_this_thread().for_each_member(line.second, use);
} catch (const simdjson::simdjson_error& failure) {
  throw oc::format_error(oc::detail::place_in(file, line.first + 1, 0) +
                         ": the line is not JSON Lines, because it " + cause_of(failure) + ": " +
                         oc::detail::shown(line.second));
}

class json_files {
 public:
  static constexpr std::size_t not_wanted = SIZE_MAX;

  json_files(oc::context& ctx, const std::vector<std::filesystem::path>& paths,
             const oc::csv::read_options& options)
      : ctx_(&ctx),
        warn_(options.on_warning),
        warn_of_kinds_(options.on_warning),
        names_memory_(ctx.budget(), 0, "the names of the members of JSON Lines") {
    for (const std::filesystem::path& path : paths) {
      oc::stream<std::string> lines = oc::read_lines(ctx, path);
      lines = lines.is_rereadable() ? lines : oc::as_stream(ctx, oc::materialize(ctx, lines));
      const std::string name =
          path == oc::standard_input ? "standard input" : '\'' + path.string() + '\'';
      survey(files_.emplace_back(json_file{name, path.string(), oc::enumerate(ctx, lines)}));
    }
    if (!options.file_column.empty()) {
      oc::detail::check_file_column(options.file_column, names_, name());
      label_ = names_.size();
      names_.push_back(options.file_column);
      kinds_.push_back(json_text);
    }
  }

  [[nodiscard]] oc::context& ctx() const noexcept { return *ctx_; }
  [[nodiscard]] const json_file& file(std::size_t index) const noexcept { return files_[index]; }
  [[nodiscard]] std::string name() const {
    return oc::detail::name_of_files(files_.front().name, files_.size());
  }

  [[nodiscard]] std::vector<oc::parquet::column> columns() const {
    using enum oc::parquet::kind;
    std::vector<oc::parquet::column> all(names_.size());
    for (std::size_t index = 0; index < all.size(); ++index) {
      all[index].name = names_[index];
      if (const unsigned kinds = plain_kinds_of(index);
          kinds == json_text || kinds == json_truth || kinds == json_nested) {
        all[index].type = {kinds == json_text ? text : (kinds == json_truth ? boolean : json)};
      }
    }
    return all;
  }

  [[nodiscard]] std::vector<oc::query::value_type> types() const {
    using enum oc::query::value_type;
    std::vector<oc::query::value_type> all(names_.size(), any);
    for (std::size_t index = 0; index < all.size(); ++index) {
      if (const unsigned kinds = plain_kinds_of(index); kinds == json_truth) {
        all[index] = boolean;
      } else if (kinds == json_nested || (kinds == json_text && kinds_[index] != json_date)) {
        all[index] = text;
      }
    }
    return all;
  }

  [[nodiscard]] std::vector<bool> numeric_columns() const {
    std::vector<bool> all;
    all.reserve(kinds_.size());
    for (const unsigned kinds : kinds_) {
      all.push_back(kinds == json_number || kinds == json_null);
    }
    return all;
  }

  /// Warns once if a column is used in which a cell does not show whether it was a string.
  void warn_if_mixed(const std::vector<std::size_t>& wanted) const {
    for (const std::size_t column : wanted) {
      const unsigned kinds = column < kinds_.size() ? plain_kinds_of(column) : 0;
      if ((kinds & (json_text | json_nested)) != 0 && !std::has_single_bit(kinds) &&
          warn_of_kinds_) {
        std::exchange(warn_of_kinds_,
                      nullptr)({name() + ", column " + oc::detail::shown(names_[column]) +
                                " has values of several kinds, which are told apart only by their "
                                "spelling, so \"12\" is taken for 12"});
      }
    }
  }

  /// For each column, its place among `wanted`, or `not_wanted`. A repeated one gets its first.
  [[nodiscard]] std::vector<std::size_t> places_among(
      const std::vector<std::size_t>& wanted) const {
    std::vector<std::size_t> places(names_.size(), not_wanted);
    for (std::size_t place = wanted.size(); place-- > 0;) {
      if (wanted[place] != oc::csv::line_number) {
        places[wanted[place]] = place;
      }
    }
    return places;
  }

  /// Any thread may call this.
  [[nodiscard]] oc::row row_of(std::size_t index, const numbered_line& line,
                               const std::vector<std::size_t>& wanted,
                               const std::vector<std::size_t>& places) const {
    thread_local std::vector<json_value> values;
    values.assign(wanted.size(), {});
    std::size_t column = 0;  // Members mostly come in the order of the columns.
    read_members(files_[index].name, line, [&](std::string_view name, ondemand::value& value) {
      column = column < indexes_.size() && names_[column] == name ? column : column_of(name, index);
      if (const std::size_t place = places[column++]; place != not_wanted) {
        values[place] = json_parser::take(value);
      }
    });

    oc::row cells;
    cells.internals().room_for(std::min(line.second.size(), 16 * wanted.size()));
    for (const std::size_t each : wanted) {
      if (each == oc::csv::line_number || each == label_) {
        cells.push_back(each == oc::csv::line_number
                            ? std::to_string((std::uint64_t{index} << line_bits) + line.first + 1)
                            : files_[index].path);
      } else if (const auto [kind, text] = values[places[each]];
                 kind == json_text && text.empty()) {
        cells.internals().append(oc::detail::stored_empty_string);
      } else {
        cells.push_back(text);
      }
    }
    return cells;
  }

 private:
  /// The kinds of a column's values, with dates counted as text.
  [[nodiscard]] unsigned plain_kinds_of(std::size_t column) const noexcept {
    return (kinds_[column] & json_date) != 0 ? (kinds_[column] ^ json_date) | json_text
                                             : kinds_[column];
  }

  [[nodiscard]] std::size_t column_of(std::string_view name, std::size_t index) const {
    const auto found = indexes_.find(std::string(name));
    if (found == indexes_.end()) {
      throw oc::format_error(files_[index].name + " has changed since it was first opened");
    }
    return found->second;
  }

  /// The first pass over a file. Workers reduce each line to its shape, which is a row with one
  /// empty cell and then a cell for each member: its kind, followed by its name. A blank line has
  /// no cell at all. Most lines share a few shapes, so the caller's thread has little to do.
  void survey(json_file& added) {
    constexpr std::size_t most_remembered = 262'144;
    const auto shape_of = [&name = added.name](const numbered_line& line) {
      oc::row shape;
      if (!without_json_spaces(line.second).empty()) {
        shape.internals().room_for(std::min<std::size_t>(line.second.size(), 256));
        shape.push_back("");
        read_members(name, line, [&](std::string_view member, ondemand::value& value) {
          char* const out = oc::detail::start_cell(shape.internals().room_for(member.size() + 11),
                                                   member.size() + 1);
          *out = static_cast<char>(json_parser::check(value));
          shape.internals().end_at(std::ranges::copy(member, out + 1).out);
        });
      }
      return shape;
    };

    std::unordered_set<std::string> known;
    std::size_t remembered = 0;
    std::string latest;
    std::uint64_t line = 0;
    for (const oc::row& shape : oc::transform(*ctx_, added.lines, shape_of)) {
      const std::string_view bytes = shape.internals().view();
      ++line;
      added.rows += bytes.empty() ? 0U : 1U;
      if (bytes.empty() || bytes == latest) {
        continue;
      }
      latest = bytes;
      if (!known.contains(latest)) {
        add_shape(shape, oc::detail::place_in(added.name, line, 0));
        remembered += bytes.size() + 64;
        if (remembered <= most_remembered) {
          known.insert(latest);
        }
      }
    }
  }

  void add_shape(const oc::row& shape, const std::string& place) {
    ++shapes_;
    for (const std::string_view member : shape | std::views::drop(1)) {
      const auto [found, is_new] =
          indexes_.try_emplace(std::string(member.substr(1)), names_.size());
      if (is_new && names_.size() == oc::csv::most_columns) {
        throw oc::format_error(place + ": the lines have more than 65536 different members");
      }
      if (is_new) {
        names_memory_.resize(names_memory_.size() + (2 * member.size()) + 128);
        names_.push_back(found->first);
        kinds_.push_back(json_null);
        last_shapes_.push_back(0);
      }
      kinds_[found->second] |= static_cast<unsigned>(member[0]);
      if (std::exchange(last_shapes_[found->second], shapes_) == shapes_ && warn_) {
        std::exchange(warn_,
                      nullptr)({place + " has the member " + oc::detail::shown(found->first) +
                                " more than once; the last value is taken"});
      }
    }
  }

  oc::context* ctx_;
  oc::csv::warning_function warn_;  // Each of these two is dropped after its first warning.
  mutable oc::csv::warning_function warn_of_kinds_;
  oc::memory_reservation names_memory_;
  std::vector<json_file> files_;
  std::vector<std::string> names_;
  std::unordered_map<std::string, std::size_t> indexes_;
  std::vector<unsigned> kinds_;             // For each column, the bits of all its values.
  std::vector<std::uint64_t> last_shapes_;  // For each column, the last shape that had it.
  std::uint64_t shapes_ = 0;
  std::size_t label_ = not_wanted - 1;  // The column of paths.
};

class json_rows final : public oc::stream_source<oc::row> {
 public:
  json_rows(std::shared_ptr<const json_files> files, std::size_t first, std::size_t last,
            std::vector<std::size_t> wanted)
      : files_(std::move(files)), first_(first), last_(last), wanted_(std::move(wanted)) {}

  [[nodiscard]] bool is_rereadable() override { return true; }
  [[nodiscard]] bool is_stored() override { return true; }

  [[nodiscard]] std::optional<std::uint64_t> size_hint() override {
    std::uint64_t rows = 0;
    for (std::size_t index = first_; index < last_; ++index) {
      rows += files_->file(index).rows;
    }
    return rows;
  }

 private:
  [[nodiscard]] std::string name() const override { return files_->name(); }

  std::shared_ptr<oc::batch_source<oc::row>> start() override {
    files_->warn_if_mixed(wanted_);
    const auto columns = std::make_shared<const std::array<std::vector<std::size_t>, 2>>(
        std::array{wanted_, files_->places_among(wanted_)});
    std::vector<oc::stream<oc::row>> parts;
    for (std::size_t index = first_; index < last_; ++index) {
      const auto rows_in = [files = files_, index, columns](const numbered_line& line) {
        std::vector<oc::row> rows;
        if (!without_json_spaces(line.second).empty()) {
          rows.push_back(files->row_of(index, line, columns->front(), columns->back()));
        }
        return rows;
      };
      parts.push_back(oc::flat_map(files_->ctx(), files_->file(index).lines, rows_in));
    }
    return (parts.size() == 1 ? parts.front() : oc::detail::concatenated(parts)).open();
  }

  std::shared_ptr<const json_files> files_;
  std::size_t first_;
  std::size_t last_;
  std::vector<std::size_t> wanted_;
};

}  // namespace

json_table read_json_lines(oc::context& ctx, const std::vector<std::filesystem::path>& paths,
                           const oc::csv::read_options& options) {
  const auto files = std::make_shared<const json_files>(ctx, paths, options);
  return {files->name(),
          files->columns(),
          files->types(),
          files->numeric_columns(),
          [files](std::size_t first, std::size_t last, std::vector<std::size_t> wanted) {
            return oc::stream<oc::row>(
                std::make_shared<json_rows>(files, first, last, std::move(wanted)));
          },
          [files, last = paths.size() - 1](std::uint64_t number) {
            return oc::detail::place_in(
                files->file(std::min<std::size_t>(number >> line_bits, last)).name,
                number % (std::uint64_t{1} << line_bits), 0);
          }};
}

}  // namespace cli
