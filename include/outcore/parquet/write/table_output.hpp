// Writes rows as a Parquet file, and first finds the types of the columns that have none.
//
// A type must fit every cell, so it is known only after the last row. But the first block of rows
// nearly always shows it. So if the rows can be read again and the output can be started again, the
// writer guesses the types from the first block, and checks each later block before encoding it. If
// a type changes, the writer stops encoding, examines the remaining rows, and then writes the file
// again from the start. Rows that are not stored, such as computed ones, wait in a spool until all
// have been examined.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/csv/null_markers.hpp>
#include <outcore/io/compressed_text.hpp>
#include <outcore/parquet/write/block_pump.hpp>
#include <outcore/parquet/write/file_builder.hpp>
#include <outcore/parquet/write/type_finder.hpp>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail::pq {

/// Fills in the default compression, and throws `usage_error` if the request cannot be met.
inline parquet::write_options checked(parquet::write_options options,
                                      const std::vector<parquet::column>& columns) {
  using enum parquet::codec;
  check_byte_order();
  for (const parquet::codec usual : {snappy, zstd, none}) {
    if (!options.compression && (usual == none || codec_for(usual).compress != nullptr)) {
      options.compression = usual;
    }
  }
  if (const page_codec& chosen = codec_for(*options.compression);
      options.compression != none && chosen.compress == nullptr) {
    const bool is_written = options.compression <= gzip || options.compression == zstd;
    fail<usage_error>("Parquet cannot be written with " +
                      (is_written ? how_to_get(chosen) : chosen.name));
  }
  if (options.row_group_rows == 0) {
    fail<usage_error>("a row group must have at least one row");
  }
  for (const parquet::sorting_column& key : options.sorted_by) {
    if (key.column >= columns.size()) {
      fail<usage_error>({"sorted_by names the column ", key.column, " among ", columns.size(),
                         ", which count from 0"});
    }
  }
  std::set<std::string_view> names;
  for (const auto& [name, type] : columns) {
    if (!names.insert(name).second) {
      fail<usage_error>("a Parquet file cannot have two columns called " + shown(name));
    }
    if (type && !field_for("", *type)) {
      fail<usage_error>({"column ", shown(name), " has the invalid type ", to_string(*type)});
    }
  }
  return options;
}

class table_output {
 public:
  /// Creates the file. `hints` has one for each column, or is empty.
  table_output(context& ctx, std::vector<parquet::column> columns,
               const std::vector<type_hint>& hints, const output_endpoint& output,
               const parquet::write_options& options)
      : ctx_(&ctx),
        columns_(std::move(columns)),
        options_(checked(options, columns_)),
        shape_(ctx, columns_.size(), codec_for(*options_.compression)),
        output_(output),
        can_start_again_(create_file()),
        blocks_(ctx, columns_.size(), shape_.block, shape_.threads, options_.row_group_rows) {
    // The error asks for more than the writer needs, because the reader and the plan need memory
    // for each column too.
    if (columns_.size() * 1536 > ctx.options().memory) {
      fail<budget_error>(message({"writing ", columns_.size(), " columns as Parquet"}),
                         columns_.size() * 4_KiB, ctx.options().memory);
    }
    for (std::size_t index = 0; index < columns_.size(); ++index) {
      if (!columns_[index].type) {
        open_.push_back({index, type_finder(hints.empty() ? type_hint::none : hints[index])});
      }
    }
  }

  /// Writes the whole file, and returns the number of rows.
  std::uint64_t write(const stream<row>& rows) {
    if (columns_.empty() && rows.begin() != rows.end()) {
      fail<usage_error>("a Parquet file with rows needs at least one column");
    }
    std::optional<byte_spool> spool;
    if (!open_.empty() && !rows.is_stored()) {
      spool.emplace(*ctx_, shape_.spool, "rows whose types are not known yet");
    }
    if (!open_.empty()) {
      blocks_.pump(rows, steps_to_examine(spool, can_start_again_ && !spool));
      std::ranges::for_each(open_, [this](const open_column& each) { warn_if_odd(each); });
    }

    if (!builder_ || has_changed_types_) {
      if (builder_) {
        builder_.reset();
        create_file();
      }
      start_building();
      spool ? blocks_.replay(*spool, steps_to_encode())
            : blocks_.pump(columns_.empty() ? stream<row>() : rows, steps_to_encode());
    }
    const std::uint64_t count = builder_->finish();
    file_->commit();
    return count;
  }

 private:
  struct open_column {
    std::size_t index;
    type_finder finder;
    std::uint64_t odd_row = 0;  // The row whose cell made the column text, from 1.
    std::string odd_cell{};     // As a message shows it.
    bool is_marker = false;
    bool has_comma = false;  // It may be a number such as 1,50.
  };

