// Turns bound expressions into the instructions of a program.
//
// An expression is compiled for the type that its consumer wants, and nothing is converted until
// then. So a cell that is only passed on keeps its spelling, one that is compared becomes a key,
// and only one that is computed with becomes a number or a date.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <outcore/query/execute/program.hpp>
#include <outcore/query/execute/reading_rules.hpp>
#include <outcore/query/execute/record_kernels.hpp>
#include <outcore/query/execute/test_kernels.hpp>
#include <outcore/query/expression/binding.hpp>
#include <outcore/query/expression/terms.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The expressions must outlive the compiler.
class compiler {
 public:
  [[nodiscard]] program_builder& code() noexcept { return code_; }

  /// Says that `column` is not an input, but stands for `value`.
  void define_column(column_id column, expression_ptr value) {
    definitions_.emplace(column, std::move(value));
  }

  /// Says that all inputs are cells of one file's row, so that one line number serves them all.
  void share_lines() noexcept { shares_lines_ = true; }

  instruction_id value(const expression_node& node, data_type wanted) {
    wanted = is_held_as_text(wanted) ? data_type::text : wanted;
    if (const expression_node* const definition = definition_of(node)) {
      return value(*definition, wanted);
    }
    if (node.operands.empty()) {
      return compile(node, wanted);
    }
    const auto known = compiled_.find({&node, wanted});
    return known != compiled_.end() ? known->second
                                    : compiled_[{&node, wanted}] = compile(node, wanted);
  }

  /// The value in the type that costs least, for a consumer that only asks whether it is null.
  instruction_id any_value(const expression_node& node) { return value(node, computed_type(node)); }

  instruction_id text_of(slot wanted) {
    const auto defined = definitions_.find(wanted.column);
    if (defined == definitions_.end()) {
      return code_.input(wanted.is_line && shares_lines_ ? slot{0, true} : wanted);
    }
    if (!wanted.is_line) {
      return value(*defined->second, data_type::text);
    }
    const expression_node* const cell = first_cell_in(*defined->second);
    return cell != nullptr ? text_of({cell->source->id, true}) : code_.constant(std::nullopt);
  }

  /// The key of a value. It is null if the value is.
  instruction_id key(const expression_node& node, key_rule rule, bool expects_numbers = false) {
    if (node.type == data_type::interval && rule == key_rule::number) {
      return key_of_text(convert(length_in(node), data_type::text, node), node, rule, false);
    }
    // A time that was just computed is in ISO 8601, for which the rule `value` is faster.
    const bool is_iso = rule == key_rule::date && is_time(computed_type(node));
    return key_of_text(value(node, data_type::text), node, is_iso ? key_rule::value : rule,
                       expects_numbers);
  }

  instruction_id row_key(std::vector<instruction_id> keys, std::vector<key_use> parts,
                         when_null nulls) {
    std::string meaning = "key " + std::to_string(static_cast<int>(nulls));
    meaning += as_text_view(std::as_bytes(std::span(parts)));
    return code_.compute(std::move(meaning), data_type::text, std::move(keys),
                         row_key_kernel(std::move(parts), nulls));
  }

  /// The key by which rows are sorted or grouped. `for_any` is the rule for cells of any type.
  instruction_id row_key(const std::vector<key_expression>& keys, key_rule for_any) {
    std::vector<instruction_id> values;
    std::vector<key_use> parts;
    for (const key_expression& each : keys) {
      values.push_back(
          key(*each.value, rule_for(each.options.collation, each.value->type, for_any)));
      parts.push_back(each.options.descending ? key_use::descending : key_use::ascending);
    }
    return row_key(std::move(values), std::move(parts), when_null::sorts_last);
  }

