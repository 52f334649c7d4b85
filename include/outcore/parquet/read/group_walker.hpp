// Goes through the row groups of some files, and finds the chunks of the wanted columns. It has one
// file open at a time, and keeps the description of one row group.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/parquet/read/file_list.hpp>
#include <utility>
#include <vector>

namespace outcore::detail::pq {

class group_walker {
 public:
  /// An index in `columns` that is no column of a file is allowed, and has no chunk.
  group_walker(file_list files, std::vector<std::size_t> columns) noexcept
      : files_(std::move(files)), columns_(std::move(columns)) {}

  /// Moves to the next row group, and returns whether there is one.
  bool next() {
    rows_before_ += std::exchange(group_.rows, 0);
    while (!file_ || groups_of_file_ == file_->contents.groups) {
      if (files_opened_ == files_.size()) {
        file_.reset();
        return false;
      }
      open_next();
    }
    ++groups_of_file_;
    ++groups_;
    group_ = with_place(
        [&] { return message({file_->name, ", row group ", groups_of_file_, " in the footer"}); },
        [&] { return take_row_group(*footer_, chunks_); });
    return true;
  }

  [[nodiscard]] const std::shared_ptr<const open_file>& opened() const noexcept { return file_; }
  [[nodiscard]] std::size_t file_index() const noexcept { return files_opened_ - 1; }
  [[nodiscard]] std::uint64_t index_in_file() const noexcept { return groups_of_file_ - 1; }
  [[nodiscard]] std::uint64_t index() const noexcept { return groups_ - 1; }
  [[nodiscard]] std::uint64_t rows() const noexcept { return group_.rows; }
  [[nodiscard]] std::uint64_t rows_before() const noexcept { return rows_before_; }

  /// The current file's field for a column. It is null if there is none that can be read.
  [[nodiscard]] const field* field_of(std::size_t column) const noexcept {
    const std::size_t found = files_.field_of(file_index(), column);
    return found == file_list::absent || file_->contents.fields[found].refusal != nullptr
               ? nullptr
               : &file_->contents.fields[found];
  }

  /// `wanted` must be the field of one of the walker's columns.
  [[nodiscard]] const chunk& chunk_of(const field& wanted) const noexcept {
    return group_.chunks[static_cast<std::size_t>(std::ranges::lower_bound(chunks_, wanted.chunk) -
                                                  chunks_.begin())];
  }

 private:
  void open_next() {
    file_ = files_.open(files_opened_++);
    footer_.emplace(*file_->input, file_->contents.first_group, file_->contents.end, 16_KiB);
    groups_of_file_ = 0;
    rows_before_ = files_.rows_before(file_index());
    chunks_.clear();
    for (const std::size_t column : columns_) {
      if (const field* const own = field_of(column)) {
        chunks_.push_back(own->chunk);
      }
    }
    std::ranges::sort(chunks_);
    chunks_.erase(std::unique(chunks_.begin(), chunks_.end()), chunks_.end());
  }

  file_list files_;
  std::vector<std::size_t> columns_;
  std::size_t files_opened_ = 0;
  std::shared_ptr<const open_file> file_;
  std::optional<thrift_reader> footer_;
  std::vector<std::size_t> chunks_;
  row_group group_;
  std::uint64_t groups_of_file_ = 0;
  std::uint64_t groups_ = 0;
  std::uint64_t rows_before_ = 0;
};

}  // namespace outcore::detail::pq
