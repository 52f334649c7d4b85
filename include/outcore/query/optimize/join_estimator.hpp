// Estimates the result of a join and the I/O of each join algorithm, and picks the cheapest
// algorithm.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <outcore/join/condition/joined.hpp>
#include <outcore/join/join_model.hpp>
#include <outcore/query/execute/join_keys.hpp>
#include <outcore/query/optimize/key_estimate.hpp>
#include <string>
#include <vector>

namespace outcore::detail {

/// For the left and the right input, the cells that go into the result of the join.
using kept_slots = std::array<std::vector<slot>, 2>;

/// The planner, the estimates of both inputs and the keys must outlive this object.
class join_estimator {
 public:
  join_estimator(planner& planning, const std::array<const row_estimate*, 2>& sides,
                 const std::vector<key_comparison>& keys, join_kind kind)
      : planning_(&planning), keys_(&keys), kind_(kind), sides_(sides) {}

  /// `known_rows`, if given, takes the place of this class's own estimate of the rows.
  [[nodiscard]] row_estimate result(std::optional<double> known_rows) const {
    const double pairs = count_pairs(*keys_);
    const auto unmatched = [&](join_side side) {
      return rows(side) - std::min(pairs, rows(side) * share_with_a_partner(side));
    };

    row_estimate result{kind_ == join_kind::semi ? rows(left_side) - unmatched(left_side) : 0};
    result.rows += (yields_pairs(kind_) ? pairs : 0) +
                   (yields_unmatched_left(kind_) ? unmatched(left_side) : 0) +
                   (yields_unmatched_right(kind_) ? unmatched(right_side) : 0);
    result.rows = known_rows.value_or(result.rows);
    for (const join_side side : {left_side, right_side}) {
      if (side == left_side || yields_pairs(kind_)) {
        const row_estimate part = sides_[side]->at_most(result.rows);
        result.columns.insert(result.columns.end(), part.columns.begin(), part.columns.end());
      }
    }
    return result;
  }

  [[nodiscard]] double bytes_moved(join_algorithm algorithm, const kept_slots& kept) const {
    return join_model(planning_->ctx(), planning_->memory(), load_for(algorithm, kept))
        .bytes_moved(algorithm);
  }

  /// Returns the cheapest algorithm that suits the keys. Intervals always get the merge join.
  /// Otherwise the merge join competes with the hash join if there is an equality, or else with the
  /// loop join if there is one of <, <=, > and >=. The loop join compares more pairs, so each extra
  /// pair is charged as a few bytes of I/O.
  [[nodiscard]] join_algorithm cheapest(const kept_slots& kept) const {
    using enum join_algorithm;
    const join_algorithm usual = usual_algorithm(*keys_);
    if (usual == block_nested_loop || has_intervals(*keys_)) {
      return usual;
    }
    if (usual == grace_hash) {
      return join_model(planning_->ctx(), planning_->memory(), load_for(usual, kept))
          .cheaper_on_equal_keys();
    }

    constexpr double bytes_a_pair = 8;
    const double skipped = count_pairs({}) - count_pairs(join_layout(*keys_, sort_merge).in_key);
    return bytes_moved(block_nested_loop, kept) + (bytes_a_pair * skipped) <
                   bytes_moved(sort_merge, kept)
               ? block_nested_loop
               : sort_merge;
  }

 private:
  [[nodiscard]] double rows(join_side side) const noexcept { return sides_[side]->rows; }

  [[nodiscard]] column_estimate value_of(const key_comparison& key, join_side side) const {
    return estimate_value(*sides_[side], *key.comparison->operands[side]);
  }

  /// Estimates the keys of one input, taken together. `distinct` counts the combinations of values
  /// in the equalities among `keys`. `filled` is the share of rows in which no key is null.
  [[nodiscard]] column_estimate equal_part(join_side side,
                                           const std::vector<key_comparison>& keys) const {
    column_estimate all{1, 1};
    for (const key_comparison& key : keys) {
      const column_estimate value = value_of(key, side);
      all.filled *= value.filled;
      all.distinct = std::min(rows(side), all.distinct * (is_equality(key) ? value.distinct : 1));
    }
    return all;
  }

  [[nodiscard]] double count_keys(join_side side, const std::vector<key_comparison>& keys) const {
    return equal_part(side, keys).distinct;
  }

  [[nodiscard]] double share_with_a_partner(join_side side) const {
    const column_estimate own = equal_part(side, *keys_);
    return own.filled *
           std::min(1.0, count_keys(other(side), *keys_) / std::max(1.0, own.distinct));
  }

  [[nodiscard]] double count_pairs(const std::vector<key_comparison>& keys) const {
    double share = share_equal(equal_part(left_side, keys), equal_part(right_side, keys));
    for (const key_comparison& key : keys) {
      share *= is_equality(key) ? 1 : share_unequal(key);
    }
    return rows(left_side) * rows(right_side) * share;
  }

  [[nodiscard]] static std::vector<key_expression> as_keys(const key_comparison& key,
                                                           join_side side) {
    return {{key.comparison->operands[side], {key.collation}}};
  }

  /// Estimates the share of pairs that meet the inequality `key`, among the pairs with no null key.
  /// Each sampled left row is compared with each sampled right row.
  [[nodiscard]] double share_unequal(const key_comparison& key) const {
    std::array<std::vector<std::string>, 2> sampled;
    for (const join_side side : {left_side, right_side}) {
      sampled[side] =
          sample_view(*planning_, *sides_[side]).keys(as_keys(key, side), rule_in_join(key, side));
      std::erase(sampled[side], std::string(1, static_cast<char>(key_tag::null)));
    }

    double hits = 0;
    for (const std::string& left : sampled[left_side]) {
      for (const std::string& right : sampled[right_side]) {
        hits += holds_between(key.comparison->kind, left, right) ? 1 : 0;
      }
    }
    const double guess = key.comparison->kind == operation::not_equal ? 1 : share_in_order;
    return share_from_sample(
        hits, static_cast<double>(sampled[left_side].size() * sampled[right_side].size()),
        rows(left_side) * rows(right_side), guess);
  }

  [[nodiscard]] join_load load_for(join_algorithm algorithm, const kept_slots& kept) const {
    const join_layout layout(*keys_, algorithm);
    return {{load_of(left_side, layout, kept), load_of(right_side, layout, kept)},
            count_pairs(layout.in_key),
            count_keys(left_side, layout.in_key),
            count_keys(right_side, layout.in_key)};
  }

  [[nodiscard]] sort_load load_of(join_side side, const join_layout& layout,
                                  const kept_slots& kept) const {
    const auto load_by = [&](const key_comparison& key) {
      return estimate_sort(*planning_, *sides_[side], as_keys(key, side), rule_in_join(key, side));
    };

    sort_load load{.rows = rows(side), .bytes = sides_[side]->bytes_of(kept[side]), .stretches = 1};
    for (const key_comparison& key : layout.in_key) {
      const sort_load part = load_by(key);
      const bool is_inverted = key.comparison->kind >= operation::greater;
      load.bytes += part.bytes;
      load.stretches = std::max(load.stretches, is_inverted ? load.rows : part.stretches);
    }
    for (const key_comparison& key : layout.further) {
      load.bytes += 1 + load_by(key).bytes;
    }
    return load;
  }

  planner* planning_;
  const std::vector<key_comparison>* keys_;
  join_kind kind_;
  std::array<const row_estimate*, 2> sides_;
};

}  // namespace outcore::detail
