// Collects the window calls of a projection, and puts a sort and a window step below it for each
// different partitioning and order.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <outcore/query/logical/outer_columns.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

class window_planner {
 public:
  /// Adds a call over the partitions and the order of `keys`, and returns its column. The call and
  /// the keys may read the columns of earlier calls.
  expression_ptr add(const window_step& keys, window_call call) {
    const auto first = first_layer_for(keys, call);
    auto own = std::find_if(first, layers_.end(), [&](const layer& each) {
      return are_same(each.step.partition, keys.partition) && are_same(each.step.order, keys.order);
    });
    if (own == layers_.end()) {
      // A window with no keys goes as early as it can, where the rows still have their first order.
      const bool has_keys = !keys.partition.empty() || !keys.order.empty();
      own = layers_.insert(has_keys ? layers_.end() : first,
                           {window_step{keys.partition, keys.order}});
    }
    constexpr std::array counters{"row_number()", "rank()", "dense_rank()"};
    const expression_ptr value =
        call.aggregate ? call.aggregate
                       : make_node({.kind = operation::window,
                                    .text = counters[static_cast<std::size_t>(call.counter)],
                                    .type = data_type::integer});
    own->step.calls.push_back(std::move(call));
    return own->columns.emplace_back(new_column_for(*value));
  }

  [[nodiscard]] bool empty() const noexcept { return layers_.empty(); }

  /// The rows of `input` with the columns of all calls, in no particular order.
  [[nodiscard]] logical::node_ptr on(logical::node_ptr input) const {
    std::vector<key_expression> sorted_by;
    for (const auto& [step, added] : layers_) {
      std::vector<key_expression> keys = step.partition;
      keys.insert(keys.end(), step.order.begin(), step.order.end());
      if (keys.size() > sorted_by.size() ||
          !are_same(keys, std::span(sorted_by).first(keys.size()))) {
        input = logical::on_top_of(input, logical::sort{keys});
        sorted_by = std::move(keys);
      }
      query::schema columns = input->columns;
      for (const expression_ptr& column : added) {
        columns.internals().push_back(*column->source);
      }
      input = logical::make({std::move(columns), {input}, step});
    }
    return input;
  }

  /// As `on`, but the rows keep the order of `input`.
  [[nodiscard]] logical::node_ptr in_input_order(const logical::node_ptr& input) const {
    if (std::ranges::all_of(layers_, [](const layer& each) {
          return each.step.partition.empty() && each.step.order.empty();
        })) {
      return on(input);
    }
    const logical::node_ptr rows = logical::numbered(input);
    return logical::on_top_of(on(rows), logical::sort{{{logical::last_column_of(*rows)}}});
  }

 private:
  struct layer {
    window_step step;
    std::vector<expression_ptr> columns{};  // For each of its calls.
  };

  static bool are_same(std::span<const key_expression> left,
                       std::span<const key_expression> right) {
    return std::ranges::equal(
        left, right, [](const key_expression& first, const key_expression& second) {
          return first.options.descending == second.options.descending &&
                 first.nulls_first == second.nulls_first && are_alike(*first.value, *second.value);
        });
  }

  /// The first layer that comes after all whose columns the call reads.
  std::vector<layer>::iterator first_layer_for(window_step step, const window_call& call) {
    step.calls = {call};
    logical::node own{{}, {}, std::move(step)};
    logical::column_map read;
    logical::for_each_expression(
        own, [&](const expression_ptr& value) { logical::collect_columns(value, read); });
    return std::find_if(layers_.rbegin(), layers_.rend(),
                        [&](const layer& each) {
                          return std::ranges::any_of(each.columns,
                                                     [&](const expression_ptr& column) {
                                                       return read.contains(column->source->id);
                                                     });
                        })
        .base();
  }

  std::vector<layer> layers_;
};

}  // namespace outcore::detail
