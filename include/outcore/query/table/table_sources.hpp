// Reads the rows of a table: all of them, or those that a search of an index finds.
//
// The row ids from an index are sorted before any row is fetched. So no page is read twice, and
// rows come in the order of the table whether an index is used or not.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <outcore/group/distinct.hpp>
#include <outcore/query/execute/keyed_row.hpp>
#include <outcore/query/table/index_ranges.hpp>
#include <outcore/query/table/table_catalog.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The ranges of entries to look up in the index on `column`.
struct index_search {
  std::size_t column = 0;
  entry_ranges ranges;
};

/// Yields the row id of each index entry in the ranges, as the key of a `keyed_row`. This source
/// keeps the index open, so its consumer must finish with it before any user code runs, as a sort
/// does.
class entry_source final : public batch_source<keyed_row> {
 public:
  entry_source(table_catalog& tables, const table_record& table, const index_search& search)
      : tree_(tables.index_of(table, search.column)),
        ranges_(search.ranges),
        batch_(tables.ctx().budget(), batch_size(tables.ctx()), 0) {}

 private:
  std::span<const keyed_row> produce() override {
    batch_.clear();
    while (!batch_.full() && range_ < ranges_.size()) {
      next_ = next_ ? next_ : tree_.lower_bound(ranges_[range_].from);
      const std::string entry = *next_ == tree_.end() ? "" : next_->key();
      if (entry.empty() || entry >= ranges_[range_].to) {
        next_.reset();
        ++range_;
      } else {
        add_filled(batch_, [&](keyed_row& record) { record.key.assign(spell_id(id_in(entry))); });
        ++*next_;
      }
    }
    return batch_.records();
  }

  byte_tree tree_;
  entry_ranges ranges_;
  std::size_t range_ = 0;
  std::optional<byte_tree::iterator> next_;
  record_batch<keyed_row> batch_;
};

/// One traversal of a table. Nothing in the store stays open between batches, so other tables may
/// be changed during the traversal.
class table_source final : public batch_source<row> {
 public:
  /// `selected` lists the columns to read, by position, and may hold two special values.
  /// `csv::line_number` selects the number of the row, which is null if an index is used. A
  /// position equal to the table's width selects the id of the row.
  table_source(catalog_ptr tables, table_ptr table, std::vector<std::size_t> selected,
               const std::optional<index_search>& search)
      : tables_(std::move(tables)),
        table_(std::move(table)),
        selected_(std::move(selected)),
        cells_(table_->columns.size()),
        batch_(ctx().budget(), batch_size(ctx()), 0) {
    while (leading_ < std::min(selected_.size(), cells_.size()) &&
           selected_[leading_] == leading_) {
      ++leading_;
    }
    if (search && table_->has_index(search->column)) {
      const stream<keyed_row> entries(std::make_shared<single_pass_source<keyed_row>>(
          "an index", [&] { return std::make_shared<entry_source>(*tables_, *table_, *search); }));
      ids_ = outcore::distinct(ctx(), entries, by(key_of_row{})).begin();
    }
  }

 private:
  [[nodiscard]] context& ctx() const noexcept { return tables_->ctx(); }

  std::span<const row> produce() override {
    if (table_->is_outdated) {
      fail<usage_error>("a table was changed while it was being read");
    }
    batch_.clear();
    const heap_file<row> rows = tables_->rows_of(*table_);
    const structure_handle& handle = rows.internals();
    const heap_pages pages(handle.pool(), handle.state());

    if (!ids_) {
      next_ = pages.visit_from(next_, [&](record_id id, byte_span field) {
        return !batch_.full() && add(handle, id, field);
      });
      const std::uint64_t done = std::min(heap_pages::page_of(next_), rows.pages());
      ctx().report(
          {phase::reading, done * tables_->page_size(), rows.pages() * tables_->page_size()});
    }
    for (; ids_ && !batch_.full() && !ids_->batch().empty(); ++*ids_) {
      const record_id id = id_in((*ids_)->key.view());
      const auto [pin, field] = pages.find(id);
      if (!pin) {
        fail<format_error>("an index is damaged: it names a row that its table lacks");
      }
      add(handle, id, field);
    }
    return batch_.records();
  }

