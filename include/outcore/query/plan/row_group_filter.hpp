// Finds the row groups of Parquet files in which no row can meet some conditions.
//
// A condition on a column becomes one on the least and the greatest value of a row group: x < 5 can
// hold only if least < 5 does. That condition runs in an ordinary pipeline, with one row for each
// row group, so it compares just as the query does. A bound that is not known is null, and a row
// group is skipped only if the result is false.
#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <outcore/parquet/read/bounds_source.hpp>
#include <outcore/query/execute/compiler.hpp>
#include <outcore/query/execute/pipeline_source.hpp>
#include <outcore/query/logical/logical_plan.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

class row_group_filter {
 public:
  /// `top` is a scan of Parquet files. The filters may also read columns that it does not have.
  row_group_filter(const logical::node& top, std::span<const logical::node* const> filters)
      : files_(top.as<logical::scan>()->parquet) {
    std::map<column_id, std::size_t> cells;
    expression_ptr test;
    for (const logical::node* each : filters) {
      const expression_ptr condition = logical::condition_of(*each);
      const expression_ptr part = condition ? on_bounds(*condition, top.columns, cells) : nullptr;
      test = part ? both(test, part) : test;
    }
    if (!test) {
      return;
    }

    compiler code;
    const instruction_id truth = code.pack({code.value(*test, data_type::text)}, {});
    pipeline steps{.code = std::move(code.code().made()), .outputs = {{truth, truth}}};
    for (const slot each : steps.code.slots) {
      steps.cells.push_back(cells_.size());
      cells_.push_back(each.is_line ? csv::line_number : cells.at(each.column));
    }
    steps_ = std::make_shared<const pipeline>(std::move(steps));
  }

  /// A flag for each row group, which says whether to read it. The result is null if all must be
  /// read. Any error is left for the query to meet at its row.
  [[nodiscard]] std::shared_ptr<const std::vector<bool>> groups(const execution_ptr& trial) const {
    if (!steps_) {
      return nullptr;
    }
    auto flags = std::make_shared<std::vector<bool>>();
    try {
      const stream<row> bounds = opened_stream<row>(
          "statistics", make_shared_as<batch_source<row>, pq::bounds_source>(*files_, cells_));
      pipeline_source<row> truths(trial, steps_, open_columns(trial->ctx(), bounds), true);
      for (std::span<const row> batch = truths.next(); !batch.empty(); batch = truths.next()) {
        for (const row& truth : batch) {
          flags->push_back(truth[0] != "false");
        }
      }
    } catch (const format_error&) {
      return nullptr;
    } catch (const overflow_error&) {
      return nullptr;
    }
    return flags;
  }

 private:
  /// A condition that is false only if `test` holds for no row. Returns null if there is none.
  /// `cells` gets the cell of `pq::bounds_source` for each column that the result reads.
  static expression_ptr on_bounds(const expression_node& test, const query::schema& columns,
                                  std::map<column_id, std::size_t>& cells) {
    if (test.kind == operation::logical_and || test.kind == operation::logical_or) {
      const expression_ptr left = on_bounds(*test.operands[0], columns, cells);
      const expression_ptr right = on_bounds(*test.operands[1], columns, cells);
      if (left && right) {
        return with_type({test.kind, {}, {left, right}});
      }
      return test.kind == operation::logical_or ? nullptr : (left ? left : right);
    }
    if (!is_comparison(test.kind) || test.kind == operation::not_equal) {
      return nullptr;
    }

    const bool is_mirrored = !is_column(*test.operands[0]);
    const expression_node& column = *test.operands[is_mirrored ? 1 : 0];
    const expression_ptr& constant = test.operands[is_mirrored ? 0 : 1];
    const std::size_t index =
        is_column(column) ? position_of(columns, column.source->id) : columns.size();
    // '' and a marker such as 'NaN' are equal to cells that have no place in the order.
    if (index == columns.size() || !column.source->stored_type() ||
        column.type == data_type::boolean || has_node(*constant, is_column) ||
        is_empty_text(*constant) || is_usual_marker(constant->text)) {
      return nullptr;
    }
    const auto compare = [&](std::size_t side, operation kind) {
      traced_column bound = *column.source;
      cells[bound.id = new_column_ids(1)] = (2 * index) + side;
      return with_type({kind, {}, {reference_to(bound), constant}});
    };
    const operation kind = is_mirrored ? mirrored(test.kind) : test.kind;
    return kind == operation::equal
               ? both(compare(0, operation::less_equal), compare(1, operation::greater_equal))
               : compare(kind >= operation::greater ? 1 : 0, kind);
  }

  std::shared_ptr<const pq::file_list> files_;
  std::vector<std::size_t> cells_;
  pipeline_ptr steps_;  // Null if the conditions say nothing about bounds.
};

}  // namespace outcore::detail
