// One or more Parquet files that are read as one table. The table has every column that some file
// has, in the order in which they first appear.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/csv/column_matcher.hpp>
#include <outcore/io/compressed_text.hpp>
#include <outcore/parquet/format/options.hpp>
#include <outcore/parquet/read/page.hpp>
#include <outcore/spill/temporary_file.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail::pq {

/// Parquet is read from its end, so a pipe or a compressed file must first be copied.
inline std::shared_ptr<file> seekable_copy(context& ctx, file& input) {
  std::shared_ptr<file> copy = create_temporary_file(ctx, {});
  const memory_block buffer(ctx.budget(), stream_buffer_size(ctx), "copying a Parquet file");
  for (std::uint64_t size = 0;;) {
    ctx.check_cancelled();
    const std::size_t count = input.read(size, buffer.bytes());
    copy->write(size, buffer.bytes().first(count));
    size += count;
    if (count < buffer.size()) {
      return copy;
    }
  }
}

/// Copies are cheap, and share the files.
class file_list {
 public:
  static constexpr std::size_t absent = column_matcher::absent;

  /// Reads the footer of each input. There must be at least one.
  file_list(context& ctx, const std::vector<input_endpoint>& inputs,
            const parquet::read_options& options)
      : ctx_(&ctx), all_(std::make_shared<contents>()), end_(inputs.size()) {
    check_byte_order();
    if (inputs.empty()) {
      fail<usage_error>("a table needs at least one file");
    }
    column_matcher matcher;
    for (const input_endpoint& input : inputs) {
      ctx.check_cancelled();
      add(input, matcher);
    }
    settle_missing_columns(options);
    all_->file_columns = columns().size();
    if (!options.file_column.empty()) {
      check_file_column(options.file_column, matcher.names(), name());
      all_->columns.push_back({options.file_column, column_type{}});
    }
  }

  [[nodiscard]] context& ctx() const noexcept { return *ctx_; }
  [[nodiscard]] std::size_t size() const noexcept { return end_ - begin_; }
  [[nodiscard]] std::string name() const { return name_of_files(at(0).name, size()); }
  [[nodiscard]] std::string path_of(std::size_t index) const {
    return at(index).input.path().string();
  }
  [[nodiscard]] const std::vector<parquet::column>& columns() const noexcept {
    return all_->columns;
  }

  /// Whether `column` is the one that holds the paths of the files.
  [[nodiscard]] bool is_label(std::size_t column) const noexcept {
    return column == all_->file_columns;
  }

  /// Whether a column has signed integers or decimals of one type, which all files store in four or
  /// eight bytes with the lowest first.
  [[nodiscard]] bool has_words(std::size_t column) const noexcept {
    return column < all_->has_words.size() && all_->has_words[column] && columns()[column].type;
  }

  /// Why a column cannot be read, as a message. It is empty if the column can.
  [[nodiscard]] std::string refusal_of(std::size_t column) const {
    return column < all_->refusals.size() ? all_->refusals[column] : "";
  }

  [[nodiscard]] std::uint64_t rows() const noexcept { return total_of(&member::rows); }
  [[nodiscard]] std::uint64_t groups() const noexcept { return total_of(&member::groups); }
  [[nodiscard]] std::uint64_t bytes() const noexcept { return total_of(&member::bytes); }

  /// The rows of all files are numbered in order, from 1. This many come before the file.
  [[nodiscard]] std::uint64_t rows_before(std::size_t index) const noexcept {
    return at(index).rows_before;
  }

  /// The file and the row for such a number, for a message.
  [[nodiscard]] std::string place_of(std::uint64_t number) const {
    const auto after = std::ranges::lower_bound(all_->files.begin() + 1, all_->files.end(), number,
                                                {}, &member::rows_before);
    return message({after[-1].name, ", row ", number - after[-1].rows_before});
  }

  /// Whether this is all or a part of a table of several files.
  [[nodiscard]] bool is_of_many() const noexcept { return all_->files.size() > 1; }

  /// One of the files, with the columns of all.
  [[nodiscard]] file_list part(std::size_t index) const noexcept {
    file_list one = *this;
    one.begin_ += index;
    one.end_ = one.begin_ + 1;
    return one;
  }

  /// The index among a file's fields of a column of the table, or `absent`.
  [[nodiscard]] std::size_t field_of(std::size_t index, std::size_t column) const noexcept {
    const std::vector<std::size_t>& fields = at(index).layout->field_of_column;
    return column < fields.size() ? fields[column] : absent;
  }

  /// Opens a file again, and checks that it has not changed. For an input that had to be copied to
  /// a temporary file, returns that copy.
  [[nodiscard]] std::shared_ptr<const open_file> open(std::size_t index) const {
    const member& known = at(index);
    std::shared_ptr<const open_file> opened = known.copy ? known.copy : open(known.input).first;
    const footer& now = opened->contents;
    if (now.rows != known.rows || now.groups != known.groups ||
        !are_alike(now.fields, known.layout->fields)) {
      fail<format_error>({known.name, " has changed since it was first opened"});
    }
    return opened;
  }

 private:
  /// Neighbouring files with the same fields share this.
  struct file_layout {
    std::vector<field> fields;
    std::vector<std::size_t> field_of_column;  // For each column of the table so far.
  };

