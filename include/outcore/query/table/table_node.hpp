// The leaf of a plan that reads a stored table, by a table scan or an index scan.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/query/plan/row_nodes.hpp>
#include <outcore/query/table/access_path.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// It takes in the conditions above it, to see whether an index serves them. A slot for the column
/// after its last gets the id of each row.
class table_node final : public plan_node {
 public:
  table_node(const catalog_ptr& tables, const std::string& name)
      : table_node(tables, name, tables->get(name)) {}

  /// The rows of `all` that meet a bound condition too.
  table_node(const table_node& all, const expression_ptr& condition)
      : plan_node(all.columns(), true),
        source_(all.source_),
        condition_(both(all.condition_, condition)) {}

  [[nodiscard]] node_ptr with_filter(const expression_ptr& condition) const override {
    return std::make_shared<table_node>(*this, condition);
  }

  [[nodiscard]] row_estimate estimate(planner& planning) const override {
    const table_ptr table = source_.current(planning);
    row_estimate all = table->statistics.estimate();
    if (!condition_) {
      return all;
    }
    const access_path path = access_planner(planning, *source_.tables, *table).cheapest(condition_);
    return estimate_filter(planning, columns(), all, *condition_).at_most(path.cost.rows);
  }

  [[nodiscard]] stage prepare(const std::vector<slot>& wanted, planner& planning) const override {
    const auto read = [&](const std::vector<slot>& slots) { return read_stage(slots, planning); };
    return condition_ ? filter_stage(columns(), *condition_, wanted, read, without_io())
                      : read(wanted);
  }

 private:
  /// What the streams of a table need, which may outlive the node.
  struct source {
    catalog_ptr tables;
    std::string name;
    table_ptr first_seen;  // This keeps it from being read again and again.

    [[nodiscard]] table_ptr current(planner& planning) const {
      planning.note_pool(tables->page_size(), tables->frames());
      return tables->get(name, *first_seen);
    }

    [[nodiscard]] stream<row> read(std::vector<std::size_t> selected,
                                   std::optional<index_search> search) const {
      return stream<row>(std::make_shared<table_stream>(tables, name, first_seen,
                                                        std::move(selected), std::move(search)));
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

  table_node(const catalog_ptr& tables, const std::string& name, table_ptr table)
      : table_node(source{tables, name, std::move(table)}) {}

  explicit table_node(source from)
      : plan_node(from.traced_columns(), true), source_(std::move(from)) {}

  [[nodiscard]] stage read_stage(const std::vector<slot>& wanted, planner& planning) const {
    const table_ptr table = source_.current(planning);
    const access_path path = access_planner(planning, *source_.tables, *table).cheapest(condition_);
    const std::string name = name_as_written(source_.name);
    const std::string action =
        path.search
            ? "index scan " + name + " on " + name_as_written(columns()[path.search->column].name)
            : "table scan " + name;

    step_cost cost = path.cost;
    const auto pool = static_cast<double>(source_.tables->frames() * source_.tables->page_size());
    cost.bytes =
        !path.search && planning.is_read_again(table) && cost.bytes < pool ? 0 : cost.bytes;

    auto connect = [from = source_, selected = selected_by(wanted), search = path.search](
                       const execution_ptr& run, row_streams /*inputs*/) {
      count_columns(*run, from.first_seen->columns.size());
      return from.read(selected, search);
    };
    return {.description = action + ": " + describe_columns(columns(), wanted),
            .inputs = {},
            .connect = std::move(connect),
            .cost = [cost](planner& /*planning*/) { return cost; },
            .spills = path.search.has_value(),
            .drop_cache = std::bind_front(&table_catalog::drop_cache, source_.tables)};
  }

  source source_;
  expression_ptr condition_;
};

}  // namespace outcore::detail
