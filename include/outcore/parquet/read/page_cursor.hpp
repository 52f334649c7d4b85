// Turns the rows of a decompressed page into cells, whatever their encoding.
//
// A cursor is a small value, and a copy goes on from the same row. So several threads can decode
// different stretches of one page, and no page is ever held in decoded form.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/parquet/format/spelling.hpp>
#include <outcore/parquet/read/delta_decoder.hpp>
#include <outcore/parquet/read/metadata.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail::pq {

/// This many bytes can be read after a page, and after any cell.
inline constexpr std::size_t padding = 32;

/// The entries of a dictionary page.
struct dictionary_view {
  const char* entries = nullptr;
  std::size_t count = 0;

  /// If set, entry i ends at `ends[i + 1]`, and starts `gap` bytes after the end of the one before.
  /// Otherwise the entries have the size of the column's values.
  const std::uint32_t* ends = nullptr;
  std::size_t gap = 0;
  bool is_spelt = false;  // The entries are cells already.
};

/// Takes `size` bytes from the front of `bytes`.
[[gnu::always_inline]] inline std::string_view take_bytes(std::string_view& bytes,
                                                          std::uint64_t size) {
  require(size <= bytes.size(), "the values end too early");
  const std::string_view taken = bytes.substr(0, size);
  bytes.remove_prefix(size);
  return taken;
}

/// Takes a plain byte array: a length of four bytes, and then that many bytes.
[[gnu::always_inline]] inline std::string_view take_sized(std::string_view& bytes) {
  return take_bytes(bytes, load<std::uint32_t>(take_bytes(bytes, 4)));
}

class page_cursor {
 public:
  page_cursor() = default;

  /// Refers to `column`, to `body` and to the entries of `dictionary`.
  page_cursor(const field& column, const page_header& header, std::string_view body,
              const dictionary_view& dictionary)
      : column_(&column), dictionary_(dictionary), values_(body) {
    if (header.is(page_kind::data_v2)) {
      take_bytes(values_, header.repetitions_size);
      flags_ = hybrid_decoder(take_bytes(values_, header.flags_size), 1);
    } else if (!column.type.is_required) {
      require(header.flags_encoding == static_cast<int>(encoding::rle),
              "its nulls are in the encoding BIT_PACKED, which is not supported");
      flags_ = hybrid_decoder(take_sized(values_), 1);
    }
    if (header.values_encoding > static_cast<int>(encoding::stream_split)) {
      fail<damage>({"it has encoding number ", static_cast<unsigned>(header.values_encoding),
                    ", which is not supported"});
    }
    encoding_ = static_cast<encoding>(header.values_encoding);
    encoding_ = encoding_ == encoding::plain_dictionary ? encoding::dictionary : encoding_;
    start_values();
  }

  /// The bytes of text that `read` needs for each row. With DELTA_BYTE_ARRAY, it is right only for
  /// the rows that this cursor has passed.
  [[nodiscard]] std::size_t room_a_row() const noexcept {
    const bool is_built = encoding_ == encoding::delta || encoding_ == encoding::stream_split;
    return (is_built ? column_->size : longest_built_) +
           (gives_cells() ? 0 : longest_spelling(*column_));
  }

  /// The size of the longest DELTA_BYTE_ARRAY value so far. It bounds the heap memory that a copy
  /// of the cursor takes.
  [[nodiscard]] std::size_t longest_built() const noexcept { return longest_built_; }

  void skip(std::size_t rows) {
    const std::size_t count = column_->type.is_required ? rows : flags_.skip_flags(rows);
    if (encoding_ == encoding::dictionary || encoding_ == encoding::rle) {
      indexes_.skip(count);
    } else if (encoding_ == encoding::stream_split) {
      take_streams(count);
    } else if (encoding_ == encoding::plain && column_->size > 0) {
      take_bytes(values_, count * column_->size);
    } else {
      for (std::size_t index = 0; index < count; ++index) {
        encoding_ == encoding::delta ? static_cast<void>(numbers_.next())
                                     : static_cast<void>(take_byte_array());
      }
    }
  }

  /// Fills `cells`, and as many of `nulls`. A null has an empty cell. The cells point into the
  /// page, its dictionary or `room`, which has `room_a_row` bytes for each and padding. Returns the
  /// end of what was used there.
  char* read(std::span<std::string_view> cells, bool* nulls, char* room) {
    std::size_t count = cells.size();
    hybrid_decoder flags = flags_;
    count = column_->type.is_required ? count : flags_.skip_flags(count);
    room = read_values(cells.first(count), room);
    room = gives_cells() ? room : spell_values(*column_, cells.first(count), room);
    if (count == cells.size()) [[likely]] {
      std::fill_n(nulls, count, false);
      return room;
    }

    flags.read(cells.size(),
               [nulls](std::size_t row, std::uint32_t flag) { nulls[row] = flag == 0; });
    for (std::size_t row = cells.size(); row-- > count;) {
      cells[row] = nulls[row] ? std::string_view(room, room) : cells[--count];
    }
    return room;
  }

 private:
  [[nodiscard]] bool gives_cells() const noexcept {
    return encoding_ == encoding::dictionary && dictionary_.is_spelt;
  }