  /// The cells of a row: the texts in `cells`, followed by `slots`.
  instruction_id pack(std::vector<instruction_id> cells, const std::vector<slot>& slots,
                      bool leaves_plan = false) {
    for (const slot each : slots) {
      cells.push_back(text_of(each));
    }
    return code_.compute(leaves_plan ? "result" : "row", data_type::text, std::move(cells),
                         packing_kernel(leaves_plan));
  }

 private:
  [[nodiscard]] const expression_node* definition_of(const expression_node& node) const {
    const auto found = is_column(node) ? definitions_.find(node.source->id) : definitions_.end();
    return found == definitions_.end() ? nullptr : found->second.get();
  }

  /// The type in which a value is first held. That is text for a cell, a literal or a choice.
  [[nodiscard]] data_type computed_type(const expression_node& node) const {
    if (const expression_node* const definition = definition_of(node)) {
      return computed_type(*definition);
    }
    if (node.kind <= operation::null || is_choice(node.kind)) {
      return data_type::text;
    }
    return node.function ? node.function->result : node.type;
  }

  static std::string meaning_of(const char* action, const traced_column& column) {
    return action + std::to_string(column.id) + ' ' +
           std::to_string(static_cast<int>(column.type)) + ' ';
  }

  /// Makes a bad value in instruction `id` name the first cell that `node` reads.
  instruction_id placed(instruction_id id, const expression_node& node) {
    const expression_node* const cell = first_cell_in(node);
    if (!code_[id].place && cell != nullptr) {
      const instruction_id line = text_of({cell->source->id, true});
      code_[id].line = code_[line].is_constant ? std::nullopt : std::optional(line);
      code_[id].place = cell->source;
    } else if (!code_[id].place) {
      const expression_node* const named = find_node(
          node, [](const auto& each) { return each.source && !each.source->name.empty(); });
      code_[id].place = named != nullptr ? named->source : nullptr;
    }
    return id;
  }

  instruction_id call(const function_ptr& function, std::vector<instruction_id> arguments,
                      const expression_node& node) {
    const std::size_t before = code_.made().instructions.size();
    const instruction_id id =
        code_.compute(std::to_string(reinterpret_cast<std::uintptr_t>(function.get())) + '(',
                      function->result, std::move(arguments), function->run);
    code_.made().state_memory += id == before ? function->memory : 0;
    code_.made().calls_user_code |= function->is_user_code;
    return function->can_fail ? placed(id, node) : id;
  }

  template <auto Function>
  instruction_id call(std::vector<instruction_id> arguments, const expression_node& node,
                      failing fails = failing::never) {
    static const function_ptr function = define<Function>("", fails);
    return call(function, std::move(arguments), node);
  }

  /// Converts the result of instruction `id`, which is the value of `node`.
  instruction_id convert(instruction_id id, data_type wanted, const expression_node& node) {
    const data_type given = code_[id].type;
    if (given == wanted) {
      return id;
    }
    if (given == data_type::text && (wanted == data_type::decimal || is_time(wanted))) {
      const auto column = column_to_read(node);
      return placed(
          code_.compute(meaning_of("read", *column), wanted, {id}, reader_of(column, wanted)),
          node);
    }
    if (wanted == data_type::boolean && node.type == data_type::boolean) {
      return call<is_spelt_true>({id}, node);
    }
    if (const function_ptr direct = conversion(given, wanted)) {
      return call(direct, {id}, node);
    }
    const auto is_binary = [](data_type type) {
      return type == data_type::integer || type == data_type::real;
    };
    return convert(
        convert(id, is_binary(given) || is_binary(wanted) ? data_type::decimal : data_type::text,
                node),
        wanted, node);
  }

  instruction_id key_of_text(instruction_id text, const expression_node& node, key_rule rule,
                             bool expects_numbers) {
    const auto column = column_to_read(node);
    const instruction_id id = code_.compute(
        meaning_of(expects_numbers ? "number key" : "key", *column) + static_cast<char>(rule),
        data_type::text, {text},
        key_kernel(std::make_shared<key_writer>(column, rule, expects_numbers)));
    return insists(rule) ? placed(id, node) : id;
  }

