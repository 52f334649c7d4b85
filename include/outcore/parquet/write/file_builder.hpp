// Builds a Parquet file from blocks of rows whose types are known.
//
// Each block gives one page of each column, and the columns are encoded side by side. A file has
// all pages of a column chunk together, so the pages of a row group wait in a spool until the group
// ends. That is why the size of a row group does not depend on the budget. The descriptions of the
// row groups wait in another spool, for the footer.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <numeric>
#include <outcore/io/file_output.hpp>
#include <outcore/parquet/write/column_encoder.hpp>
#include <outcore/record/single_record.hpp>
#include <outcore/spill/byte_spool.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail::pq {

/// How a writer divides its part of the budget.
struct writer_shape {
  std::size_t block;  // The cells of a block. A writer takes about six times as much for blocks.
  std::size_t dictionary;  // Of each column.
  std::size_t spool;
  std::size_t threads;

  writer_shape(context& ctx, std::size_t columns, const page_codec& codec) noexcept {
    const std::size_t share = essential_part(ctx, 1);
    block = std::clamp(share / 64, 1_KiB, std::clamp(columns * 128_KiB, 2_MiB, 64_MiB));
    dictionary = std::bit_floor(std::min(share / 15 / std::max<std::size_t>(1, columns), 2_MiB));
    dictionary = dictionary < 256 ? 0 : dictionary;
    spool = std::min(share / 32, 64_MiB);
    threads = std::min(
        {ctx.threads(), 1 + (block / 64_KiB), 1 + (share / 32 / (1 + codec.memory_to_compress))});
  }
};

class file_builder {
 public:
  /// Keeps references to `output` and `options`. The null markers apply only to the columns whose
  /// entry in `has_markers` is true.
  file_builder(context& ctx, file_output& output, const writer_shape& shape,
               const parquet::write_options& options, const std::vector<field>& columns,
               const std::vector<bool>& has_markers)
      : ctx_(&ctx),
        output_(&output),
        threads_(shape.threads),
        objects_(ctx.budget(),
                 (columns.size() * (sizeof(column_encoder) + 128)) +
                     ((threads_ - 1) * codec_for(*options.compression).memory_to_compress),
                 purpose),
        scratch_(ctx.budget(), 0, purpose),
        pages_(ctx, shape.spool, purpose),
        groups_(ctx, shape.spool / 16, purpose),
        encoded_(columns.size()) {
    for (std::size_t index = 0; index < columns.size(); ++index) {
      encoders_.emplace_back(ctx.budget(), columns[index], *options.compression, shape.dictionary,
                             has_markers[index] ? &options.null_markers : nullptr);
    }
    for (const parquet::sorting_column& key : options.sorted_by) {
      if (std::ranges::count(keys_, key.column, &parquet::sorting_column::column) == 0) {
        encoders_[key.column].check_order(keys_.emplace_back(key));
      }
    }
    keys_that_hold_ = keys_.size();
    write("PAR1");
  }

  // Each block goes through `prepare`, `encode` and `keep`, in this order. Only `encode` may run on
  // a worker. It needs a block that has been split.

  void prepare(const cell_block& block) {
    std::size_t size = (block.size() * 13 / 6) + 1;
    for (const column_encoder& each : encoders_) {
      size += each.room_for(block.rows(), 0) + 1;
    }
    make_room(size);
  }

