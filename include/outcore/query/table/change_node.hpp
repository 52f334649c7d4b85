// The root of a plan that changes a table: it fills a new one, inserts rows, or deletes them.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <outcore/query/plan/sort_node.hpp>
#include <outcore/query/table/change_model.hpp>
#include <outcore/query/table/table_node.hpp>
#include <outcore/query/table/table_writer.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

enum class change_kind : std::uint8_t {
  create,   ///< The input's rows become the table, which has no indexes.
  reorder,  ///< Likewise, but they are the table's own, and it keeps its indexes.
  insert,
  erase,  ///< The input is a selection of the table's own rows.
};

/// So many rows with no cells.
class tally_source final : public batch_source<row> {
 public:
  explicit tally_source(std::uint64_t count) : left_(count) {}

 private:
  std::span<const row> produce() override {
    const std::uint64_t count = std::min<std::uint64_t>(left_, rows_.size());
    left_ -= count;
    return std::span(rows_).first(count);
  }

  std::uint64_t left_;
  std::array<row, 256> rows_;
};

/// All that running a change needs. Opening its stream commits it, and yields a tally of the rows.
struct table_change {
  catalog_ptr tables;
  std::string name;
  change_kind kind;
  query::schema columns;  // Of the table.

  [[nodiscard]] stream<row> connect(const execution_ptr& run, row_streams inputs) const {
    const bool is_in_place = kind == change_kind::insert || kind == change_kind::erase;
    return make_unary<row>("a change", is_in_place ? held_back(run, inputs[0]) : inputs[0],
                           [*this, run](const stream<row>& rows) {
                             std::uint64_t count = 0;
                             tables->change(name,
                                            [&] { return apply(rows, run->options(), count); });
                             return std::make_shared<tally_source>(count);
                           });
  }

 private:
  /// The same rows, once the last has been read, for they may come from the table that is to
  /// change. A stable sort by no key does that, and spills only if it must.
  static stream<row> held_back(const execution_ptr& run, const stream<row>& rows) {
    const auto without_key = [](execution& /*run*/, const row& cells, const auto& emit) {
      emit([&](keyed_row& record) { record.cells.internals().borrow(cells.internals().view()); });
    };
    return without_keys(
        run, sort_mode{}.apply(run->ctx(), map_records<keyed_row>(run, rows, without_key)));
  }

  table_record apply(const stream<row>& rows, const query::run_options& options,
                     std::uint64_t& count) const {
    if (kind == change_kind::create || kind == change_kind::reorder) {
      table_record table = table_writer::write(
          tables, kind == change_kind::create ? model(options) : *tables->get(name, columns), rows);
      count = table.statistics.rows;
      return table;
    }

    table_writer writer(tables, *tables->get(name, columns));
    for (const row& cells : rows) {
      kind == change_kind::insert ? writer.insert(cells) : writer.erase(id_in(cells[0]));
      ++count;
    }
    return writer.finish();
  }

  /// The new table takes over what is known of where its columns come from.
  [[nodiscard]] table_record model(const query::run_options& options) const {
    table_record table;
    const table_origin* first = nullptr;
    for (const traced_column& column : columns.internals()) {
      stored_column& added = table.columns.emplace_back(stored_column{
          column.name, column.type, static_cast<std::uint8_t>(column.origin ? 0 : 1)});
      first = first != nullptr ? first : column.origin.get();
      if (column.origin && !column.origin->ways.empty()) {
        added.ways = column.origin->ways[column.origin_index];
      }
      note_options(options, added.ways);
    }
    table.delimiter = first != nullptr ? first->delimiter : ',';
    return table;
  }
};

class change_node final : public plan_node {
 public:
  change_node(table_change change, node_ptr input)
      : plan_node({}, input->has_statistics()),
        change_(std::move(change)),
        input_(std::move(input)) {
    change_.tables->check_can_change(change_.name);
  }

  [[nodiscard]] row_estimate estimate(planner& planning) const override {
    return {planning.rows_of(*input_).rows};
  }

  [[nodiscard]] stage prepare(const std::vector<slot>& /*wanted*/,
                              planner& planning) const override {
    constexpr std::array actions{"insert into new table ", "rewrite table ", "insert into table ",
                                 "delete from table "};
    planning.note_pool(change_.tables->page_size(), change_.tables->frames());
    const std::size_t width = change_.columns.size();
    const std::vector<slot> wanted =
        change_.kind == change_kind::erase ? std::vector<slot>{{width}} : all_slots(width);
    return {actions[static_cast<std::size_t>(change_.kind)] + name_as_written(change_.name),
            {input_->prepare(wanted, planning)},
            std::bind_front(&table_change::connect, change_),
            std::bind_front(&change_node::cost, this, wanted)};
  }

 private:
  [[nodiscard]] step_cost cost(const std::vector<slot>& wanted, planner& planning) const {
    const row_estimate& input = planning.rows_of(*input_);
    const change_model model(planning, *change_.tables, input);
    if (change_.kind == change_kind::create) {
      return {input.rows, model.writing({})};
    }
    const table_ptr table = change_.tables->get(change_.name, change_.columns);
    if (change_.kind == change_kind::reorder) {
      return {input.rows, model.writing(table->indexes)};
    }
    return {input.rows, sort_model(planning).bytes_moved({input.rows, input.bytes_of(wanted), 1}) +
                            (change_.kind == change_kind::insert ? model.inserting(*table)
                                                                 : model.erasing(*table))};
  }

  table_change change_;
  node_ptr input_;
};

}  // namespace outcore::detail
