// Works out the quantiles or the number of distinct values of one field, for each group in turn.
//
// The pairs of a key and a value are sorted. A count of distinct values drops duplicates on the
// way, and counts what is left. A quantile needs the size of its group, which is known only at the
// group's end. So a group that does not lie in one batch passes through a queue, which spills if it
// must.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/group/distinct.hpp>
#include <outcore/group/heap_meter.hpp>
#include <outcore/group/ranked_aggregates.hpp>
#include <outcore/record/simple_keys.hpp>
#include <outcore/spill/record_deque.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The value that lies `weight` of the way from `low` to `high`.
template <class Value, class Quantile = typename quantile_type<Value>::type>
Quantile interpolate(const Value& low, const Value& high, double weight) {
  if constexpr (std::is_arithmetic_v<Value>) {
    // The difference of the two might overflow, or be infinite.
    const auto first = static_cast<long double>(low);
    const auto second = static_cast<long double>(high);
    return static_cast<double>(
        weight == 0 || first == second ? first : (first * (1.0L - weight)) + (second * weight));
  } else if constexpr (requires {
                         typename Value::period;
                         low.count();
                       }) {
    return Quantile(interpolate(low.count(), high.count(), weight));
  } else {
    return low;
  }
}

/// `fraction` × (`count` − 1). A product that misses a whole number only by rounding is taken as
/// that number: 0.29 × 100 is 28.999999999999996.
inline double quantile_position(double fraction, std::uint64_t count) noexcept {
  constexpr double rounding = 0x1p-51;
  const double position = fraction * static_cast<double>(count - 1);
  const double whole = __builtin_round(position);
  return __builtin_fabs(position - whole) <= whole * rounding ? whole : position;
}

/// `Placeholder` is a `ranked_placeholder`, and `Key` is the type in which a group keeps its key.
template <class Key, class Placeholder>
class ranked_column {
  using value = typename Placeholder::value;
  using entry = std::pair<Key, typename Placeholder::stored_value>;
  using order = key_order<first_of_pair, second_of_pair>;
  using scheme = sort_scheme<entry, order>;

 public:
  using result = typename Placeholder::result;

  ranked_column(context& ctx, const Placeholder& aggregate, std::optional<std::uint64_t> records)
      : ctx_(&ctx), field_(aggregate.field), meter_(ctx.budget()) {
    const scheme stored{by(first_of_pair{}, second_of_pair{})};
    reduction reduce;
    if constexpr (!Placeholder::is_quantile) {
      reduce = reduce_by_combining(
          make_duplicate_dropper<entry>(by(first_of_pair{}, second_of_pair{}), stored));
    }
    inlet_.emplace(ctx, stored, std::move(reduce)).former().expect(records);
  }

  /// Whether this column sorts the values that `aggregate` needs.
  [[nodiscard]] bool serves(const Placeholder& aggregate) const {
    using field = typename Placeholder::field_type;
    if constexpr (std::is_member_pointer_v<field>) {
      return field_ == aggregate.field;
    } else {
      return std::is_empty_v<field>;
    }
  }

  /// Asks for one more result for each group, and returns its index.
  std::size_t add_result(double fraction) {
    const auto place = std::ranges::upper_bound(wanted_, fraction, {}, &request::fraction);
    wanted_.insert(place, {fraction, results_.size()});
    results_.emplace_back();
    return results_.size() - 1;
  }

  template <class T, class KeyOf>
  void add(std::span<const T> records, const KeyOf& key_of) {
    const auto make = [&](const T& record) {
      return entry(to_owned(std::invoke(key_of, record)), to_owned(std::invoke(field_, record)));
    };
    if constexpr (fixed_size_record<entry>) {
      inlet_->push_made(records, make);
    } else {
      for (const T& record : records) {
        inlet_->push(make(record));
      }
    }
  }

  void end_input() {
    std::shared_ptr<batch_source<entry>> sorted = inlet_->finish();
    if constexpr (!Placeholder::is_quantile) {
      sorted = std::make_shared<unique_source<entry, order>>(
          *ctx_, by(first_of_pair{}, second_of_pair{}), std::move(sorted));
    }
    input_.emplace(*ctx_, std::move(sorted));
  }

