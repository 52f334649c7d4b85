// Evaluates expressions on a sample of rows, with the same code that evaluates them in a query.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <outcore/query/execute/compiler.hpp>
#include <outcore/query/execute/pipeline_source.hpp>
#include <outcore/query/optimize/planner.hpp>
#include <outcore/query/table/estimate.hpp>
#include <outcore/stream/as_stream.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// `cells` and `keys` return one element for each row of the sample. They return an empty vector if
/// a sampled cell causes an error, such as text in a sum. The query reports that error when it
/// runs, because only then is the cell's place in the input known.
class sample_view {
 public:
  /// Both arguments must outlive this object. An ambiguous cell, such as `1,234`, is interpreted
  /// from the other cells of the sample, and no more of the input is read.
  sample_view(planner& planning, const row_estimate& rows) : planning_(&planning), rows_(&rows) {
    preview_ = [&ctx = planning.ctx(), &rows](std::vector<std::size_t> selected) {
      return select_checked(ctx, input_stream(ctx, rows.sample), "", rows.columns.size(),
                            std::move(selected));
    };
    columns_ = traced(*rows.names, {&planning.ctx(), "a sample", 0, ',', true, preview_});
  }

  [[nodiscard]] std::vector<row> cells(std::vector<expression_ptr> values) const {
    if (rows_->sample.empty()) {
      return {};
    }
    compiler code;
    std::vector<instruction_id> texts;
    for (expression_ptr& value : values) {
      value = on_sample(value);
      texts.push_back(code.value(*value, data_type::text));
    }
    return rows_of(code, code.pack(std::move(texts), {}, true));
  }

  /// Returns the normalised key of each sampled row. `for_any` is the rule for keys of the type
  /// `any`.
  [[nodiscard]] std::vector<std::string> keys(std::vector<key_expression> keys,
                                              key_rule for_any) const {
    compiler code;
    for (key_expression& key : keys) {
      key.value = on_sample(key.value);
    }
    std::vector<std::string> all;
    for (const row& key : rows_of(code, code.pack({code.row_key(keys, for_any)}, {}))) {
      all.emplace_back(key[0]);
    }
    return all;
  }

 private:
  [[nodiscard]] expression_ptr on_sample(const expression_ptr& value) const {
    return with_columns(value, [&](const expression_node& column) {
      expression_node read = column;
      read.source = column_of(columns_, position_of(*rows_->names, column.source->id))->source;
      return make_node(std::move(read));
    });
  }

  std::vector<row> rows_of(compiler& code, instruction_id cells) const {
    pipeline steps{.code = std::move(code.code().made()), .outputs = {{cells, cells}}};
    std::vector<std::size_t> selected;
    for (const slot each : steps.code.slots) {
      steps.cells.push_back(selected.size());
      selected.push_back(each.is_line ? csv::line_number : position_of(columns_, each.column));
    }

    std::vector<row> results;
    try {
      for (const row& each :
           rows_->sample.empty()
               ? stream<row>()
               : run_pipeline<row>(planning_->trial(),
                                   std::make_shared<const pipeline>(std::move(steps)),
                                   preview_(selected))) {
        results.push_back(each);
      }
    } catch (const format_error&) {
      return {};
    } catch (const overflow_error&) {
      return {};
    }
    return results;
  }

  planner* planning_;
  const row_estimate* rows_;
  std::function<stream<row>(std::vector<std::size_t>)> preview_;
  query::schema columns_;
};

}  // namespace outcore::detail