  void encode(const cell_block& block) {
    std::vector<std::size_t> texts(encoders_.size());
    spread(block.size(), [&](std::size_t index) {
      texts[index] = encoders_[index].column().size == 0 ? text_size(block, index) : 0;
    });
    std::vector<char*> rooms{text_in(scratch_)};
    for (std::size_t index = 0; index < encoders_.size(); ++index) {
      rooms.push_back(rooms.back() + encoders_[index].room_for(block.rows(), texts[index]));
    }

    // The largest columns go first, so that the threads end together.
    std::vector<std::size_t> order(encoders_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](std::size_t index) {
      return std::pair(rooms[index] - rooms[index + 1], index);
    });
    spread(block.size(), [&](std::size_t turn) {
      const std::size_t index = order[turn];
      encoded_[index] = encoders_[index].encode(block, index, texts[index], rooms[index]);
    });
    check_order(block.rows());
  }

  /// In the spool, the pages of a block come after a list of where each starts and the last ends.
  void keep(const cell_block& block) {
    blocks_.push_back(pages_.size());
    std::vector<std::uint64_t> starts{pages_.size() + ((encoded_.size() + 1) * word_bytes)};
    for (const encoded_page& each : encoded_) {
      starts.push_back(starts.back() + each.header.size() + each.body.size());
    }
    pages_.append(std::as_bytes(std::span(starts)));
    for (const encoded_page& each : encoded_) {
      pages_.append(std::as_bytes(std::span(each.header)));
      pages_.append(std::as_bytes(std::span(each.body)));
    }
    group_rows_ += block.rows();
  }

  /// Writes the row group, unless it is empty.
  void end_group() {
    if (group_rows_ == 0) {
      return;
    }
    ctx_->report({phase::writing, offset_, std::nullopt});
    encode_dictionaries();
    const std::uint64_t start = offset_;
    std::uint64_t bytes = 0;
    thrift_writer group;
    group.list(1, wire_type::structure, encoders_.size());
    for (std::size_t index = 0; index < encoders_.size(); ++index) {
      bytes += encoders_[index].bytes();
      const std::string part = group.add_structure(write_chunk(index)).take_bytes();
      groups_.append(std::as_bytes(std::span(part)));
    }
    group.i64(2, bytes).i64(3, group_rows_);
    describe_order(group);
    const std::string rest = group.i64(5, start).i64(6, offset_ - start).finished();
    groups_.append(std::as_bytes(std::span(rest)));

    rows_ += std::exchange(group_rows_, 0);
    ++group_count_;
    pages_.clear();
    blocks_.clear();
  }

  /// Writes the footer, and returns the number of rows.
  std::uint64_t finish() {
    end_group();
    const std::uint64_t start = offset_;
    thrift_writer footer;
    footer.i32(1, 1).list(2, wire_type::structure, encoders_.size() + 1);
    footer.add_structure(thrift_writer().text(4, "schema").i32(5, std::ssize(encoders_)));
    for (const column_encoder& each : encoders_) {
      write(footer.add_structure(element_for(each.column())).take_bytes());
    }
    write(footer.i64(3, rows_).list(4, wire_type::structure, group_count_).take_bytes());
    copy(groups_, 0, groups_.size());

    // Each column has the order of its type.
    footer.text(6, "outcore").list(7, wire_type::structure, encoders_.size());
    for (std::size_t index = 0; index < encoders_.size(); ++index) {
      footer.add_structure(thrift_writer().structure(1, {}));
    }
    write(footer.finished());
    if (offset_ - start > INT32_MAX) {
      fail<format_error>("the footer would have more than 2 GiB: make the row groups larger");
    }
    write(as_text_view(bytes_of(static_cast<std::uint32_t>(offset_ - start))));
    write("PAR1");
    ctx_->report({phase::writing, offset_, offset_});
    return rows_;
  }

 private:
  static constexpr const char* purpose = "writing a Parquet file";

  static std::size_t text_size(const cell_block& block, std::size_t index) noexcept {
    std::size_t size = 0;
    for (const std::uint32_t offset : block.offsets_of(index)) {
      const char* next = block.text() + offset;
      size += take_cell(next).size();
    }
    return size;
  }

  /// Calls `work` for each column. `bytes` is the size of all the work, which stays on this thread
  /// if it is small.
  void spread(std::size_t bytes, const std::function<void(std::size_t)>& work) {
    ctx_->workers().spread(encoders_.size(), std::min(threads_, 1 + (bytes / 32_KiB)), work);
  }

  void make_room(std::size_t size) {
    if (size > scratch_.size()) {
      scratch_.resize(round_up(size + (size / 16), 1_KiB));
    }
  }

  void write(std::string_view bytes) {
    output_->append(std::as_bytes(std::span(bytes)));
    offset_ += bytes.size();
  }

  void copy(byte_spool& from, std::uint64_t offset, std::uint64_t size) {
    from.read(offset, size, [this](byte_span part) { write(as_text_view(part)); });
  }

  /// Two neighbouring rows are ordered by the first key in which they differ. If they are in the
  /// wrong order there, only the keys before that one can be recorded for the row group.
  void check_order(std::size_t rows) noexcept {
    for (std::size_t row = 0; row < rows && keys_that_hold_ > 0; ++row) {
      const auto step_of = [&](std::size_t key) {
        return encoders_[keys_[key].column].steps()[row];
      };
      std::size_t key = 0;
      while (key + 1 < keys_that_hold_ && step_of(key) == order_check::equal) {
        ++key;
      }
      keys_that_hold_ = step_of(key) == order_check::wrong ? key : keys_that_hold_;
    }
  }

  void describe_order(thrift_writer& group) {
    if (keys_that_hold_ > 0) {
      group.list(4, wire_type::structure, keys_that_hold_);
    }
    for (const auto& [column, descending, nulls_first] : std::span(keys_).first(keys_that_hold_)) {
      group.add_structure(thrift_writer()
                              .i32(1, static_cast<std::int64_t>(column))
                              .truth(2, descending)
                              .truth(3, nulls_first));
    }
    keys_that_hold_ = keys_.size();
  }

  void encode_dictionaries() {
    std::vector<std::size_t> starts{0};
    for (const column_encoder& each : encoders_) {
      starts.push_back(starts.back() + each.dictionary_room());
    }
    make_room(starts.back());
    spread(starts.back(), [&](std::size_t index) {
      encoded_[index] = encoders_[index].encode_dictionary(text_in(scratch_) + starts[index]);
    });
  }

  thrift_writer write_chunk(std::size_t index) {
    const std::uint64_t start = offset_;
    write(encoded_[index].header);
    write(encoded_[index].body);
    const std::uint64_t first_data = offset_;
    for (const std::uint64_t block : blocks_) {
      ctx_->check_cancelled();
      std::array<std::uint64_t, 2> edges{};
      pages_.read(block + (index * word_bytes), std::as_writable_bytes(std::span(edges)));
      copy(pages_, edges[0], edges[1] - edges[0]);
    }
    return encoders_[index].finish_chunk(start, first_data, offset_);
  }

  context* ctx_;
  file_output* output_;
  std::size_t threads_;
  memory_reservation objects_;  // With what the compressors of the workers allocate.
  memory_block scratch_;
  byte_spool pages_;
  byte_spool groups_;
  std::deque<column_encoder> encoders_;
  std::vector<encoded_page> encoded_;  // The latest page of each column.
  std::vector<std::uint64_t> blocks_;  // Where each block of the row group starts in `pages_`.
  std::vector<parquet::sorting_column> keys_;
  std::size_t keys_that_hold_ = 0;  // In the row group so far.
  std::uint64_t offset_ = 0;
  std::uint64_t group_rows_ = 0;
  std::uint64_t rows_ = 0;
  std::size_t group_count_ = 0;
};

}  // namespace outcore::detail::pq
