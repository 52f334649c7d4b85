// Keeps all rows of a stream, to be read once or several times. They stay in memory while the
// budget allows, and otherwise spill.
//
// The rows are kept as frames, many to a record of a `record_window`. So they are copied in bulk.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/query/execute/keyed_row.hpp>
#include <outcore/spill/record_window.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

inline std::size_t payload_size(const keyed_row& record) noexcept {
  const std::size_t key = record.key.size();
  const std::size_t cells = record.cells.internals().size();
  return varint_size(key) + key + varint_size(cells) + cells;
}

inline std::size_t frame_size(const row& cells) noexcept {
  return framed_row_size(cells.internals().size());
}

inline std::size_t frame_size(const keyed_row& record) noexcept {
  return varint_size(payload_size(record)) + payload_size(record);
}

inline void append_frame(byte_buffer& frames, const row& cells) {
  const std::string_view stored = cells.internals().view();
  frames.end_at(start_framed_row(frames.room_for(frame_size(cells)), stored.size()));
  frames.append(stored);
}

inline void append_frame(byte_buffer& frames, const keyed_row& record) {
  frames.end_at(
      start_cell(frames.room_for(frame_size(record) + longest_varint), payload_size(record)));
  append_cell(frames, record.key.view());
  append_cell(frames, record.cells.internals().view());
}

/// The rows, which its readers share.
struct row_spool {
  static constexpr const char* purpose = "the rows of a subquery or of a join";

  record_window<byte_buffer> chunks;
  std::uint64_t rows = 0;
  std::uint64_t bytes = 0;  // Of all frames.

  /// Reads all of `records` now. `T` is `row` or `keyed_row`.
  template <class T>
  row_spool(context& ctx, const stream<T>& records) : chunks(ctx, purpose) {
    const std::size_t usual = batch_size(ctx) / 4;
    const std::shared_ptr<batch_source<T>> source = records.open();
    source->offers_frames() ? add_frames(*source, usual) : add_records(ctx, *source, usual);
    chunks.pause();  // Each join of a chain has a spool, and most of them wait long to be read.
  }

 private:
  template <class T>
  void add_frames(batch_source<T>& source, std::size_t usual) {
    byte_buffer chunk;
    for (byte_span frames = source.next_frames(usual); !frames.empty();
         frames = source.next_frames(usual)) {
      rows += count_records(framing::frames(), {frames.data(), frames.data() + frames.size()});
      bytes += frames.size();
      chunk.borrow(as_text_view(frames));
      chunks.push_back(chunk);
    }
  }

  template <class T>
  void add_records(context& ctx, batch_source<T>& source, std::size_t usual) {
    memory_reservation counted(ctx.budget(), 2 * usual, purpose);
    byte_buffer chunk;
    for (std::span<const T> batch = source.next(); !batch.empty(); batch = source.next()) {
      rows += batch.size();
      for (const T& record : batch) {
        if (const std::size_t size = frame_size(record); size > usual) {
          counted.resize(std::max(counted.size(), (2 * usual) + size));
        }
        append_frame(chunk, record);
        if (chunk.size() >= usual || &record == &batch.back()) {
          bytes += chunk.size();
          chunks.push_back(chunk);
          chunk.clear();
        }
      }
    }
  }
};

/// One traversal of a spool. The last owner of a spool frees the rows as it reads them.
template <class T>
class spool_reader final : public batch_source<T> {
 public:
  spool_reader(context& ctx, std::shared_ptr<row_spool> spool)
      : ctx_(&ctx),
        spool_(std::move(spool)),
        next_(spool_->chunks.begin()),
        counted_(ctx.budget(), 0, row_spool::purpose) {}

  bool offers_frames() noexcept override { return true; }

 private:
  /// Returns the unread frames of the current chunk. The range is empty only at the end of the
  /// spool.
  record_range& unread() {
    if (unread_.empty() && spool_ && next_ == spool_->chunks.end()) {
      spool_.reset();
    } else if (unread_.empty() && spool_) {
      ctx_->check_cancelled();
      record_window<byte_buffer>& chunks = spool_->chunks;
      chunks.check();
      const byte_buffer& stored = chunks.at(next_);
      counted_.resize(std::max(chunk_.heap(), stored.size()));
      chunk_ = stored;
      next_ = chunks.after(next_);
      while (spool_.use_count() == 1 && chunks.begin() != next_) {
        chunks.pop_front();
      }
      const byte_span bytes = std::as_bytes(std::span(chunk_.view()));
      unread_ = {bytes.data(), bytes.data() + bytes.size()};
    }
    return unread_;
  }

  byte_span produce_frames(std::size_t most) override {
    const record_range frames = take_records(framing::frames(), unread(), most);
    return {frames.begin, frames.end};
  }

  std::span<const T> produce() override {
    if (!batch_) {
      batch_.emplace(ctx_->budget(), batch_size(*ctx_) / 2, 0);
    }
    batch_->clear();
    for (record_range& frames = unread(); !frames.empty() && !batch_->full();) {
      const std::byte* const frame =
          std::exchange(frames.begin, framing::frames().end_of(frames.begin));
      batch_->add([&](T& record) {
        if constexpr (std::same_as<T, row>) {
          const char* place = reinterpret_cast<const char*>(frame);
          record.internals().borrow(take_framed_row(place));
        } else {
          borrow_payload(sized_bytes(frame), record);
        }
        return std::size_t{0};
      });
    }
    return batch_->records();
  }

  context* ctx_;
  std::shared_ptr<row_spool> spool_;
  window_place next_;
  memory_reservation counted_;
  byte_buffer chunk_;
  record_range unread_;
  std::optional<record_batch<T>> batch_;
};

/// A stream for one traversal of a spool. Its size hint is exact.
template <class T>
class spooled_source final : public stream_source<T> {
 public:
  spooled_source(context& ctx, const stream<T>& records)
      : ctx_(&ctx),
        spool_(std::make_shared<row_spool>(ctx, records)),
        rows_(spool_->rows),
        bytes_(spool_->bytes) {}

  [[nodiscard]] std::optional<std::uint64_t> size_hint() override { return rows_; }
  [[nodiscard]] std::uint64_t rows() const noexcept { return rows_; }
  [[nodiscard]] std::uint64_t bytes() const noexcept { return bytes_; }

 private:
  [[nodiscard]] std::string name() const override { return row_spool::purpose; }

  std::shared_ptr<batch_source<T>> start() override {
    return make_shared_as<batch_source<T>, spool_reader<T>>(*ctx_, std::move(spool_));
  }

  context* ctx_;
  std::shared_ptr<row_spool> spool_;
  std::uint64_t rows_;
  std::uint64_t bytes_;
};

/// The rows of a subquery with several uses. The first use to be opened computes them.
struct shared_rows {
  stream<row> source;
  std::size_t unopened_uses = 0;
  std::shared_ptr<row_spool> spool;

  std::shared_ptr<batch_source<row>> open(context& ctx) {
    if (!spool) {
      spool = std::make_shared<row_spool>(ctx, source);
    }
    return make_shared_as<batch_source<row>, spool_reader<row>>(
        ctx, --unopened_uses == 0 ? std::move(spool) : spool);
  }
};

}  // namespace outcore::detail