  /// Returns whether the output is a file that leaves no trace unless it is committed.
  bool create_file() {
    file_.reset();
    std::unique_ptr<file> created = create_text(*ctx_, output_);
    const bool is_file = created->size().has_value();
    file_.emplace(*ctx_, std::move(created), false);
    return is_file;
  }

  /// Settles the types by the cells so far.
  void start_building() {
    std::vector<bool> has_markers(columns_.size());
    for (const open_column& each : open_) {
      columns_[each.index].type = each.finder.type();
      has_markers[each.index] = !options_.null_markers.empty();
    }
    std::vector<field> fields;
    fields.reserve(columns_.size());
    for (const auto& [name, type] : columns_) {
      fields.push_back(*field_for(name, *type));
    }
    builder_.emplace(*ctx_, *file_, shape_, options_, fields, has_markers);
  }

  void keep(const cell_block& block, bool ends_group) {
    builder_->keep(block);
    ends_group ? builder_->end_group() : void();
  }

  block_steps steps_to_encode() {
    return {[this](const cell_block& block) { builder_->prepare(block); },
            [this](const cell_block& block) {
              block.split(ctx_->workers(), shape_.threads);
              builder_->encode(block);
            },
            [this](const cell_block& block, bool ends_group) { keep(block, ends_group); }};
  }

  /// The steps that find the types. With `guesses`, they also encode each block, for as long as the
  /// types that were found in the first block fit all cells.
  block_steps steps_to_examine(std::optional<byte_spool>& spool, bool guesses) {
    const auto prepare = [this, guesses](const cell_block& block) {
      if (guesses && !builder_) {
        examine(block);
        start_building();
      }
      guesses ? builder_->prepare(block) : void();
    };
    const auto work = [this, guesses](const cell_block& block) {
      if (!guesses || block.rows_before() > 0) {
        examine(block);
      }
      has_changed_types_ |= std::ranges::any_of(open_, [this](const open_column& each) {
        return each.finder.type() != columns_[each.index].type;
      });
      has_changed_types_ ? void() : builder_->encode(block);
    };
    return {prepare, work, [this, &spool](const cell_block& block, bool ends_group) {
              spool ? block_pump::save(block, ends_group, *spool) : void();
              has_changed_types_ ? void() : keep(block, ends_group);
            }};
  }

  void examine(const cell_block& block) {
    block.split(ctx_->workers(), shape_.threads);
    ctx_->workers().spread(open_.size(), std::min(shape_.threads, 1 + (block.size() / 32_KiB)),
                           [&](std::size_t index) { examine(block, open_[index]); });
  }

  [[gnu::flatten]] void examine(const cell_block& block, open_column& column) const {
    type_finder finder = column.finder;  // Neighbours share a cache line, so work on a copy.
    const std::vector<std::string>& markers = options_.null_markers;
    const std::span<const std::uint32_t> offsets = block.offsets_of(column.index);
    for (std::size_t row = 0; row < offsets.size() && !finder.is_text(); ++row) {
      const char* next = cell_block::cell_at(block.text(), offsets, row);
      const bool is_null = *next == 0;
      const std::string_view cell = take_cell(next);
      if (!is_null && std::ranges::count(markers, cell) == 0 && !finder.add(cell)) [[unlikely]] {
        note_odd(column, block.rows_before() + row + 1, cell);
      }
    }
    column.finder = finder;
  }

  [[gnu::noinline]] static void note_odd(open_column& column, std::uint64_t row,
                                         std::string_view cell) {
    column.odd_row = row;
    column.odd_cell = shown(cell);
    column.is_marker = is_usual_marker(cell);
    column.has_comma = cell.find(',') != std::string_view::npos &&
                       cell.find_first_not_of("-0123456789.,") == std::string_view::npos;
  }

  void warn_if_odd(const open_column& column) const {
    if (!options_.on_warning || column.odd_row == 0 || column.finder.type().kind != kind::text) {
      return;
    }
    const std::string said =
        message({"column ", shown(columns_[column.index].name), " is written as text, because row ",
                 column.odd_row, " has ", column.odd_cell});
    if (column.has_comma) {
      options_.on_warning({said + "; to write numbers, compute them, as in price + 0"});
    } else if (column.is_marker || column.finder.have_many_fitted()) {
      options_.on_warning({said, csv::setting::null_markers});
    }
  }

  context* ctx_;
  std::vector<parquet::column> columns_;
  parquet::write_options options_;
  writer_shape shape_;
  output_endpoint output_;
  std::optional<file_output> file_;
  bool can_start_again_;
  std::vector<open_column> open_;  // The columns that came with no type.
  std::optional<file_builder> builder_;
  bool has_changed_types_ = false;  // A column has no type yet, or a cell does not fit its type.
  block_pump blocks_;
};

}  // namespace outcore::detail::pq