  instruction_id length_in(const expression_node& span) {
    return call<microseconds_in>({value(span, data_type::interval)}, span);
  }

  instruction_id compile(const expression_node& node, data_type wanted) {
    if (node.kind == operation::null || (is_empty_text(node) && !node.keeps_empty)) {
      return code_.constant(std::nullopt, wanted);
    }
    if (is_choice(node.kind)) {
      return compile_choice(node, wanted);
    }
    if (node.kind <= operation::null) {
      return convert(is_column(node) ? code_.input({node.source->id}) : code_.constant(node.text),
                     wanted, node);
    }
    return convert(node.function
                       ? compile_call(node)
                       : (node.kind == operation::cast ? compile_cast(node) : compile_test(node)),
                   wanted, node);
  }

  instruction_id compile_call(const expression_node& node) {
    const bool may_be_dates = node.kind == operation::subtract && node.type == data_type::decimal &&
                              std::ranges::all_of(node.operands, [](const expression_ptr& each) {
                                return each->type == data_type::any && each->source;
                              });
    std::vector<instruction_id> arguments;
    arguments.reserve(node.operands.size());
    for (const expression_ptr& operand : node.operands) {
      arguments.push_back(
          !may_be_dates
              ? value(*operand, node.function->parameter(arguments.size()))
              : placed(code_.compute(meaning_of("days", *operand->source), data_type::decimal,
                                     {value(*operand, data_type::text)},
                                     number_or_day_reader(operand->source)),
                       *operand));
    }
    return may_be_dates ? call<subtract_cells>(std::move(arguments), node, failing::sometimes)
                        : call(node.function, std::move(arguments), node);
  }

  /// Unlike a conversion, a cast rounds a number to an integer and drops a time of day.
  instruction_id compile_cast(const expression_node& node) {
    const expression_node& operand = *node.operands[0];
    if (node.type == data_type::integer) {
      return convert(call<number_functions::round>({value(operand, data_type::decimal)}, node),
                     node.type, node);
    }
    if (node.operands.size() > 1) {
      return call<number_functions::round_to>(
          {value(operand, node.type), value(*node.operands[1], data_type::integer)}, node);
    }
    return convert(value(operand, node.type == data_type::date ? data_type::timestamp : node.type),
                   node.type, node);
  }

  /// Each alternative is converted on its own, and so is read in the way of its own column.
  instruction_id compile_choice(const expression_node& node, data_type wanted) {
    std::vector<instruction_id> operands;
    const expression_node& last = *node.operands.back();
    if (node.kind >= operation::least) {
      for (const expression_ptr& each : node.operands) {
        operands.push_back(key(*each, each->kind == operation::text && is_time(node.type)
                                          ? key_rule::date
                                          : rule_for(node.type, key_rule::value)));
      }
      for (const expression_ptr& each : node.operands) {
        operands.push_back(value(*each, wanted));
      }
      return code_.compute(name_of(node), wanted, std::move(operands),
                           extreme_kernel(node.kind == operation::least, value_size(wanted)));
    }

    for (std::size_t index = 0; index + 1 < node.operands.size(); ++index) {
      const expression_node& each = *node.operands[index];
      if (node.kind == operation::null_if) {
        operands = {compare_values(operation::equal, each, last),
                    code_.constant(std::nullopt, wanted)};
      } else if (node.kind == operation::coalesce) {
        operands.insert(operands.end(), {test_null(each, true), value(each, wanted)});
      } else {
        operands.push_back(value(each, index % 2 == 0 ? data_type::boolean : wanted));
      }
    }
    operands.push_back(value(node.kind == operation::null_if ? *node.operands[0] : last, wanted));
    return code_.add("case", {instruction::action::choose, wanted, false, std::move(operands)});
  }

