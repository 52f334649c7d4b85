// Hands the fixed-size rows of a join to the lanes of the next operator, if possible with no copy.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <outcore/context/context.hpp>
#include <outcore/record/batch_iterator.hpp>
#include <outcore/record/framing.hpp>
#include <outcore/stream/piece_reader.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

/// If a piece is a whole batch of `rows` that lies at the start of `block`, the reader swaps its
/// own block with `block`. Any other piece is copied.
template <class Row>
class row_pieces final : public piece_source<Row> {
 public:
  /// Keeps references to all arguments.
  row_pieces(context& ctx, batch_source<Row>& rows, memory_block& block) noexcept
      : ctx_(&ctx), rows_(&rows), block_(&block) {}

  std::unique_ptr<piece_reader<Row>> open_reader(std::size_t /*buffer_size*/) override {
    return make_unique_as<piece_reader<Row>, reader>(*this);
  }

 private:
  class reader final : public piece_reader<Row> {
   public:
    explicit reader(row_pieces& source) noexcept : source_(&source) {}

    piece_size take(std::size_t bytes) override {
      piece_ = source_->move_rows(std::max(sizeof(Row), round_down(bytes, sizeof(Row))), memory_);
      return {piece_.size() / sizeof(Row), piece_.size()};
    }

    std::span<const Row> read() override { return as_records<Row>(std::exchange(piece_, {})); }
    [[nodiscard]] bool has_more() const noexcept override { return !piece_.empty(); }
    [[nodiscard]] std::size_t memory() const noexcept override { return memory_.counted(); }

   private:
    row_pieces* source_;
    memory_block memory_;
    byte_span piece_;
  };

  /// Puts up to `most` bytes of rows at the start of `target`, and returns them.
  byte_span move_rows(std::size_t most, memory_block& target) {
    unread_ = unread_.empty() ? std::as_bytes(rows_->next()) : unread_;
    const std::size_t size = std::min(most, unread_.size());
    if (size > 0 && size == unread_.size() && unread_.data() == block_->data()) {
      std::swap(target, *block_);
    } else {
      if (target.size() < size) {
        target = {};
        target = memory_block(ctx_->budget(), size, "the rows of a join");
      }
      std::copy_n(unread_.data(), size, target.data());
    }
    unread_ = unread_.subspan(size);
    return target.bytes().first(size);
  }

  context* ctx_;
  batch_source<Row>* rows_;
  memory_block* block_;
  byte_span unread_;
};

}  // namespace outcore::detail