  /// Adds the selected cells of the stored row `field` to the batch. Always returns true, which
  /// tells `visit_from` to go on.
  bool add(const structure_handle& handle, record_id id, byte_span field) {
    memory_block large;
    const byte_span stored =
        decoder(field_bytes(handle.budget(), handle.pool(), field, large)).read_sized();
    cells_.load(reinterpret_cast<const char*>(stored.data()));
    ++count_;

    add_filled(batch_, [&](row& picked) {
      picked.internals().assign(cells_.first(leading_));
      for (const std::size_t column : std::span(selected_).subspan(leading_)) {
        if (column < cells_.size()) [[likely]] {
          picked.push_back(cells_[column]);
        } else {
          picked.push_back(column == cells_.size() ? spell_id(id)
                                                   : (ids_ ? "" : std::to_string(count_)));
        }
      }
    });
    return true;
  }

  catalog_ptr tables_;
  table_ptr table_;
  std::vector<std::size_t> selected_;
  std::size_t leading_ = 0;  // `selected_` starts with columns 0 to `leading_ - 1`, copied at once.
  split_row cells_;
  record_batch<row> batch_;
  record_id next_{};
  std::uint64_t count_ = 0;
  std::optional<batch_iterator<keyed_row>> ids_;
};

/// Each traversal reads the table as it is when the traversal starts. Starting throws `usage_error`
/// if the table's columns or their notation differ from those in `seen`.
class table_stream final : public stream_source<row> {
 public:
  table_stream(catalog_ptr tables, std::string name, table_ptr seen,
               std::vector<std::size_t> selected, std::optional<index_search> search)
      : tables_(std::move(tables)),
        name_(std::move(name)),
        seen_(std::move(seen)),
        selected_(std::move(selected)),
        search_(std::move(search)) {}

  [[nodiscard]] bool is_rereadable() override { return true; }
  [[nodiscard]] bool is_stored() override { return !search_; }

  [[nodiscard]] std::optional<std::uint64_t> size_hint() override {
    return search_ ? std::nullopt : std::optional(tables_->get(name_)->statistics.rows);
  }

 private:
  [[nodiscard]] std::string name() const override { return table_subject(name_); }

  std::shared_ptr<batch_source<row>> start() override {
    return std::make_shared<table_source>(tables_, tables_->get(name_, *seen_), selected_, search_);
  }

  catalog_ptr tables_;
  std::string name_;
  table_ptr seen_;
  std::vector<std::size_t> selected_;
  std::optional<index_search> search_;
};

/// A slot for this column gets the id of each row of a table.
inline constexpr column_id row_id_column = std::numeric_limits<column_id>::max();

/// Returns the positions to select from a file or a table with `columns`, to get the cells of
/// `wanted`.
inline std::vector<std::size_t> selected_by(const query::schema& columns,
                                            const std::vector<slot>& wanted) {
  std::vector<std::size_t> selected(wanted.size());
  std::ranges::transform(wanted, selected.begin(), [&](slot each) {
    return each.is_line ? csv::line_number : position_of(columns, each.column);
  });
  return selected;
}

/// A plan's handle to a stored table. A copy of the handle may outlive the plan.
struct stored_table {
  catalog_ptr tables;
  std::string name;
  table_ptr first_seen;  // Holding the record keeps the catalog from reading it again and again.

  [[nodiscard]] stream<row> read(std::vector<std::size_t> selected,
                                 std::optional<index_search> search) const {
    return stream<row>(std::make_shared<table_stream>(tables, name, first_seen, std::move(selected),
                                                      std::move(search)));
  }

  [[nodiscard]] query::schema traced_columns() const {
    const auto preview = [*this](std::vector<std::size_t> selected) {
      return read(std::move(selected), {});
    };
    table_origin origin{
        &tables->ctx(), table_subject(name), 0, first_seen->delimiter, true, preview, "row"};
    for (const stored_column& column : first_seen->columns) {
      origin.ways.push_back(column.ways);
    }
    query::schema all = traced(first_seen->schema(), std::move(origin));
    for (std::size_t index = 0; index < all.size(); ++index) {
      if (first_seen->columns[index].is_computed != 0) {
        all.internals()[index].origin = nullptr;
      }
    }
    return all;
  }
};

}  // namespace outcore::detail
