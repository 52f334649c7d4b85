// The steps on both sides of the group-by: from a row to a key and a state, and back.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/query/step/accumulators.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Makes the state of a group that has one row.
class state_maker {
 public:
  explicit state_maker(const query::schema& columns, slot_list& slots) noexcept
      : columns_(&columns), slots_(&slots) {}

  /// Adds an accumulator, unless there is one like it, and returns its place. `kind` is `column`
  /// for the first value, and not `average`. `value` is null for a count of rows.
  std::size_t place_of(operation kind, const expression_ptr& value) {
    const auto found = std::ranges::find_if(parts_, [&](const part& each) {
      return each.kind == kind &&
             (each.source && value ? are_alike(*each.source, *value) : each.source == value);
    });
    if (found != parts_.end()) {
      return static_cast<std::size_t>(found - parts_.begin());
    }

    part& added = parts_.emplace_back(part{kind, value, std::nullopt});
    if (value) {
      const key_rule rule =
          kind == operation::sum ? key_rule::number : rule_for(value->type, key_rule::value);
      added.value.emplace(*value, *columns_, *slots_,
                          kind <= operation::count ? key_rule::text : rule);
    }
    return parts_.size() - 1;
  }

  [[nodiscard]] accumulator_set accumulators() const {
    accumulator_set all;
    for (const part& each : parts_) {
      all.kinds.push_back(each.kind == operation::column ? accumulator::first
                          : each.kind <= operation::sum  ? accumulator::total
                                                         : accumulator::least);
    }
    return all;
  }

  /// Overwrites `state`.
  [[gnu::flatten]] void make(execution& run, const split_row& cells, row& state) {
    state.clear();
    for (part& each : parts_) {
      if (each.kind == operation::count) {
        const bool counts = !each.value || !each.value->text(run, cells).empty();
        counts ? packed_decimal::append_cell({1}, state.internals()) : state.push_back("");
      } else if (each.kind == operation::sum) {
        decimal number;
        if (each.value->number(run, cells, number)) {
          packed_decimal::append_cell(number, state.internals());
        } else {
          state.push_back("");
        }
      } else {
        state.push_back(each.kind == operation::column ? each.value->text(run, cells)
                                                       : ranked(run, cells, each));
      }
    }
  }

 private:
  struct part {
    operation kind;
    expression_ptr source;
    std::optional<evaluator> value;
  };

  [[gnu::noinline]] std::string_view ranked(execution& run, const split_row& cells, part& extreme) {
    key_.clear();
    cell_.clear();
    if (extreme.value->append_key(run, cells, key_)) {
      invert_from(key_, extreme.kind == operation::maximum ? 0 : key_.size());
      append_cell(cell_, key_.view());
      cell_.append(extreme.value->text(run, cells));
    }
    return cell_.view();
  }

  const query::schema* columns_;  // These two are used only while places are given out.
  slot_list* slots_;
  std::vector<part> parts_;
  byte_buffer key_;
  byte_buffer cell_;
};

/// Where one cell of the result comes from.
struct group_output {
  operation kind = operation::null;  // Also `column` for an accumulator's text, `text` for a key's.
  std::size_t place = 0;
  std::size_t count_place = 0;  // For an average.
};

/// Makes the row of a finished group.
class result_maker {
 public:
  /// The first `spelled` keys follow `key_rule::spelling`, and ascend.
  result_maker(std::vector<group_output> outputs, std::size_t spelled, std::size_t accumulators)
      : outputs_(std::move(outputs)), keys_(spelled), spellings_(spelled), state_(accumulators) {}

  /// Overwrites `result`. `state` is empty for a group of no rows.
  [[gnu::flatten]] void make(std::string_view key, std::string_view state, row& result) {
    for (std::size_t index = 0; index < keys_.size(); ++index) {
      keys_[index] = take_spelled_key(key, spellings_[index]);
    }
    const char* next = state.data();
    for (std::string_view& cell : state_) {
      cell = state.empty() ? "" : take_cell(next);
    }

    result.clear();
    for (const group_output& output : outputs_) {
      result.push_back(cell_for(output));
    }
  }

 private:
  std::string_view cell_for(const group_output& output) {
    if (output.kind == operation::null || output.kind == operation::text) {
      return output.kind == operation::text ? keys_[output.place] : "";
    }
    const std::string_view cell = state_[output.place];
    if (cell.empty() || output.kind == operation::column) {
      return output.kind == operation::count ? "0" : cell;
    }
    if (output.kind == operation::minimum || output.kind == operation::maximum) {
      const std::string_view key = accumulator_set::key_in(cell);
      return {key.data() + key.size(), cell.data() + cell.size()};
    }

    const decimal total = packed_decimal::unpack(cell);
    return output.kind == operation::average
               ? spell(total / packed_decimal::unpack(state_[output.count_place]), number_)
               : spell(total, number_);
  }

  std::vector<group_output> outputs_;
  std::vector<std::string_view> keys_;
  std::vector<std::string> spellings_;
  std::vector<std::string_view> state_;
  std::string number_;
};

}  // namespace outcore::detail
