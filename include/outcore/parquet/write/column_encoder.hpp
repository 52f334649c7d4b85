// Turns one column of each block of rows into a data page, and describes the column's chunks.
//
// A page is first built in the plain encoding. While the chunk's dictionary has room, the values
// are then replaced with their indexes. Once it is full, the rest of the chunk stays plain.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <new>
#include <optional>
#include <outcore/csv/utf8.hpp>
#include <outcore/parquet/format/codecs.hpp>
#include <outcore/parquet/format/hybrid.hpp>
#include <outcore/parquet/write/dictionary.hpp>
#include <outcore/parquet/write/plain_writer.hpp>
#include <outcore/parquet/write/value_order.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail::pq {

/// A page as it goes into the file.
struct encoded_page {
  std::string header;
  std::string_view body;
};

/// Any thread may use an encoder, but only one at a time. An encoder must not be moved.
class alignas(cache_line) column_encoder {
 public:
  /// A cell among `markers` is null. `markers` may be null, and must otherwise outlive the encoder.
  column_encoder(memory_budget& budget, field column, parquet::codec compression,
                 std::size_t dictionary_memory, const std::vector<std::string>* markers)
      : column_(std::move(column)),
        compression_(compression),
        markers_(markers),
        dictionary_(budget, column_.size,
                    column_.stored == physical::boolean ? 0 : dictionary_memory),
        bounds_(column_) {}

  [[nodiscard]] const field& column() const noexcept { return column_; }

  /// From now on, compares each row with the one before it, and keeps the results in `steps`.
  void check_order(const parquet::sorting_column& key) { order_.emplace(column_, key); }

  /// The `order_check::step` of each row of the latest page.
  [[nodiscard]] const std::uint8_t* steps() const noexcept { return steps_; }

  /// The scratch memory for a page of so many rows, whose cells have `text` bytes. Each byte of
  /// text needs 13/6 bytes: one in the plain page, and up to 7/6 in the compressed one.
  [[nodiscard]] std::size_t room_for(std::size_t rows, std::size_t text) const noexcept {
    const std::size_t body = flags_room(rows) + values_room(rows, text);
    return (2 * rows) + body + compressed_bound(body);
  }

  /// `room` has the size that `room_for` gives for this `text`, and the result points into it. This
  /// overwrites the column's offsets in `block`.
  encoded_page encode(const cell_block& block, std::size_t index, std::size_t text, char* room) {
    const std::span<std::uint32_t> offsets = block.offsets_of(index);
    const std::span flags(reinterpret_cast<std::uint8_t*>(room), block.rows());
    steps_ = flags.data() + flags.size();
    char* const values = room + (2 * block.rows()) + flags_room(block.rows());
    char* end = plain_writer{column_, markers_, block, offsets, flags.data()}.write(values);

    const std::span<std::uint32_t> indexes =
        offsets.first(static_cast<std::size_t>(std::ranges::count(flags, 1)));
    const bool has_indexes = look_up(values, indexes);
    if (!has_indexes) {
      note_bounds(values, indexes.size());
    }
    note_order(flags, values);
    if (has_indexes) {
      const auto width = static_cast<unsigned>(std::bit_width((dictionary_.count() - 1) | 1U));
      *values = static_cast<char>(width);
      end = encode_hybrid<std::uint32_t>(indexes, width, values + 1);
    } else if (column_.stored == physical::boolean) {
      std::copy(values, end, indexes.begin());
      end = pack_bits<std::uint32_t>(indexes, 1, values);
    }

    char* const spare = values + values_room(block.rows(), text);
    const char* const start =
        column_.type.is_required ? values : prepend_flags(flags, values, spare);
    rows_ += block.rows();
    nulls_ += block.rows() - indexes.size();
    thrift_writer details;
    details.i32(1, static_cast<std::int64_t>(block.rows()))
        .i32(2, static_cast<int>(has_indexes ? encoding::dictionary : encoding::plain))
        .i32(3, static_cast<int>(encoding::rle))
        .i32(4, static_cast<int>(encoding::rle));
    return finish_page({start, end}, spare, false, details);
  }

  /// The room that `encode_dictionary` needs.
  [[nodiscard]] std::size_t dictionary_room() const noexcept {
    return has_used_dictionary_ ? compressed_bound(dictionary_.entries().size()) : 0;
  }

  /// The first page of the chunk, which can only be made last. It is empty if none is needed.
  encoded_page encode_dictionary(char* room) {
    if (!has_used_dictionary_) {
      return {};
    }
    const char* const entries = dictionary_.entries().data();
    note_bounds(entries, dictionary_.count());
    thrift_writer details;
    details.i32(1, static_cast<std::int64_t>(dictionary_.count()))
        .i32(2, static_cast<int>(encoding::plain));
    return finish_page(dictionary_.entries(), room, true, details);
  }

  /// The chunk's bytes so far, before compression.
  [[nodiscard]] std::uint64_t bytes() const noexcept { return bytes_; }

