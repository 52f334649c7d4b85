// The node for joins and for the Cartesian product, which is a join with no comparison.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/query/cost/join_estimator.hpp>
#include <outcore/query/plan/row_nodes.hpp>
#include <outcore/query/step/row_joins.hpp>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// A right name that the left has too gets "_right", and a number if that is taken as well.
inline query::schema joined_columns(query::schema left, const query::schema& right) {
  const bool are_numbered = has_numbered_columns(left) && has_numbered_columns(right);
  const std::vector<std::string> left_names = left.names();
  const std::set<std::string> on_left(left_names.begin(), left_names.end());
  std::set<std::string> taken = on_left;
  for (const query::column& each : right.internals()) {
    taken.insert(each.name);
  }

  for (traced_column added : right.internals()) {
    if (are_numbered) {
      added.name = std::to_string(left.size() + 1);
    } else if (on_left.contains(added.name)) {
      const std::string stem = added.name += "_right";
      for (int number = 2; !taken.insert(added.name).second; ++number) {
        added.name = stem + std::to_string(number);
      }
    }
    left.internals().push_back(std::move(added));
  }
  return left;
}

class join_node final : public plan_node {
 public:
  /// The operands of `keys` are bound to their sides. If `is_as_of`, the last key gives the times.
  join_node(std::array<node_ptr, 2> inputs, std::vector<key_comparison> keys, join_kind kind,
            std::optional<join_algorithm> algorithm, bool is_as_of)
      : plan_node(yields_pairs(kind) ? joined_columns(inputs[0]->columns(), inputs[1]->columns())
                                     : inputs[0]->columns(),
                  inputs[0]->has_statistics() && inputs[1]->has_statistics()),
        inputs_(std::move(inputs)),
        keys_(std::move(keys)),
        kind_(kind),
        algorithm_(algorithm),
        is_as_of_(is_as_of) {
    if (is_as_of) {
      check_as_of();
      algorithm_ = join_algorithm::sort_merge;
    }
    if (algorithm == join_algorithm::grace_hash && std::ranges::none_of(keys_, is_equality)) {
      fail<usage_error>("a hash join needs an equality: use the merge or the loop join");
    }
  }

  [[nodiscard]] row_estimate estimate(planner& planning) const override {
    const row_estimate pairs = join_estimator(planning, inputs_, keys_, kind_).result();
    return is_as_of_
               ? pairs.at_most(std::min(pairs.rows, planning.rows_of(*inputs_[left_side]).rows))
               : pairs;
  }

  [[nodiscard]] stage prepare(const std::vector<slot>& wanted, planner& planning) const override {
    kept_slots kept;
    for (const slot each : wanted) {
      kept[side_of(each.column)].push_back({on_side(each.column), each.is_line});
    }
    std::vector<std::size_t> places;
    places.reserve(wanted.size());
    std::array<std::size_t, 2> next{0, kept[left_side].size()};
    for (const slot each : wanted) {
      places.push_back(next[side_of(each.column)]++);
    }

    const join_algorithm algorithm = choose_algorithm(kept, planning);
    const join_layout layout(keys_, algorithm, is_as_of_);
    row_join settings{kind_,
                      algorithm,
                      layout.relation() == operation::equal,
                      {},
                      {kept[0].size(), kept[1].size()},
                      layout.shape};
    for (const key_comparison& key : layout.further) {
      settings.further.kinds.push_back(key.comparison->kind);
    }
    std::array slots{slot_list(kept[left_side]), slot_list(kept[right_side])};
    const std::array keys{join_side_keys(layout, left_side, inputs_[0]->columns(), slots[0]),
                          join_side_keys(layout, right_side, inputs_[1]->columns(), slots[1])};

    auto connect = [=, widths = std::array{slots[0].slots().size(), slots[1].slots().size()}](
                       const execution_ptr& run, row_streams inputs) {
      const stream<row> rows =
          join_rows(run, settings, map_rows<keyed_row>(run, inputs[0], widths[0], keys[0]),
                    map_rows<keyed_row>(run, inputs[1], widths[1], keys[1]));
      return std::ranges::is_sorted(places) ? rows : pick_cells(run, rows, places);
    };
    auto cost = [this, kept, algorithm](planner& later) {
      return step_cost{later.rows_of(*this).rows,
                       join_estimator(later, inputs_, keys_, kind_).bytes_moved(algorithm, kept)};
    };
    return {describe(algorithm, layout.shape),
            {inputs_[0]->prepare(slots[0].slots(), planning),
             inputs_[1]->prepare(slots[1].slots(), planning)},
            std::move(connect),
            std::move(cost),
            true};
  }