  instruction_id test_null(const expression_node& node, bool is_negated) {
    return code_.compute(is_negated ? "is not null" : "is null", data_type::boolean,
                         {any_value(node)}, null_test_kernel(is_negated));
  }

  instruction_id compile_test(const expression_node& node) {
    const expression_node& left = *node.operands.front();
    const expression_node& right = *node.operands.back();
    switch (node.kind) {
      case operation::is_null:
      case operation::is_not_null:
        return test_null(left, node.kind == operation::is_not_null);
      case operation::is_distinct:
      case operation::is_not_distinct: {
        const instruction_id differ =
            call<are_distinct>({compare_values(operation::not_equal, left, right),
                                test_null(left, false), test_null(right, false)},
                               node);
        return node.kind == operation::is_distinct ? differ : call<negation>({differ}, node);
      }
      case operation::among:
        return compile_among(node);
      case operation::logical_not:
        return call<negation>({value(left, data_type::boolean)}, node);
      case operation::logical_and:
      case operation::logical_or:
        return code_.add(name_of(node),
                         {node.kind == operation::logical_and ? instruction::action::both
                                                              : instruction::action::either,
                          data_type::boolean,
                          false,
                          {value(left, data_type::boolean), value(right, data_type::boolean)}});
      default:
        return compare_values(node.kind, left, right);
    }
  }

  instruction_id key_against(operation kind, const expression_node& side,
                             const expression_node& other) {
    const key_rule rule = rule_in(kind, side, other);
    return side.kind == operation::text
               ? key_of_text(value(side, data_type::text), model_for(side, other), rule, false)
               : key(side, rule, is_number(other.type));
  }

  instruction_id compare_values(operation kind, const expression_node& left,
                                const expression_node& right) {
    const std::string meaning = "compare " + std::to_string(static_cast<int>(kind));
    if (kind <= operation::not_equal && (is_empty_text(left) || is_empty_text(right))) {
      return code_.compute(meaning + " blank", data_type::boolean,
                           {value(is_empty_text(left) ? right : left, data_type::text)},
                           blank_test_kernel(kind == operation::not_equal));
    }
    if (left.type == data_type::interval || right.type == data_type::interval) {
      return code_.compute(meaning, data_type::boolean, {length_in(left), length_in(right)},
                           decimal_comparison_kernel(kind));
    }

    const auto is_decimal = [&](const expression_node& node) {
      return node.kind == operation::number ? std::ssize(node.text) <= most_digits
                                            : is_number(computed_type(node));
    };
    if (is_decimal(left) && is_decimal(right)) {
      return code_.compute(meaning, data_type::boolean,
                           {value(left, data_type::decimal), value(right, data_type::decimal)},
                           decimal_comparison_kernel(kind));
    }
    return code_.compute(meaning, data_type::boolean,
                         {key_against(kind, left, right), key_against(kind, right, left)},
                         key_comparison_kernel(kind));
  }

  instruction_id compile_among(const expression_node& node) {
    const expression_node& tested = *node.operands[0];
    const expression_node& literal = *node.operands[1];
    if (tested.type == data_type::interval) {
      fail<usage_error>("'in' takes up to 8 intervals");
    }
    auto set = std::make_shared<literal_set>(
        node.list, std::make_unique<key_writer>(column_to_read(model_for(literal, tested)),
                                                rule_in(operation::equal, literal, tested), false));
    return code_.compute(
        "in " + std::to_string(reinterpret_cast<std::uintptr_t>(node.list.get())) + ' ',
        data_type::boolean, {key_against(operation::equal, tested, literal)},
        kernel_of(
            [set](workspace& space, std::string_view key) { return set->contains(space, key); }));
  }

  program_builder code_;
  std::map<column_id, expression_ptr> definitions_;
  std::map<std::pair<const expression_node*, data_type>, instruction_id> compiled_;
  bool shares_lines_ = false;
};

}  // namespace outcore::detail