  /// Works out the results of the next group. Returns false if there is none.
  bool next_group() {
    if (input_->peek().empty()) {
      return false;
    }
    meter_.restart(key_.emplace(input_->peek().front().first));
    if constexpr (Placeholder::is_quantile) {
      find_quantiles();
    } else {
      std::uint64_t count = 0;
      for (bool goes_on = true; goes_on;) {
        count += take_values(goes_on).size();
      }
      std::ranges::fill(results_, count);
    }
    return true;
  }

  [[nodiscard]] const Key& key() const noexcept { return *key_; }
  [[nodiscard]] const result& result_at(std::size_t index) const noexcept {
    return results_[index];
  }

 private:
  struct request {
    double fraction;
    std::size_t index;  // In `results_`.
  };

  static const value& value_of(const entry& each) noexcept {
    if constexpr (is_optional<typename Placeholder::stored_value>) {
      return *each.second;
    } else {
      return each.second;
    }
  }

  /// Takes the group's entries from the current batch, and returns those that have a value.
  /// `goes_on` says whether the next batch may have more.
  std::span<const entry> take_values(bool& goes_on) {
    const std::span<const entry> unread = input_->peek();
    const auto is_of_group = [&](const entry& each) {
      return compare_owned(*key_, each.first) == 0;
    };
    const bool fills_batch = !unread.empty() && is_of_group(unread.back());
    std::span<const entry> taken(
        unread.begin(), fills_batch ? unread.end() : std::ranges::find_if_not(unread, is_of_group));
    input_->consume_before(unread.data() + taken.size());
    goes_on = fills_batch;
    if constexpr (is_optional<typename Placeholder::stored_value>) {
      taken = {
          std::ranges::find_if(taken, [](const entry& each) { return each.second.has_value(); }),
          taken.end()};
    }
    return taken;
  }

  void find_quantiles() {
    bool goes_on = true;
    std::span<const entry> values = take_values(goes_on);
    if (!goes_on) {
      pick(values.size(),
           [&](std::uint64_t rank) -> const value& { return value_of(values[rank]); });
      return;
    }

    if (!waiting_) {
      waiting_.emplace(*ctx_, "a quantile", 2 + results_.size());
    }
    for (;; values = take_values(goes_on)) {
      std::ranges::for_each(values, [&](const entry& each) { waiting_->push(value_of(each)); });
      if (!goes_on) {
        break;
      }
    }

    // The two latest values stay at hand, because `pick` may step back by one.
    const std::uint64_t count = waiting_->size();
    std::array<record_slot<value>, 2> latest;
    pick(count, [&](std::uint64_t rank) -> const value& {
      for (std::uint64_t next = count - waiting_->size(); next <= rank; ++next) {
        waiting_->pop(next == rank ? &latest[rank % 2] : nullptr);
      }
      return latest[rank % 2].get();
    });
    while (waiting_->size() > 0) {
      waiting_->pop(nullptr);
    }
  }

  /// Sets the results from `count` sorted values. The ranks that it passes to `value_at` rise,
  /// except that it may ask again for either of the two latest.
  template <class ValueAt>
  void pick(std::uint64_t count, const ValueAt& value_at) {
    for (const request& each : wanted_) {
      if (count == 0) {
        results_[each.index] = {};
        continue;
      }
      const double position = quantile_position(each.fraction, count);
      const auto rank = std::min(static_cast<std::uint64_t>(position), count - 1);
      const double weight = position - static_cast<double>(rank);
      const value& low = value_at(rank);
      results_[each.index] =
          weight > 0 ? interpolate(low, value_at(rank + 1), weight) : interpolate(low, low, 0);
    }
  }

  context* ctx_;
  typename Placeholder::field_type field_;
  std::vector<request> wanted_;  // By rising fraction.
  std::vector<result> results_;
  std::optional<sort_inlet<scheme>> inlet_;
  std::optional<batch_feed<entry>> input_;
  std::optional<record_deque<value, deque_end::front>> waiting_;
  std::optional<Key> key_;
  heap_meter<Key> meter_;
};

}  // namespace outcore::detail
