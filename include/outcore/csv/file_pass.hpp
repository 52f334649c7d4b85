// What the cursors of one traversal of a `file_set` share: it opens the files one after another,
// and cuts them into pieces.
//
// A compressed file can be decoded only from its start, by one thread. So the next few such files
// are opened early, and other threads decode as much of them as a share of the budget holds.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <limits>
#include <memory>
#include <optional>
#include <outcore/csv/block_cutter.hpp>
#include <outcore/csv/file_set.hpp>
#include <outcore/system/machine.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::csv {

/// In a list of columns: the line of the file on which the row starts, counting from 1. In a table
/// of several files the number also tells the file, and `reader::place_of` takes it apart.
inline constexpr std::size_t line_number = std::numeric_limits<std::size_t>::max();

}  // namespace outcore::csv

namespace outcore::detail {

/// The kinds of odd rows. Each kind gets at most one warning in a traversal.
enum class row_flaw : std::uint8_t { none, too_short, header_again, remark, totals };

/// A file that a traversal has reached.
struct reached_file {
  const file_start* start;
  unshared_vector<std::size_t> wanted;  // Indexes of cells, or `csv::line_number`.
  std::uint64_t line_base;
  std::string padded_path;
  std::uint64_t pieces = 0;  // How many have been taken. Only the context's thread uses this.
};

struct file_piece {
  row_text rows;
  std::shared_ptr<const reached_file> file;
  std::uint64_t number = 0;  // Within its file, from 1.
};

/// Only `wanted` and `must_warn_of` may be called on other threads than the context's.
class file_pass {
 public:
  /// `wanted` has indexes of columns, and `csv::line_number`. A preview gives no warnings, and
  /// takes from a pipe only the rows that were read at its start.
  file_pass(file_set files, std::vector<std::size_t> wanted, bool is_preview, bool warns)
      : files_(std::move(files)),
        wanted_(std::move(wanted)),
        is_preview_(is_preview),
        unsaid_(warns && files_.options().on_warning ? ~0U : 0U),
        total_(files_.total_of(&file_start::size)),
        blocks_(files_.ctx()) {
    open_next();
  }

  [[nodiscard]] const file_set& files() const noexcept { return files_; }
  [[nodiscard]] const std::vector<std::size_t>& wanted() const noexcept { return wanted_; }
  [[nodiscard]] block_cutter& blocks() noexcept { return blocks_; }

  /// As `block_cutter::take`, but goes on to the next file.
  file_piece take(std::size_t bytes, memory_block& memory) {
    row_text rows = blocks_.take(bytes, memory);
    while (rows.text.empty() && opened_ < files_.size()) {
      open_next();
      rows = blocks_.take(bytes, memory);
    }
    text_taken_ += rows.text.size();
    if (rows.text.empty() && files_.size() > 1 && !total_) {
      files_.ctx().report({phase::reading, text_taken_, text_taken_});
    }
    return {rows, current_, rows.text.empty() ? 0 : ++current_->pieces};
  }

  /// Whether no text follows `piece` in its file.
  bool is_last(const file_piece& piece) {
    return piece.number == piece.file->pieces && (piece.file != current_ || !blocks_.has_more());
  }

  [[nodiscard]] bool must_warn_of(row_flaw flaw) const noexcept {
    return (unsaid_ & bit_of(flaw)) != 0;
  }

  /// Gives the warning, unless there has been one about this flaw.
  void warn(row_flaw flaw, const csv::warning& said) {
    if ((unsaid_.fetch_and(~bit_of(flaw)) & bit_of(flaw)) != 0) {
      files_.options().on_warning(said);
    }
  }

 private:
  static unsigned bit_of(row_flaw flaw) noexcept { return 1U << static_cast<unsigned>(flaw); }

  void open_next() {
    const std::size_t index = opened_++;
    file_start& start = files_.file(index);
    const std::string path = start.input().path().empty() ? "-" : start.input().path().string();
    current_ = std::make_shared<reached_file>(
        reached_file{&start, {}, files_.line_base(index), path + std::string(text_padding, '\0')});
    for (const std::size_t column : wanted_) {
      current_->wanted.push_back(column == csv::line_number ? column
                                                            : files_.cell_of(index, column));
    }

    std::unique_ptr<file> early;
    if (!ahead_.empty() && ahead_.front().first == index) {
      early = std::move(ahead_.front().second);
      ahead_.pop_front();
    }
    read_hints hints;
    if (files_.size() > 1) {
      hints = {
          .is_part = true, .bytes_before = total_ ? size_before_ : text_taken_, .total = total_};
      size_before_ += start.size().value_or(0);
      decode_ahead();
    }
    blocks_.start(start, is_preview_ && !start.is_rereadable()
                             ? start.first_rows()
                             : start.all_rows(std::move(early), hints));
  }

  void decode_ahead() {
    constexpr std::size_t least_share = 1_MiB;
    context& ctx = files_.ctx();
    if (ctx.threads() == 1 || is_preview_) {
      return;
    }
    allowance_ = opened_ == 1 ? essential_part(ctx, 4) : allowance_;
    const std::size_t most =
        std::min({ctx.threads(), usable_descriptors() / 8, allowance_ / (2 * least_share)});
    const std::size_t share = allowance_ / (most + 1);

    for (looked_at_ = std::max(looked_at_, opened_);
         looked_at_ < std::min(files_.size(), opened_ + most); ++looked_at_) {
      const file_start& start = files_.file(looked_at_);
      const bool must_be_decoded = start.is_rereadable() && !start.size() && !start.is_short();
      if (must_be_decoded && start.memory_to_open() + (share / 4) < share &&
          ctx.budget().make_room(share, allowance_)) {
        try {
          ahead_.emplace_back(looked_at_, decompressed(ctx, start.input().open(ctx)));
          ahead_.back().second->will_read(0, share - start.memory_to_open());
        } catch (const error&) {  // NOLINT(bugprone-empty-catch): the file fails again when its
                                  // turn comes
        }
      }
    }
  }

  file_set files_;
  std::vector<std::size_t> wanted_;
  bool is_preview_;
  std::atomic<unsigned> unsaid_;  // A bit for each `row_flaw` that has had no warning.
  std::optional<std::uint64_t> total_;
  std::uint64_t size_before_ = 0;
  std::uint64_t text_taken_ = 0;
  std::size_t opened_ = 0;
  std::size_t looked_at_ = 0;  // The first file that has not been considered for decoding ahead.
  std::size_t allowance_ = 0;
  std::shared_ptr<reached_file> current_;
  std::deque<std::pair<std::size_t, std::unique_ptr<file>>> ahead_;  // With the index of each.
  block_cutter blocks_;
};

}  // namespace outcore::detail
