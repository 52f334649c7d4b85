// Works out expressions on a sample, by the same code that will run them on the rows.
#pragma once

#include <cstddef>
#include <memory>
#include <outcore/query/step/keyed_row.hpp>
#include <outcore/query/step/scan_nodes.hpp>
#include <outcore/stream/as_stream.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Each result has one element for each row of the sample; or none, if a cell is wrong for its use.
/// That is for the run to report, which knows where the cell is.
class sample_view {
 public:
  /// Refers to `planning` and `rows`. Doubtful cells are settled by the sample alone.
  sample_view(planner& planning, const query::schema& columns, const row_estimate& rows)
      : planning_(&planning), sample_(&rows.sample), columns_(columns) {
    const auto preview = [&ctx = planning.ctx(), sample = sample_,
                          width = columns.size()](std::vector<std::size_t> selected) {
      return select_checked(ctx, input_stream(ctx, *sample), "", width, std::move(selected));
    };
    columns_ = traced(std::move(columns_), {&planning.ctx(), "a sample", 0, ',', true, preview});
  }

  [[nodiscard]] std::vector<bool> truths(const expression_node& condition) const {
    slot_list slots;
    evaluator test(condition, columns_, slots);
    return for_each_row<bool>(slots, [&](execution& run, const split_row& cells) {
      return test.truth(run, cells) == true;
    });
  }

  [[nodiscard]] std::vector<row> cells(const std::vector<expression_ptr>& values) const {
    slot_list slots;
    std::vector<evaluator> parts;
    parts.reserve(values.size());
    for (const expression_ptr& value : values) {
      parts.emplace_back(*value, columns_, slots);
    }
    return for_each_row<row>(slots, [&](execution& run, const split_row& cells) {
      row computed;
      for (evaluator& part : parts) {
        computed.push_back(part.text(run, cells));
      }
      return computed;
    });
  }

  /// `usual` is the rule for cells of any type.
  [[nodiscard]] std::vector<std::string> keys(const std::vector<key_expression>& keys,
                                              key_rule usual) const {
    slot_list slots;
    key_maker maker(keys, columns_, slots, usual);
    byte_buffer key;
    return for_each_row<std::string>(slots, [&](execution& run, const split_row& cells) {
      maker.make(run, cells, key);
      return std::string(key.view());
    });
  }

 private:
  template <class Result, class Function>
  [[nodiscard]] std::vector<Result> for_each_row(const slot_list& slots,
                                                 const Function& compute) const {
    std::vector<Result> results;
    split_row whole(columns_.size());
    split_row cells(slots.slots().size());
    row picked;
    try {
      for (const row& each : *sample_) {
        whole.load(each);
        picked.clear();
        for (const slot wanted : slots.slots()) {
          picked.push_back(wanted.is_line ? "" : whole[wanted.column]);
        }
        cells.load(picked);
        results.push_back(compute(planning_->trial(), cells));
      }
    } catch (const format_error&) {
      return {};
    } catch (const overflow_error&) {
      return {};
    }
    return results;
  }

  planner* planning_;
  const std::vector<row>* sample_;
  query::schema columns_;
};

}  // namespace outcore::detail
