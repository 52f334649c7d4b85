// The node that puts rows in order: all of them, the first few, or the first of each key.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/group/distinct.hpp>
#include <outcore/query/cost/key_estimate.hpp>
#include <outcore/sort/sort.hpp>
#include <outcore/sort/top_k.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

struct sort_mode {
  bool is_distinct = false;
  std::optional<std::uint64_t> limit{};

  [[nodiscard]] stream<keyed_row> apply(context& ctx, const stream<keyed_row>& records) const {
    const auto order = by(key_of_row{});
    if (is_distinct) {
      return outcore::distinct(ctx, records, order);
    }
    return limit ? outcore::top_k(ctx, records, *limit, order)
                 : outcore::stable_sort(ctx, records, order);
  }

  [[nodiscard]] std::string name() const {
    if (is_distinct) {
      return "distinct";
    }
    return limit ? "top " + std::to_string(*limit) : "sort";
  }
};

class sort_node final : public plan_node {
 public:
  /// `keys` are bound.
  sort_node(node_ptr input, std::vector<key_expression> keys, sort_mode mode)
      : plan_node(input->columns(), input->has_statistics()),
        input_(std::move(input)),
        keys_(std::move(keys)),
        mode_(mode) {}

  [[nodiscard]] row_estimate estimate(planner& planning) const override {
    const row_estimate& input = planning.rows_of(*input_);
    row_estimate result = input.at_most(mode_.is_distinct ? count_groups(input, keys_) : limit());
    result.is_sample_in_order = false;
    return result;
  }

  [[nodiscard]] stage prepare(const std::vector<slot>& wanted, planner& planning) const override {
    slot_list slots(wanted);
    auto add_key = [keys = key_maker(keys_, columns(), slots, usual_rule()), kept = wanted.size()](
                       execution& run, const split_row& cells, const auto& emit) mutable {
      emit([&](keyed_row& record) {
        keys.make(run, cells, record.key);
        record.cells.internals().borrow(cells.first(kept));
      });
    };

    auto connect = [add_key, mode = mode_, width = slots.slots().size()](const execution_ptr& run,
                                                                         row_streams inputs) {
      return without_keys(
          run, mode.apply(run->ctx(), map_rows<keyed_row>(run, inputs[0], width, add_key)));
    };
    return {mode_.name() + " by " + listed(keys_, written_key),
            {input_->prepare(slots.slots(), planning)},
            std::move(connect),
            std::bind_front(&sort_node::cost, this, wanted),
            true};
  }

  [[nodiscard]] node_ptr with_limit(std::uint64_t count) const override {
    const sort_mode limited{false, std::min(count, mode_.limit.value_or(count))};
    return mode_.is_distinct ? nullptr : std::make_shared<sort_node>(input_, keys_, limited);
  }

 private:
  [[nodiscard]] key_rule usual_rule() const noexcept {
    return mode_.is_distinct ? key_rule::spelling : key_rule::value;
  }

  [[nodiscard]] double limit() const noexcept {
    return mode_.limit ? static_cast<double>(*mode_.limit) : sort_load::all;
  }

  [[nodiscard]] step_cost cost(const std::vector<slot>& wanted, planner& planning) const {
    const row_estimate& input = planning.rows_of(*input_);
    sort_load load = estimate_sort(planning, columns(), input, keys_, usual_rule());
    load.bytes += input.bytes_of(wanted);
    load.groups = mode_.is_distinct ? count_groups(input, keys_) : sort_load::all;
    load.limit = limit();
    return {planning.rows_of(*this).rows, sort_model(planning).bytes_moved(load)};
  }

  node_ptr input_;
  std::vector<key_expression> keys_;
  sort_mode mode_;
};

}  // namespace outcore::detail
