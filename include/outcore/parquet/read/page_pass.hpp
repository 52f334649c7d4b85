// One traversal of some Parquet files, as the context's thread deals it out to the readers.
//
// The pages of different columns end at different rows. So the pass cuts the rows into segments,
// within which each column stays in one page, and a piece is a part of one segment. A page lives
// for as long as a segment or a piece refers to it.
//
// If the budget allows, the pass makes a few segments ahead of the readers, and has workers
// decompress their pages. If it does not, the last piece of a segment holds the other readers back
// until it is done. Only one page of each column is then in memory.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <exception>
#include <map>
#include <memory>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/parquet/read/group_walker.hpp>
#include <outcore/parquet/read/page_feed.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail::pq {

/// What a traversal reads.
struct scan_request {
  std::vector<std::size_t> columns{};  // They may include `csv::line_number`.

  /// Whether rows tell the empty string from null, as they do between the operators of a plan.
  bool keeps_empty = false;

  /// If set, it has a flag for each row group of the files, which says whether to read it.
  std::shared_ptr<const std::vector<bool>> groups{};

  std::uint64_t rows_a_group = UINT64_MAX;  // The most to read of each.

  /// Whether the columns for which `file_list::has_words` holds give their stored bytes as cells.
  bool gives_words = false;
};

struct segment {
  struct part {
    std::shared_ptr<page> source;  // Null if the column is not stored in this file.
    std::size_t row = 0;           // The segment's first row in the page.
  };

  std::uint64_t first_row = 0;  // Its number, as `file_list::place_of` takes it.
  std::size_t rows = 0;
  std::size_t bytes_a_row = 0;
  std::vector<part> parts{};                   // One for each column of the request.
  std::shared_ptr<const std::string> label{};  // The file's path, and padding.

  /// Set in the last piece of a segment if there is no room for more pages. The piece's reader adds
  /// it to its `memory()`, so that its `lane_ring` seems full, and takes no further piece
  /// meanwhile.
  std::size_t weight = 0;
};

/// It must outlive the pieces that it gives.
class page_pass {
 public:
  page_pass(const file_list& files, scan_request asked)
      : files_(files),
        asked_(std::move(asked)),
        walker_(files, asked_.columns),
        allowance_(essential_part(files.ctx(), 4)) {}
  page_pass(const page_pass&) = delete;
  page_pass& operator=(const page_pass&) = delete;
  ~page_pass() = default;

  [[nodiscard]] const file_list& files() const noexcept { return files_; }
  [[nodiscard]] const scan_request& asked() const noexcept { return asked_; }

  /// The next rows, which have about `bytes` as cells. There are none at the end.
  segment take(std::size_t bytes) {
    if (ahead_.empty() && (failure_ || !add_segment(false))) {
      failure_ ? std::rethrow_exception(failure_) : report(all_bytes_);
      return {};
    }
    segment& front = ahead_.front();
    segment piece = front;
    piece.rows = std::clamp<std::size_t>(bytes / front.bytes_a_row, 1, front.rows);
    front.rows -= piece.rows;
    front.first_row += piece.rows;
    for (segment::part& each : front.parts) {
      each.row += piece.rows;
      each.source ? each.source->trim() : void();
    }
    if (front.rows == 0) {
      ahead_.pop_front();
    }

    bytes_taken_ += piece.rows * piece.bytes_a_row;
    read_ahead();
    piece.weight = ahead_.empty() && !has_room() ? allowance_ : 0;
    rows_taken_ += piece.rows;
    const double share = static_cast<double>(rows_taken_) / static_cast<double>(all_rows_);
    report(static_cast<std::uint64_t>(share * static_cast<double>(all_bytes_ - 1)));
    return piece;
  }

 private:
  /// Progress is in bytes of the files, as if all rows had one size.
  void report(std::uint64_t done) const { files_.ctx().report({phase::reading, done, all_bytes_}); }

  [[nodiscard]] bool has_room() const noexcept { return total_ + largest_step_ <= allowance_; }

  /// Makes segments ahead of the readers. This starts only after 256 KiB of rows have been taken,
  /// so that a job that needs only the first rows reads no page in vain.
  void read_ahead() {
    const std::size_t threads = files_.ctx().threads();
    try {
      while (threads > 1 && bytes_taken_ >= 256_KiB && !failure_ && ahead_.size() <= threads &&
             has_room() && add_segment(true)) {
      }
    } catch (...) {
      failure_ = std::current_exception();  // It is thrown after the earlier rows are taken.
    }
  }