  struct member {
    input_endpoint input;
    std::string name;
    std::uint64_t rows_before;
    std::uint64_t rows;
    std::uint64_t groups;
    std::uint64_t bytes;
    std::shared_ptr<const open_file> copy;
    std::shared_ptr<const file_layout> layout;
  };

  struct contents {
    std::vector<member> files;
    std::vector<parquet::column> columns;
    std::vector<std::string> refusals;
    std::vector<bool> has_words;
    std::vector<bool> has_values;  // False while all files have had no type for the column.
    std::size_t file_columns = 0;  // All but the column of paths.
  };

  [[nodiscard]] const member& at(std::size_t index) const noexcept {
    return all_->files[begin_ + index];
  }

  [[nodiscard]] std::uint64_t total_of(std::uint64_t member::* count) const noexcept {
    std::uint64_t total = 0;
    for (const member& each : std::span(all_->files).subspan(begin_, size())) {
      total += each.*count;
    }
    return total;
  }

  static bool are_alike(const std::vector<field>& left, const std::vector<field>& right) noexcept {
    return std::ranges::equal(left, right, [](const field& one, const field& other) {
      return one.name == other.name && one.type == other.type && one.stored == other.stored &&
             (one.refusal == nullptr) == (other.refusal == nullptr);
    });
  }

  /// Also returns whether the file is a copy.
  [[nodiscard]] std::pair<std::shared_ptr<const open_file>, bool> open(
      const input_endpoint& input) const {
    std::shared_ptr<file> opened = decompressed(*ctx_, input.open(*ctx_));
    std::string name = opened->name();
    const bool is_copy = !opened->size() || !input.size(*ctx_);
    opened = is_copy ? seekable_copy(*ctx_, *opened) : opened;
    footer read = read_footer(*opened, name);
    return {std::make_shared<const open_file>(open_file{opened, std::move(name), std::move(read)}),
            is_copy};
  }

  void add(const input_endpoint& input, column_matcher& matcher) {
    const auto [opened, is_copy] = open(input);
    const footer& read = opened->contents;
    const member* const last = all_->files.empty() ? nullptr : &all_->files.back();
    all_->files.push_back(
        {input, opened->name, last != nullptr ? last->rows_before + last->rows : 0, read.rows,
         read.groups, read.end + 8, is_copy ? opened : nullptr,
         last != nullptr && last->rows > 0 && are_alike(last->layout->fields, read.fields)
             ? last->layout
             : merge_columns(*opened, matcher)});
  }

  std::shared_ptr<const file_layout> merge_columns(const open_file& added,
                                                   column_matcher& matcher) {
    const std::vector<field>& fields = added.contents.fields;
    std::vector<std::string> names(fields.size());
    std::ranges::transform(fields, names.begin(), &field::name);
    auto layout = std::make_shared<const file_layout>(file_layout{fields, matcher.match(names)});
    for (std::size_t column = 0; column < matcher.names().size(); ++column) {
      if (const std::size_t index = layout->field_of_column[column]; index != absent) {
        merge_column(column, fields[index], added.name, added.contents.rows == 0);
      }
    }
    return layout;
  }

  /// A file without rows, or a column with only nulls, has no say in the type if another file has
  /// values. Its writer could only guess.
  void merge_column(std::size_t column, const field& own, const std::string& file, bool is_empty) {
    const bool has_values = own.type.kind != kind::null && !is_empty;
    if (column == columns().size()) {
      all_->columns.push_back({own.name, own.type});
      all_->refusals.emplace_back();
      all_->has_words.push_back(true);
      all_->has_values.push_back(has_values);
    }
    std::optional<column_type>& type = all_->columns[column].type;
    if (has_values && all_->has_values[column]) {
      type = common_type(type, own.type);
    } else if (type = has_values ? own.type : type; type && !is_empty) {
      type->is_required = false;
    }
    all_->has_values[column] = all_->has_values[column] || has_values;
    all_->has_words[column] =
        all_->has_words[column] && own.stored <= physical::i64 &&
        (own.type.kind == kind::signed_integer || own.type.kind == kind::decimal);
    if (own.refusal != nullptr) {
      type.reset();
      all_->refusals[column] = message({file, ": column ", shown(own.name), " ", own.refusal,
                                        ", which is not supported; select the other columns"});
    }
  }

  /// A column that some file lacks has nulls. There is one warning, about the first such file.
  void settle_missing_columns(const parquet::read_options& options) {
    bool must_warn = options.on_warning != nullptr;
    for (std::size_t index = 0; index < size(); ++index) {
      for (std::size_t column = 0;
           at(index).layout->fields.size() < columns().size() && column < columns().size();
           ++column) {
        parquet::column& lacked = all_->columns[column];
        if (field_of(index, column) != absent) {
          continue;
        }
        if (lacked.type) {
          lacked.type->is_required = false;
        }
        if (std::exchange(must_warn, false)) {
          options.on_warning({missing_column_warning(at(index).name, lacked.name)});
        }
      }
    }
  }

  context* ctx_;
  std::shared_ptr<contents> all_;
  std::size_t begin_ = 0;
  std::size_t end_;
};

}  // namespace outcore::detail::pq
