// Splits the aggregates of a group-by into accumulators, and expressions on those.
//
// For example, an average is a total divided by a count. Each accumulator becomes a column of its
// own, so the pipeline that reads the groups computes the results like any other expression, and
// asks only for the accumulators that it needs.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/query/execute/aggregate_functions.hpp>
#include <outcore/query/execute/compiler.hpp>
#include <outcore/query/execute/group_operator.hpp>
#include <outcore/query/expression/building.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

class aggregate_builder {
 public:
  /// The most leading GROUP BY keys that are decoded from a group's normalised key. Further keys
  /// are kept in the group's state.
  static constexpr std::size_t most_spelled = 16;

  /// Whether the original text of `key` can be decoded from a group's normalised key.
  static bool is_spelled(const key_expression& key) noexcept {
    return !key.options.descending && !key.is_by_value &&
           rule_for(key.options.collation, key.value->type, key_rule::spelling) ==
               key_rule::spelling;
  }

  /// `keys` and `calls` are bound. Defines each of `columns`, which are the keys and then the
  /// calls, for the compiler of the pipeline that reads the groups. Keeps a reference to `keys`.
  aggregate_builder(const std::vector<key_expression>& keys,
                    const std::vector<expression_ptr>& calls, const query::schema& columns,
                    compiler& reader)
      : keys_(&keys) {
    const auto spelled =
        static_cast<std::size_t>(std::ranges::find_if_not(keys, is_spelled) - keys.begin());
    for (std::size_t index = 0; index < columns.size(); ++index) {
      expression_node result;
      if (index < std::min(spelled, most_spelled)) {
        result = *call_of<aggregate_functions::spelled_key>(
            {column_for_part({}), make_node({.kind = operation::number,
                                             .text = std::to_string(index),
                                             .type = data_type::decimal})});
      } else {
        result =
            index < keys.size()
                ? *picked({.kind = operation::first, .value = keys[index].value, .is_key = true})
                : *result_of(*calls[index - keys.size()]);
      }
      result.type = columns.internals()[index].exact_type();
      result.source = std::make_shared<const traced_column>(columns.internals()[index]);
      const bool is_cell =
          index < keys.size() && is_column(*keys[index].value) && result.source->origin;
      (reader.*(is_cell ? &compiler::define_cell : &compiler::define_column))(
          columns.internals()[index].id, make_node(std::move(result)));
    }
  }

  /// Completes the pipeline that feeds the groups, given the slots that the reader has asked for.
  /// Returns the cell of each slot in the rows of `aggregate_rows`.
  std::vector<std::size_t> finish(const std::vector<slot>& slots, compiler& code, pipeline& feed) {
    std::vector<const part*> wanted;
    wanted.reserve(slots.size());
    for (const slot each : slots) {
      wanted.push_back(&*std::ranges::find(parts_, each.column, &part::id));
    }

    const instruction_id key = code.row_key(*keys_, key_rule::spelling);
    feed.outputs.push_back({key, 0});
    if (std::ranges::any_of(wanted, is_ranked)) {
      add_accumulator(part{operation::count},
                      code);  // The state of a ranked value has only this cell.
    }
    std::vector<std::size_t> cells;
    cells.reserve(wanted.size());
    for (const part* each : wanted) {
      cells.push_back(each->kind == operation::null
                          ? 0
                          : 1 + (is_ranked(each) ? add_ranked(*each, key, code, feed)
                                                 : add_accumulator(*each, code)));
    }
    for (std::size_t index = 0; index < cells.size(); ++index) {
      cells[index] += is_ranked(wanted[index]) ? accumulators_.size() : 0;
    }

    feed.outputs[0].cells = compile_state(code);
    feed.groups.emplace(accumulators_);
    return cells;
  }

  // A window uses the next four functions in place of `finish`. A window has no `ranked_result`.

  [[nodiscard]] bool has_slot(slot wanted) const noexcept {
    return std::ranges::count(parts_, wanted.column, &part::id) > 0;
  }

