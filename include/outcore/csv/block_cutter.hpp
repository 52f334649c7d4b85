// Cuts the text of a CSV file into blocks of whole rows, with little work on the caller's thread.
//
// Whether a newline ends a row depends on every quote before it, so rows cannot be found in
// parallel with certainty. A task therefore reads a block, guesses that its first newline ends a
// row, and finds the last whole row from there. The caller joins the rest of the previous block to
// the text before that newline, and checks the guess on this one row. Only if the newline is inside
// quotes must the caller scan the block itself.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <exception>
#include <memory>
#include <outcore/core/worker_pool.hpp>
#include <outcore/csv/file_start.hpp>
#include <outcore/csv/row_buffer.hpp>
#include <span>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// Whole rows, which are followed by `text_padding` bytes that a parser may overwrite.
struct row_text {
  std::span<char> text;
  std::uint64_t first_line = 0;
  std::uint64_t lines = 0;
};

/// All members are called on the context's thread.
class block_cutter {
 public:
  explicit block_cutter(context& ctx) noexcept : ctx_(&ctx) {}

  /// Starts on the text of `file`, to which it keeps a reference. The previous file must have
  /// ended.
  void start(const file_start& file, text_feed text) {
    file_ = &file;
    text_ = std::move(text);
    line_ = file.first_line();
    is_skipping_ = has_ended_ = false;
  }

  /// Whether `take` has more text of this file to give. It may read a block to find out.
  bool has_more() {
    read_ahead();
    return carry_size_ > 0 || !queue_.empty() || failure_;
  }

  /// Tells the cutter of a reader that can use blocks of `size` bytes. With several readers, one
  /// block is read ahead for each.
  void add_reader(std::size_t size) noexcept {
    ++readers_;
    if (capacity_ == 0) {
      // A block is at most a third of the longest allowed row. So a row within two blocks is never
      // too long, and only `cut_long_row` has to check the limit.
      capacity_ = std::min(std::max(size, 1_KiB), csv::longest_row(*ctx_) / 3);
    }
  }
  void remove_reader() noexcept { --readers_; }

  /// The memory of one block that holds no long row.
  [[nodiscard]] std::size_t block_memory() const noexcept {
    return headroom() + capacity_ + text_padding;
  }

  /// Returns the next rows, or none at the end. The rows lie in `memory`, and the block that
  /// `memory` held before is reused. `bytes` sets the rough size of the blocks read from now on.
  row_text take(std::size_t bytes, memory_block& memory) {
    read_size_ = std::min(std::max(bytes, 4_KiB), capacity_);
    whole_rows whole;
    std::span<char> text;
    while (whole.size == 0) {
      reuse(std::exchange(memory, {}));
      std::unique_ptr<block> next = next_block();
      if (next && carry_size_ <= headroom()) {
        text = {next->text.data() - carry_size_, carry_size_ + next->text.size()};
        std::copy_n(text_in(carry_), carry_size_, text.data());
        whole = check_guess(text, *next);
        memory = std::move(next->memory);
      } else if (next || carry_size_ > 0) {
        whole = cut_long_row(std::move(next));
        memory = std::exchange(carry_, {});
        text = {text_in(memory), carry_size_};
      } else {
        spare_ = {};
        return {};
      }
      carry_size_ = 0;
      add_to_carry(text.subspan(whole.size));
    }
    return {text.first(whole.size), std::exchange(line_, line_ + whole.lines), whole.lines};
  }

 private:
  static constexpr const char* purpose = "the rows of a CSV file";

  struct block {
    explicit block(context& ctx) noexcept : reading(ctx.workers()) {}

    memory_block memory;
    std::span<char> text;
    std::size_t first_row_end = 0;  // The offset after the first newline, or 0 if there is none.
    whole_rows later_rows;          // The rows after that newline, if it is outside quotes.
    task_group reading;
  };

  /// The room before a block's text, for the row that the previous block has left unfinished.
  [[nodiscard]] std::size_t headroom() const noexcept { return capacity_ / 8; }

  void reuse(memory_block memory) noexcept {
    if (memory.size() == block_memory()) {
      spare_ = std::move(memory);
    }
  }

  void read_ahead() {
    try {
      while (!has_ended_ && queue_.size() < (readers_ > 1 ? readers_ + 1 : 1)) {
        start_block();
      }
    } catch (...) {
      failure_ = std::current_exception();
      has_ended_ = true;
    }
  }

  /// Returns null at the end. A read error is thrown only after all earlier blocks were returned.
  std::unique_ptr<block> next_block() {
    read_ahead();
    if (queue_.empty()) {
      return failure_ ? (std::rethrow_exception(failure_), nullptr) : nullptr;
    }
    std::unique_ptr<block> next = std::move(queue_.front());
    queue_.pop_front();
    next->reading.wait();
    return next;
  }