  void start_values() {
    const physical stored = column_->stored;
    if (values_.empty() && (encoding_ != encoding::plain || stored != physical::boolean)) {
      encoding_ = encoding::plain;  // Sound only if all rows are null.
    } else if (encoding_ == encoding::dictionary) {
      indexes_ = hybrid_decoder(values_.substr(1), static_cast<std::uint8_t>(values_[0]));
    } else if (stored == physical::boolean && encoding_ <= encoding::rle) {
      indexes_ = encoding_ == encoding::rle ? hybrid_decoder(take_sized(values_), 1)
                                            : hybrid_decoder::of_bits(values_);
      encoding_ = encoding::rle;
    } else if (encoding_ == encoding::delta &&
               (stored == physical::i32 || stored == physical::i64)) {
      numbers_ = delta_decoder(values_);
    } else if (stored >= physical::byte_array &&
               (encoding_ == encoding::delta_lengths || encoding_ == encoding::delta_bytes)) {
      if (encoding_ == encoding::delta_bytes) {
        prefixes_ = delta_decoder(values_);
        values_ = prefixes_.rest();
      }
      numbers_ = delta_decoder(values_);
      values_ = numbers_.rest();
    } else {
      require(encoding_ == encoding::plain ||
                  (encoding_ == encoding::stream_split && column_->size > 0),
              "its encoding does not fit the type of the column");
    }
  }

  /// For the three encodings of byte arrays. The result may be valid only until the next call.
  [[gnu::always_inline]] std::string_view take_byte_array() {
    return encoding_ == encoding::plain ? take_sized(values_) : take_after_lengths();
  }

  std::string_view take_after_lengths() {
    std::string_view value = take_bytes(values_, static_cast<std::uint32_t>(numbers_.next()));
    if (encoding_ == encoding::delta_bytes) {
      const auto shared = static_cast<std::uint32_t>(prefixes_.next());
      require(shared <= previous_.size(), "a value shares more bytes than the one before it has");
      value = previous_.erase(shared).append(value);
      longest_built_ = std::max(longest_built_, value.size());
    }
    require(column_->size == 0 || value.size() == column_->size, "a value has the wrong size");
    return value;
  }

  /// BYTE_STREAM_SPLIT has the first bytes of all values, then all second bytes, and so on. Returns
  /// the index of the first of the next `count` values.
  std::size_t take_streams(std::size_t count) {
    require(count <= (values_.size() / column_->size) - split_index_, "the values end too early");
    return std::exchange(split_index_, split_index_ + count);
  }

  void look_up(std::span<std::string_view> values) {
    const dictionary_view known = dictionary_;
    const std::size_t size = column_->size;
    std::string_view* const out = values.data();
    const char* const beyond = "an index is beyond the end of the dictionary";
    if (known.ends != nullptr) {
      indexes_.read(values.size(), [=](std::size_t row, std::uint32_t index) {
        require(index < known.count, beyond);
        out[row] = {known.entries + known.ends[index] + known.gap,
                    known.entries + known.ends[index + 1]};
      });
    } else {
      indexes_.read(values.size(), [=](std::size_t row, std::uint32_t index) {
        require(index < known.count, beyond);
        out[row] = {known.entries + (index * size), size};
      });
    }
  }

  /// Sets `values` to their stored bytes, which some encodings must first put together in `room`.
  [[gnu::flatten]] char* read_values(std::span<std::string_view> values, char* room) {
    const std::size_t size = column_->size;
    if (encoding_ == encoding::dictionary) {
      look_up(values);
    } else if (encoding_ == encoding::rle) {
      indexes_.read(values.size(),
                    [&](std::size_t row, std::uint32_t bit) { values[row] = {&"\0\1"[bit], 1}; });
    } else if (encoding_ == encoding::plain && size > 0) {
      const char* next = take_bytes(values_, values.size() * size).data();
      for (std::string_view& value : values) {
        value = {std::exchange(next, next + size), size};
      }
    } else if (encoding_ == encoding::plain) {
      std::string_view rest = values_;
      std::ranges::generate(values, [&] { return take_sized(rest); });
      values_ = rest;
    } else {
      for (std::string_view& value : values) {
        room = build_value(value, room);
      }
    }
    return room;
  }

  [[gnu::noinline]] char* build_value(std::string_view& value, char* room) {
    const std::size_t size = column_->size;
    if (encoding_ == encoding::delta_lengths) {
      value = take_after_lengths();
      return room;
    }
    char* end = room + size;
    if (encoding_ == encoding::delta_bytes) {
      end = append_text(take_after_lengths(), room);
    } else if (encoding_ == encoding::delta) {
      store(numbers_.next(), room);
    } else {
      const char* const first = values_.data() + take_streams(1);
      const std::size_t stream_size = values_.size() / size;
      for (std::size_t index = 0; index < size; ++index) {
        room[index] = first[index * stream_size];
      }
    }
    value = {room, end};
    return end;
  }

  const field* column_ = nullptr;
  dictionary_view dictionary_;
  encoding encoding_ = encoding::plain;
  hybrid_decoder flags_;     // 1 for a value, and 0 for null.
  std::string_view values_;  // The bytes that have not been taken.
  hybrid_decoder indexes_;   // Also booleans.
  delta_decoder numbers_;    // Integers, or the lengths of byte arrays.
  delta_decoder prefixes_;   // How many bytes each value shares with the one before.
  std::string previous_;
  std::size_t longest_built_ = 0;
  std::size_t split_index_ = 0;
};

}  // namespace outcore::detail::pq