  /// Adds the accumulator for a slot that the reader has asked for, and returns its index.
  std::size_t add_accumulator(slot wanted, compiler& code) {
    return add_accumulator(*std::ranges::find(parts_, wanted.column, &part::id), code);
  }

  [[nodiscard]] const std::vector<accumulator>& accumulators() const noexcept {
    return accumulators_;
  }

  /// The instruction that makes the state of a single row.
  instruction_id compile_state(compiler& code) const {
    std::string meaning = "state ";
    std::vector<instruction_id> operands;
    for (const accumulator& each : accumulators_) {
      meaning += {static_cast<char>(each.does), each.prefers_latest ? 'l' : 'f'};
      operands.insert(operands.end(), {each.value, each.key});
    }
    return code.code().add(std::move(meaning), {.operands = std::move(operands),
                                                .run = single_state_kernel(accumulators_)});
  }

  /// The quantiles and distinct counts that `finish` has found. They need their values in order.
  [[nodiscard]] const std::vector<ranked_result>& ranked() const noexcept { return ranked_; }

 private:
  /// One cell of a group's row. The kind `null` is the group's key.
  struct part {
    operation kind = operation::null;
    expression_ptr value{};  // Null for a count of rows.
    expression_ptr other{};  // What a picked row is ranked by, or the fraction of a quantile.
    bool is_key =
        false;  // The value is a key of the group, and keeps its spelling even if it is null.
    bool is_number = false;    // A counted value is read as a number anyway, as for an average.
    bool is_by_value = false;  // Distinct values are told apart as = does, and not by spelling.
    column_id id = 0;
  };

  static bool is_ranked(const part* each) noexcept {
    return each->kind == operation::count_distinct || each->kind == operation::quantile;
  }

  expression_ptr column_for_part(part wanted) {
    const auto is_same = [](const expression_ptr& left, const expression_ptr& right) {
      return left && right ? are_alike(*left, *right) : left == right;
    };
    const auto found = std::ranges::find_if(parts_, [&](const part& each) {
      return each.kind == wanted.kind && each.is_key == wanted.is_key &&
             each.is_number == wanted.is_number && each.is_by_value == wanted.is_by_value &&
             is_same(each.value, wanted.value) && is_same(each.other, wanted.other);
    });
    wanted.id = found != parts_.end() ? found->id : new_column_ids(1);
    if (found == parts_.end()) {
      parts_.push_back(wanted);
    }
    return reference_to({{}, nullptr, 0, wanted.id});
  }

  expression_ptr count(const expression_ptr& value) {
    return call_of<aggregate_functions::count_in>({column_for_part({operation::count, value})});
  }
  expression_ptr total(const expression_ptr& value) {
    return call_of<aggregate_functions::total_in>({column_for_part({operation::sum, value})});
  }
  expression_ptr picked(part wanted) {
    return call_of<aggregate_functions::text_in>({column_for_part(std::move(wanted))});
  }

  expression_ptr spread(const expression_ptr& first, const expression_ptr& second) {
    return call_of<aggregate_functions::spread>(
        {count(first), total(first), total(second),
         total(call_of<number_functions::multiply>({first, second}))});
  }

  expression_ptr result_of(const expression_node& call) {
    using namespace aggregate_functions;
    const expression_ptr value = call.operands.empty() ? nullptr : call.operands.front();
    const expression_ptr other = call.operands.empty() ? nullptr : call.operands.back();
    if (picks_a_row(call.kind)) {
      const bool has_key = call.kind != operation::first && call.kind != operation::last;
      return picked({call.kind, value, has_key ? other : nullptr});
    }
    if (call.kind <= operation::count_distinct) {
      return call_of<count_in>(
          {column_for_part({.kind = call.kind, .value = value, .is_by_value = call.is_distinct})});
    }
    if (call.kind <= operation::average) {
      return call.kind == operation::sum
                 ? total(value)
                 : call_of<mean>(
                       {total(value),
                        call_of<count_in>({column_for_part(
                            {.kind = operation::count, .value = value, .is_number = true})})});
    }
    if (call.kind <= operation::quantile) {
      return call_of<total_in>({column_for_part(
          {operation::quantile, value,
           call.kind == operation::median ? make_node({operation::number, "0.5"}) : other})});
    }

    const expression_ptr first = call_of<roundable>({value, other});
    const expression_ptr second = call_of<roundable>({other, value});
    const std::vector operands{count(first), spread(first, first)};
    switch (call.kind) {
      case operation::variance:
        return call_of<variance<true>>(operands);
      case operation::variance_of_all:
        return call_of<variance<false>>(operands);
      case operation::deviation:
        return call_of<deviation<true>>(operands);
      case operation::deviation_of_all:
        return call_of<deviation<false>>(operands);
      default:
        return call_of<correlation>({spread(first, second), operands[1], spread(second, second)});
    }
  }