  /// A condition on one side can go below the join, unless the join makes nulls for that side. Nor
  /// can one on the right of an as-of join, which would then match another row.
  [[nodiscard]] node_ptr with_filter(const expression_ptr& condition) const override {
    for (const join_side side : {left_side, right_side}) {
      const bool gets_nulls = side == left_side ? yields_unmatched_right(kind_)
                                                : yields_unmatched_left(kind_) || is_as_of_;
      const auto is_elsewhere = [&](const expression_node& node) {
        return is_column(node) && side_of(node.column) != side;
      };
      if (!gets_nulls && !has_node(*condition, is_elsewhere)) {
        std::array<node_ptr, 2> inputs = inputs_;
        inputs[side] = filtered(inputs[side], with_columns(condition, [&](std::size_t column) {
                                  return column_of(inputs_[side]->columns(), on_side(column));
                                }));
        return std::make_shared<join_node>(std::move(inputs), keys_, kind_, algorithm_, is_as_of_);
      }
    }
    return nullptr;
  }

 private:
  void check_as_of() const {
    const auto unequal = std::find_if_not(keys_.begin(), keys_.end() - 1, is_equality);
    if (unequal != keys_.end() - 1) {
      fail<usage_error>({"the keys beside the times of an as-of join must be equalities, and ",
                         written(*unequal->comparison), " is none"});
    }
    if (yields_unmatched_right(kind_)) {
      fail<usage_error>(
          "an as-of join is inner, left, semi or anti: to keep the unmatched rows of the other "
          "input, exchange the inputs");
    }
    if (algorithm_ && algorithm_ != join_algorithm::sort_merge) {
      fail<usage_error>("an as-of join needs the merge join");
    }
  }

  [[nodiscard]] join_side side_of(std::size_t column) const noexcept {
    return column < inputs_[left_side]->columns().size() ? left_side : right_side;
  }

  [[nodiscard]] std::size_t on_side(std::size_t column) const noexcept {
    return column - (side_of(column) == left_side ? 0 : inputs_[left_side]->columns().size());
  }

  [[nodiscard]] join_algorithm choose_algorithm(const kept_slots& kept, planner& planning) const {
    if (algorithm_ || !has_statistics()) {
      return algorithm_.value_or(usual_algorithm(keys_));
    }
    return join_estimator(planning, inputs_, keys_, kind_).cheapest(kept);
  }

  [[nodiscard]] std::string describe(join_algorithm algorithm, merge_shape shape) const {
    constexpr std::array kinds{"inner", "left", "right", "full", "semi", "anti"};
    constexpr std::array algorithms{" hash join", " merge join", " loop join"};
    const char* const special = shape == merge_shape::as_of ? " as-of join" : " interval join";
    if (keys_.empty() && kind_ == join_kind::inner) {
      return "cross product";
    }
    return std::string(kinds[static_cast<std::size_t>(kind_)]) +
           (shape == merge_shape::plain ? algorithms[static_cast<std::size_t>(algorithm)]
                                        : special) +
           (keys_.empty() ? "" : " on ") + listed(keys_, [](const key_comparison& key) {
             return written(*key.comparison) + suffix_for(key.collation);
           });
  }

  std::array<node_ptr, 2> inputs_;
  std::vector<key_comparison> keys_;
  join_kind kind_;
  std::optional<join_algorithm> algorithm_;
  bool is_as_of_;
};

}  // namespace outcore::detail