  /// Queues the next block. A pipe or a compressed file is read here, on the caller's thread. For
  /// any other file, this may only choose a range of bytes, which the block's task then reads.
  void start_block() {
    auto added = std::make_unique<block>(*ctx_);
    added->memory = spare_.size() > 0 ? std::exchange(spare_, {})
                                      : memory_block(ctx_->budget(), block_memory(), purpose);
    char* const start = text_in(added->memory) + headroom();

    constexpr std::size_t least_range = 16_KiB;
    is_skipping_ = is_skipping_ || (read_size_ >= least_range && text_.can_skip());
    const file_range range = is_skipping_ ? text_.skip(read_size_) : file_range{};
    added->text = {start, is_skipping_ ? static_cast<std::size_t>(range.end - range.begin)
                                       : text_.read({start, read_size_})};
    has_ended_ = added->text.empty();
    if (has_ended_) {
      return;
    }

    const auto read = [this, range, &target = *added] {
      if (range.source) {
        file_bytes(*ctx_, range.source).read(range.begin, std::as_writable_bytes(target.text));
      }
      target.first_row_end =
          std::string_view(target.text.data(), target.text.size()).find('\n') + 1;
      if (target.first_row_end > 0) {
        target.later_rows = find_whole_rows(target.text.subspan(target.first_row_end), style());
      }
    };
    readers_ > 1 ? added->reading.run(read) : read();
    queue_.push_back(std::move(added));
  }

  [[nodiscard]] const dialect& style() const noexcept { return file_->style(); }

  /// `find_whole_rows` for a part of a text. It restores the byte that the search overwrites.
  [[nodiscard]] whole_rows rows_in_first(std::span<char> text, std::size_t size) const noexcept {
    const char kept = size < text.size() ? text[size] : '\n';
    const whole_rows found = find_whole_rows(text.first(size), style());
    text.data()[size] = kept;
    return found;
  }

  /// Returns the whole rows in `text`, which is the carry followed by the text of `next`. Scans all
  /// of `text` again only if the first newline of `next` does not end a row.
  [[nodiscard]] whole_rows check_guess(std::span<char> text, const block& next) const noexcept {
    const std::size_t guessed = carry_size_ + next.first_row_end;
    const whole_rows first = rows_in_first(text, guessed);
    if (next.first_row_end == 0 || first.size != guessed) {
      return find_whole_rows(text, style());
    }
    return {guessed + next.later_rows.size, first.lines + next.later_rows.lines};
  }

  /// Adds blocks to the carry until it has doubled, so that a long row is scanned only a few times.
  /// Returns the whole rows in the carry. With no `next`, the carry is the file's last row.
  whole_rows cut_long_row(std::unique_ptr<block> next) {
    const bool is_last = !next;
    const std::size_t limit = csv::longest_row(*ctx_);
    const std::size_t refused = limit + 2;  // A row of the longest size may end in CR LF.
    for (const std::size_t goal = std::min(2 * carry_size_, refused); next;) {
      add_to_carry(next->text);
      reuse(std::move(next->memory));
      next = carry_size_ < goal ? next_block() : nullptr;
    }

    const std::span text(text_in(carry_), carry_size_);
    if (text.size() >= refused && rows_in_first(text, refused).size == 0) {
      row_parser parser = file_->parser(file_->columns()->size());
      fail_long_row(parser, text.first(refused), file_->name(), line_, limit);
    }
    return is_last ? whole_rows{text.size(), 0} : find_whole_rows(text, style());
  }

  void add_to_carry(std::span<const char> text) {
    const std::size_t size = std::max(headroom(), carry_size_ + text.size()) + text_padding;
    if (carry_.size() == 0) {
      carry_ = memory_block(ctx_->budget(), size, purpose);
    } else if (carry_.size() < size) {
      carry_.resize(size);
    }
    std::ranges::copy(text, text_in(carry_) + carry_size_);
    carry_size_ += text.size();
  }

  context* ctx_;
  const file_start* file_ = nullptr;
  text_feed text_{"", nullptr};
  std::uint64_t line_ = 0;  // The line on which the carry starts.
  std::size_t readers_ = 0;
  std::size_t capacity_ = 0;
  std::size_t read_size_ = 0;
  bool is_skipping_ = false;
  bool has_ended_ = false;
  std::exception_ptr failure_;
  memory_block carry_;  // The start of the row that the latest block has left unfinished.
  std::size_t carry_size_ = 0;
  memory_block spare_;
  std::deque<std::unique_ptr<block>> queue_;
};

}  // namespace outcore::detail