  /// Returns the index of the accumulator, which is added unless there is one like it.
  std::size_t add_accumulator(const part& wanted, compiler& code) {
    const instruction_id nothing = code.code().constant("");
    accumulator added{accumulator::kind::count, nothing, nothing, wanted.kind == operation::last};
    if (wanted.kind == operation::count) {
      added.value = !wanted.value
                        ? nothing
                        : (wanted.is_number ? code.value(*wanted.value, data_type::decimal)
                                            : code.any_value(*wanted.value));
    } else {
      added.does =
          wanted.kind == operation::sum ? accumulator::kind::total : accumulator::kind::least;
      added.value = wanted.is_key ? code.spelling(*wanted.value)
                                  : code.value(*wanted.value, wanted.kind == operation::sum
                                                                  ? data_type::decimal
                                                                  : data_type::text);
    }
    if (wanted.other) {
      added.key = code.key(*wanted.other, rule_for(wanted.other->type, key_rule::value));
      if (wanted.kind == operation::maximum || wanted.kind == operation::at_maximum) {
        added.key = code.row_key({added.key}, {key_use::descending}, when_null::is_null);
      }
    }

    const auto index =
        static_cast<std::size_t>(std::ranges::find(accumulators_, added) - accumulators_.begin());
    if (index == accumulators_.size()) {
      accumulators_.push_back(added);
    }
    return index;
  }

  /// Returns the index of the ranked result. Quantiles of one field share its records.
  std::size_t add_ranked(const part& wanted, instruction_id group_key, compiler& code,
                         pipeline& feed) {
    constexpr std::size_t most_fields = 255;
    const bool is_quantile = wanted.kind == operation::quantile;
    const instruction_id key = code.key(
        *wanted.value,
        is_quantile
            ? key_rule::number
            : rule_for(wanted.value->type, wanted.is_by_value ? key_rule::value : key_rule::text));
    const auto field = static_cast<std::size_t>(std::ranges::find(fields_, key) - fields_.begin());
    if (field == most_fields) {
      fail<usage_error>({"a group may have medians, quantiles and distinct counts of up to ",
                         most_fields, " different values"});
    }

    if (field == fields_.size()) {
      std::array<char, packed_decimal::longest> once{};
      const instruction_id tag = code.code().constant(std::string(1, static_cast<char>(field)));
      fields_.push_back(key);
      feed.outputs.push_back({code.row_key({group_key, tag, key},
                                           std::vector(3, key_use::ascending), when_null::is_null),
                              code.code().constant(std::string(
                                  once.data(), packed_decimal::write_cell({1}, once.data())))});
    }
    ranked_.push_back(
        {static_cast<char>(field), is_quantile ? fraction_in(*wanted.other) : std::nullopt,
         is_quantile ? add_accumulator(part{operation::count, wanted.value}, code) : 0});
    return ranked_.size() - 1;
  }

  const std::vector<key_expression>* keys_;
  std::vector<part> parts_;
  std::vector<accumulator> accumulators_;
  std::vector<instruction_id> fields_;  // The key of each field whose values are sorted.
  std::vector<ranked_result> ranked_;
};

}  // namespace outcore::detail
