// One or more CSV files that are read as one table. Each has its own dialect and its own order of
// columns. The table has every column that some file has, in the order in which they first appear.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/csv/column_matcher.hpp>
#include <outcore/csv/file_start.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Copies are cheap, and share the files.
class file_set {
 public:
  static constexpr std::size_t absent = column_matcher::absent;

  /// Reads the start of each input. There must be at least one.
  file_set(context& ctx, const std::vector<input_endpoint>& inputs, csv::read_options options)
      : all_(std::make_shared<contents>()), end_(inputs.size()) {
    check_dialect(options);
    if (inputs.empty()) {
      fail<usage_error>("a table needs at least one file");
    }
    options.on_warning = capped(std::move(options.on_warning));
    all_->options = std::make_shared<const csv::read_options>(std::move(options));
    column_matcher matcher;
    for (const input_endpoint& input : inputs) {
      ctx.check_cancelled();
      add(std::make_unique<file_start>(ctx, input, all_->options, inputs.size() > 1), matcher);
    }
    all_->columns = matcher.names();
    warn_of_missing_columns();
    add_file_column();
  }

  [[nodiscard]] context& ctx() const noexcept { return file(0).ctx(); }
  [[nodiscard]] const csv::read_options& options() const noexcept { return *all_->options; }
  [[nodiscard]] const std::vector<std::string>& columns() const noexcept { return all_->columns; }
  [[nodiscard]] std::size_t size() const noexcept { return end_ - begin_; }
  [[nodiscard]] file_start& file(std::size_t index) const noexcept {
    return *all_->files[begin_ + index].start;
  }

  /// One of the files, with the columns of all.
  [[nodiscard]] file_set part(std::size_t index) const noexcept {
    file_set one = *this;
    one.begin_ += index;
    one.end_ = one.begin_ + 1;
    return one;
  }

  /// The file whose dialect stands for the table: the first that is not empty, or else the last.
  [[nodiscard]] const file_start& model() const noexcept {
    std::size_t index = 0;
    while (index + 1 < size() && file(index).columns()->empty()) {
      ++index;
    }
    return file(index);
  }

  [[nodiscard]] std::string name() const { return name_of_files(file(0).name(), size()); }

  template <class Test>
  [[nodiscard]] bool are_all(const Test& test) const {
    return std::ranges::all_of(std::span(all_->files).subspan(begin_, size()),
                               [&](const member& each) { return std::invoke(test, *each.start); });
  }

  /// The sum of `get(file)` over the files, or no value if `get` has no value for some file.
  template <class Get>
  [[nodiscard]] std::optional<std::uint64_t> total_of(const Get& get) const {
    std::uint64_t total = 0;
    const bool is_known = are_all([&](const file_start& each) {
      total += std::invoke(get, each).value_or(0);
      return std::invoke(get, each).has_value();
    });
    return is_known ? std::optional(total) : std::nullopt;
  }

  /// The index of the cell that holds `column` in the rows of file number `index`. It is `absent`
  /// if that file lacks the column, and the parser's `label_index` for the column of paths.
  [[nodiscard]] std::size_t cell_of(std::size_t index, std::size_t column) const noexcept {
    if (column + 1 == columns().size() && !options().file_column.empty()) {
      return row_parser::label_index;
    }
    const std::vector<std::size_t>& cells = *all_->files[begin_ + index].cells;
    return column < cells.size() ? cells[column] : absent;
  }

  /// The value of `csv::line_number` for a row is its line in its file plus this offset. The offset
  /// puts the index of the file into the high bits.
  [[nodiscard]] std::uint64_t line_base(std::size_t index) const noexcept {
    return std::uint64_t{begin_ + index} << line_bits;
  }

  /// The file and the line of a row's number, for a message.
  [[nodiscard]] std::string place_of(std::uint64_t number) const {
    const std::size_t index = std::min<std::uint64_t>(number >> line_bits, all_->files.size() - 1);
    return place_in(all_->files[index].start->name(),
                    number & ((std::uint64_t{1} << line_bits) - 1), 0);
  }

  /// Whether this is all or a part of a table of several files.
  [[nodiscard]] bool is_of_many() const noexcept { return all_->files.size() > 1; }

 private:
  static constexpr unsigned line_bits = 40;

  struct member {
    std::unique_ptr<file_start> start;
    std::shared_ptr<const std::vector<std::size_t>> cells;  // For each column of the table so far.
  };

  struct contents {
    options_ptr options;
    std::vector<member> files;
    std::vector<std::string> columns;
  };

  /// Thousands of files may all have the same flaw, so only the first warnings are passed on.
  static csv::warning_function capped(csv::warning_function warn) {
    constexpr int most = 20;
    if (!warn) {
      return warn;
    }
    return [warn = std::move(warn), count = std::make_shared<int>(0)](const csv::warning& said) {
      if (*count <= most) {
        warn(++*count <= most ? said : csv::warning{"there are more warnings about these files"});
      }
    };
  }

  void add(std::unique_ptr<file_start> start, column_matcher& matcher) {
    const member* const previous = all_->files.empty() ? nullptr : &all_->files.back();
    if (previous != nullptr) {
      start->shrink(*previous->start);
    }
    auto cells =
        previous != nullptr && start->columns() == previous->start->columns()
            ? previous->cells
            : std::make_shared<const std::vector<std::size_t>>(matcher.match(*start->columns()));
    all_->files.push_back({std::move(start), std::move(cells)});
  }

  /// Gives one warning, about the first file that lacks a column.
  void warn_of_missing_columns() const {
    for (std::size_t index = 0; index < size() && options().on_warning; ++index) {
      const std::size_t width = file(index).columns()->size();
      if (width > 0 && width < columns().size()) {
        const std::vector<std::size_t>& cells = *all_->files[index].cells;
        const auto column =
            static_cast<std::size_t>(std::ranges::find(cells, absent) - cells.begin());
        options().on_warning({missing_column_warning(file(index).name(), columns()[column])});
        return;
      }
    }
  }

  void add_file_column() {
    const std::string& name = options().file_column;
    if (!name.empty() && !columns().empty()) {
      check_file_column(name, columns(), this->name());
      all_->columns.push_back(name);
    }
  }

  std::shared_ptr<contents> all_;
  std::size_t begin_ = 0;
  std::size_t end_;
};

}  // namespace outcore::detail