  bool start_group() {
    feeds_.clear();
    while (rows_left_ == 0) {
      if (!walker_.next()) {
        return false;
      }
      const bool is_wanted = !asked_.groups || (*asked_.groups)[walker_.index()];
      rows_left_ = is_wanted ? std::min(walker_.rows(), asked_.rows_a_group) : 0;
      rows_taken_ += walker_.rows() - rows_left_;
    }
    next_row_ = walker_.rows_before() + 1;
    label_ = std::make_shared<const std::string>(files_.path_of(walker_.file_index()) +
                                                 std::string(padding, '\0'));
    for (const std::size_t column : asked_.columns) {
      if (const field* const own = walker_.field_of(column)) {
        field read = *own;
        read.type.kind =
            asked_.gives_words && files_.has_words(column) ? kind::bytes : read.type.kind;
        feeds_.try_emplace(column, files_.ctx(),
                           chunk_source{walker_.opened(), std::move(read), nullptr,
                                        walker_.index_in_file(), walker_.rows()},
                           walker_.chunk_of(*own), total_);
      }
    }
    return true;
  }

  /// Gives each feed a page. If memory is scarce, each page is decompressed at once, so that the
  /// compressed bytes of only one are in memory.
  void turn_pages(bool is_early) {
    const std::size_t before = total_;
    for (auto& [column, feed] : feeds_) {
      if (feed.current()) {
        continue;
      }
      feed.advance();
      if (total_ > 2 * allowance_) {
        feed.current()->prepare(true);
        feed.current()->trim();
      } else if (is_early) {
        feed.current()->prepare_soon();
      }
    }
    largest_step_ = std::max(largest_step_, total_ - std::min(total_, before));
  }

  /// Throws a `budget_error`. It asks for the present budget plus twice the memory of the pages, so
  /// that the rest of the job has room too.
  [[noreturn]] void fail_for_memory() const {
    std::size_t needed = 0;
    for (const auto& [column, feed] : feeds_) {
      needed += feed.most_memory();
    }
    const std::size_t budget = files_.ctx().options().memory;
    fail<budget_error>("one page of each column that is read from " + walker_.opened()->name,
                       round_up(budget + (2 * needed), 1_MiB), budget);
  }

  bool add_segment(bool is_early) {
    if (rows_left_ == 0 && !start_group()) {
      return false;
    }
    try {
      turn_pages(is_early);
    } catch (const budget_error&) {
      if (!is_early) {
        fail_for_memory();
      }
      return false;
    }

    segment added{next_row_, std::min<std::uint64_t>(rows_left_, INT32_MAX), 8, {}, label_};
    for (const std::size_t column : asked_.columns) {
      segment::part& own = added.parts.emplace_back();
      if (const auto feed = feeds_.find(column); feed != feeds_.end()) {
        own = {feed->second.current(), feed->second.used()};
        added.rows = std::min(added.rows, own.source->header().count - own.row);
        added.bytes_a_row += own.source->bytes_a_row();
      }
    }
    for (auto& [column, feed] : feeds_) {
      feed.use(added.rows);
    }
    next_row_ += added.rows;
    rows_left_ -= added.rows;
    ahead_.push_back(std::move(added));
    return true;
  }

  file_list files_;
  scan_request asked_;
  group_walker walker_;
  std::size_t allowance_;
  std::uint64_t all_rows_ = files_.rows();
  std::uint64_t all_bytes_ = files_.bytes();
  std::size_t total_ = 0;         // The memory of all pages that are alive.
  std::size_t largest_step_ = 0;  // The most that one segment has added to that.
  std::uint64_t bytes_taken_ = 0;
  std::uint64_t rows_taken_ = 0;  // Includes the rows that were skipped.
  std::uint64_t rows_left_ = 0;   // The rows of the row group that are in no segment yet.
  std::uint64_t next_row_ = 0;
  std::shared_ptr<const std::string> label_;
  std::map<std::size_t, page_feed> feeds_;  // By their columns.
  std::deque<segment> ahead_;
  std::exception_ptr failure_;
};

}  // namespace outcore::detail::pq
