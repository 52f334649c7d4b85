// Cuts a stream of rows into blocks and row groups. While workers process one block, the caller
// fills the next.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/parquet/write/cell_block.hpp>
#include <outcore/record/single_record.hpp>
#include <outcore/spill/byte_spool.hpp>
#include <outcore/stream/stream.hpp>
#include <span>
#include <string_view>
#include <utility>

namespace outcore::detail::pq {

/// What is done with each block, in this order. Only `work` may run on a worker.
struct block_steps {
  std::function<void(const cell_block&)> prepare;
  std::function<void(const cell_block&)> work;
  std::function<void(const cell_block&, bool ends_group)> finish;
};

class block_pump {
 public:
  /// `size` is that of a block. With one thread, there is only one block.
  block_pump(context& ctx, std::size_t columns, std::size_t size, std::size_t threads,
             std::uint64_t group_rows)
      : ctx_(&ctx),
        group_rows_(group_rows),
        open_(std::make_unique<cell_block>(ctx, columns, size)),
        busy_(threads > 1 ? std::make_unique<cell_block>(ctx, columns, size) : nullptr),
        task_(ctx.workers()) {}

  /// Takes all of `rows` through `steps`.
  void pump(const stream<row>& rows, const block_steps& steps) {
    run(steps, [&] {
      const std::shared_ptr<batch_source<row>> source = rows.open();
      const bool has_frames = source->offers_frames();
      while (has_frames ? add_frames(*source) : add_batch(*source)) {
        ctx_->check_cancelled();
      }
    });
  }

  /// Puts a block aside, for `replay`.
  static void save(const cell_block& block, bool ends_group, byte_spool& spool) {
    const saved_block header{block.rows(), block.size(), ends_group ? 1U : 0U};
    spool.append(bytes_of(header));
    spool.append(block.row_bytes());
    spool.append(block.cell_bytes());
  }

  /// Takes the blocks that were put aside through `steps`.
  void replay(byte_spool& spool, const block_steps& steps) {
    run(steps, [&] {
      std::uint64_t offset = 0;
      const auto fill = [&](std::span<std::byte> target) {
        spool.read(std::exchange(offset, offset + target.size()), target);
      };
      while (offset < spool.size()) {
        ctx_->check_cancelled();
        saved_block header{};
        fill(std::as_writable_bytes(std::span(header)));
        const auto [rows, size, ends_group] = header;
        open_->clear(size, std::exchange(rows_, rows_ + rows));
        fill(open_->restore(rows));
        fill(open_->cell_bytes());
        offset < spool.size() ? close(ends_group != 0, 0) : void();
      }
    });
  }

 private:
  using saved_block = std::array<std::uint64_t, 3>;

  /// Calls `fill_blocks`, and takes each block that it fills through `steps`. The last block is
  /// processed on the caller's thread, so a small job starts no task.
  void run(const block_steps& steps, const std::function<void()>& fill_blocks) {
    steps_ = &steps;
    rows_ = rows_in_group_ = bytes_in_group_ = 0;
    open_->clear(0, 0);
    try {
      fill_blocks();
    } catch (...) {
      task_.wait();  // The task uses `steps`, and its failure would be of an earlier row.
      throw;
    }
    finish_busy();
    work_here(true);
  }

  bool add_frames(batch_source<row>& source) {
    const std::string_view frames = as_text_view(source.next_frames(128_KiB));
    for (const char* next = frames.data(); next != frames.data() + frames.size();) {
      add(take_framed_row(next));
    }
    return !frames.empty();
  }

  bool add_batch(batch_source<row>& source) {
    const std::span<const row> batch = source.next();
    for (const row& cells : batch) {
      add(cells.internals().view());
    }
    return !batch.empty();
  }

  [[gnu::always_inline]] void add(std::string_view cells) {
    const bool ends_group = rows_in_group_ == group_rows_ || bytes_in_group_ >= 128_MiB;
    if (ends_group || !open_->add(cells)) [[unlikely]] {
      close(ends_group, cells.size());
      open_->add(cells);
    }
    ++rows_;
    ++rows_in_group_;
    bytes_in_group_ += cells.size();
  }

  /// Passes the open block on, and opens another for a row of `size` bytes. A block with a single
  /// row may be large, so there is never a second one beside it.
  [[gnu::noinline]] void close(bool ends_group, std::size_t size) {
    finish_busy();
    if (busy_ && open_->rows() > 1) {
      steps_->prepare(*open_);
      std::swap(open_, busy_);
      busy_ends_group_ = ends_group;
      task_.run([this] { steps_->work(*busy_); });
    } else {
      work_here(ends_group);
    }
    open_->clear(size, rows_);
    if (ends_group) {
      rows_in_group_ = bytes_in_group_ = 0;
    }
  }

  void work_here(bool ends_group) {
    if (open_->rows() > 0) {
      steps_->prepare(*open_);
      steps_->work(*open_);
      steps_->finish(*open_, ends_group);
    }
  }

  void finish_busy() {
    if (const std::optional<bool> ends_group = std::exchange(busy_ends_group_, std::nullopt)) {
      task_.wait();
      steps_->finish(*busy_, *ends_group);
    }
  }

  context* ctx_;
  std::uint64_t group_rows_;
  const block_steps* steps_ = nullptr;
  std::unique_ptr<cell_block> open_;
  std::unique_ptr<cell_block> busy_;
  std::optional<bool> busy_ends_group_;  // Empty unless `busy_` has a task.
  std::uint64_t rows_ = 0;
  std::uint64_t rows_in_group_ = 0;
  std::uint64_t bytes_in_group_ = 0;
  task_group task_;
};

}  // namespace outcore::detail::pq