  /// Describes a chunk that was written at these offsets, and starts the next.
  thrift_writer finish_chunk(std::uint64_t start, std::uint64_t first_data, std::uint64_t end) {
    thrift_writer details;
    details.i32(1, static_cast<int>(column_.stored))
        .list(2, wire_type::i32, has_used_dictionary_ ? 3 : 2);
    details.add_signed(static_cast<int>(encoding::plain))
        .add_signed(static_cast<int>(encoding::rle));
    if (has_used_dictionary_) {
      details.add_signed(static_cast<int>(encoding::dictionary));
    }
    details.list(3, wire_type::binary, 1)
        .add_text(column_.name)
        .i32(4, static_cast<int>(compression_));
    details.i64(5, rows_).i64(6, bytes_).i64(7, end - start).i64(9, first_data);
    if (has_used_dictionary_) {
      details.i64(11, start);
    }
    details.structure(12, bounds_.finish(nulls_));

    dictionary_.clear();
    has_used_dictionary_ = has_given_up_ = false;
    rows_ = nulls_ = bytes_ = 0;
    order_ ? order_->start_group() : void();
    return thrift_writer().i64(2, 0).structure(3, details);
  }

 private:
  static constexpr std::size_t flags_room(std::size_t rows) noexcept {
    return 4 + hybrid_bound(rows, 1);
  }

  /// The room for the values of a page, whether plain or as dictionary indexes. The extra bytes are
  /// for the headers of the runs of indexes.
  [[nodiscard]] std::size_t values_room(std::size_t rows, std::size_t text) const noexcept {
    return (rows * std::max<std::size_t>(4, column_.size)) + text + 64;
  }

  [[noreturn, gnu::noinline]] void fail_as_no_text(std::string_view value) const {
    fail<format_error>({"column ", shown(column_.name),
                        " is text, but has bytes that are not UTF-8 after ",
                        shown(value.substr(0, valid_utf8_size(value)))});
  }

  /// As `take_plain`, without the length.
  [[gnu::always_inline]] std::string_view take_value(const char*& next) const noexcept {
    return take_plain(next, column_.size).substr(column_.size == 0 ? 4 : 0);
  }

  /// Looks the values up in the dictionary, and fills `indexes`. Returns whether the page is to be
  /// written as indexes. The dictionary is given up if it is full, or if hardly any value of the
  /// first page repeats.
  bool look_up(const char* values, std::span<std::uint32_t> indexes) noexcept {
    if (has_given_up_ || indexes.empty()) {
      return false;
    }
    has_given_up_ =
        !dictionary_.find_indexes(values, indexes) ||
        (!has_used_dictionary_ && dictionary_.count() >= indexes.size() - (indexes.size() / 64));
    has_used_dictionary_ |= !has_given_up_;
    return !has_given_up_;
  }

  /// Adds values to the bounds, and checks that texts are UTF-8, as other readers insist. The
  /// values of pages with indexes come here only once, from the dictionary.
  [[gnu::flatten]] void note_bounds(const char* values, std::size_t count) {
    const bool is_text = column_.type.kind < kind::bytes;
    for (; count > 0; --count) {
      const std::string_view value = take_value(values);
      if (is_text && valid_utf8_size(value) != value.size()) [[unlikely]] {
        fail_as_no_text(value);
      }
      bounds_.add(value);
    }
    bounds_.keep();
  }

  [[gnu::flatten]] void note_order(std::span<const std::uint8_t> flags, const char* values) {
    for (std::size_t row = 0; order_ && row < flags.size(); ++row) {
      steps_[row] = order_->add(flags[row] == 0 ? std::nullopt : std::optional(take_value(values)));
    }
    order_ ? order_->keep() : void();
  }

  /// Puts the null flags, with their size first, right before `values`. Returns their start.
  static char* prepend_flags(std::span<const std::uint8_t> flags, char* values,
                             char* spare) noexcept {
    char* const end = encode_hybrid(flags, 1, spare + 4);
    store(static_cast<std::uint32_t>(end - spare - 4), spare);
    return std::copy_backward(spare, end, values);
  }

  encoded_page finish_page(std::string_view body, char* room, bool is_dictionary,
                           const thrift_writer& details) {
    std::string_view stored = body;
    if (compression_ != parquet::codec::none) {
      stored = {room,
                codec_for(compression_).compress(body, {room, compressed_bound(body.size())})};
      if (stored.empty()) {
        throw std::bad_alloc();
      }
    }
    thrift_writer header;
    header.i32(1, is_dictionary ? 2 : 0).i32(2, std::ssize(body)).i32(3, std::ssize(stored));
    header.i32(4, static_cast<std::int32_t>(checksum_of(stored)))
        .structure(is_dictionary ? 7 : 5, details);
    encoded_page made{header.finished(), stored};
    bytes_ += made.header.size() + body.size();
    return made;
  }

  field column_;
  parquet::codec compression_;
  const std::vector<std::string>* markers_;
  dictionary dictionary_;
  chunk_bounds bounds_;
  std::optional<order_check> order_;
  std::uint8_t* steps_ = nullptr;

  // About the current chunk.
  bool has_used_dictionary_ = false;
  bool has_given_up_ = false;
  std::uint64_t rows_ = 0;
  std::uint64_t nulls_ = 0;
  std::uint64_t bytes_ = 0;
};

}  // namespace outcore::detail::pq
