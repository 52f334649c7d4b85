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
#include <outcore/query/execute/condition_compiler.hpp>
#include <outcore/query/execute/program.hpp>
#include <outcore/query/execute/reading_rules.hpp>
#include <outcore/query/execute/record_kernels.hpp>
#include <outcore/query/execute/stored_numbers.hpp>
#include <outcore/query/expression/binding.hpp>
#include <outcore/query/expression/terms.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The expressions must outlive the compiler.
class compiler {
 public:
  [[nodiscard]] program_builder& code() noexcept { return code_; }

  /// Says that `column` is not an input, but stands for `value`, unless that is the column itself.
  void define_column(column_id column, expression_ptr value) {
    if (!is_column(*value) || value->source->id != column) {
      definitions_.emplace(column, std::move(value));
    }
  }

  /// As `define_column`, for a value that is a cell as it was read, and so may mark a missing
  /// value.
  void define_cell(column_id column, expression_ptr value) {
    cells_.emplace(column, std::move(value));
  }

  /// Says that all inputs are cells of one file's row, so that one line number serves them all.
  void share_lines() noexcept { shares_lines_ = true; }

  /// Says that `column` comes from Parquet, and so has no markers of missing values. If `scale` is
  /// set, the column's input is not text, but the raw integers that stored_numbers.hpp reads.
  void define_stored(column_id column, std::optional<int> scale) { stored_.emplace(column, scale); }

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

  /// The text of a value as it is to be output. A marker of a missing value, such as NA, is kept.
  instruction_id spelling(const expression_node& node) {
    return is_column(node) ? text_of({node.source->id}) : value(node, data_type::text);
  }

  /// The value in the type that costs least, for a consumer that only asks whether it is null.
  instruction_id any_value(const expression_node& node) { return value(node, computed_type(node)); }

  instruction_id text_of(slot wanted) {
    if (const auto cell = cells_.find(wanted.column); cell != cells_.end()) {
      return wanted.is_line ? code_.constant(std::nullopt) : value(*cell->second, data_type::text);
    }
    const auto defined = definitions_.find(wanted.column);
    if (defined == definitions_.end()) {
      return !wanted.is_line && is_stored_number(wanted.column)
                 ? from_stored("spell", wanted.column, data_type::text, stored_spelling_kernel)
                 : code_.input(wanted.is_line && shares_lines_ ? slot{0, true} : wanted);
    }
    if (!wanted.is_line) {
      return spelling(*defined->second);
    }
    const expression_node* const cell = first_cell_in(*defined->second);
    return cell != nullptr ? text_of({cell->source->id, true}) : code_.constant(std::nullopt);
  }

  /// The key of a value. It is null if the value is.
  instruction_id key(const expression_node& node, key_rule rule,
                     expecting others = expecting::anything) {
    if (node.type == data_type::interval && rule == key_rule::number) {
      return key_of_text(convert(length_in(node), data_type::text, node), node, rule);
    }
    const expression_node* cell = &node;
    while (definition_of(*cell) != nullptr) {
      cell = definition_of(*cell);
    }
    if (rule == key_rule::number && is_column(*cell) && is_stored_number(cell->source->id)) {
      return from_stored("key", cell->source->id, data_type::text, stored_key_kernel);
    }
    // A time that was just computed or spelt is in ISO 8601, for which the rule `value` is faster.
    const bool is_iso = rule == key_rule::date &&
                        (is_time(computed_type(node)) ||
                         (is_column(node) && node.source->is_spelt_from(query::value_type::date)));
    return key_of_text(rule == key_rule::spelling ? spelling(node) : value(node, data_type::text),
                       node, is_iso ? key_rule::value : rule, others);
  }

  /// As above, with the rule of the collation `asked`, or with `usual` if that collation is
  /// automatic. Under a collation for text, the usual markers such as NA are text and not null.
  instruction_id key(const expression_node& node, query::collation asked, key_rule usual) {
    const key_rule rule = rule_for(asked, data_type::any, usual);
    const bool is_text = asked != query::collation::automatic && !insists(rule);
    return is_text && is_column(node) ? key_of_text(without_markers(node, true), node, rule)
                                      : key(node, rule);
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
          key(*each.value, each.options.collation,
              rule_for(each.value->type, each.is_by_value ? key_rule::value : for_any)));
      const key_use ascending =
          each.nulls_first ? key_use::ascending_after_null : key_use::ascending;
      const key_use descending =
          each.nulls_first ? key_use::descending_after_null : key_use::descending;
      parts.push_back(each.options.descending ? descending : ascending);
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
  friend class condition_compiler<compiler>;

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

  [[nodiscard]] bool is_stored_number(column_id column) const {
    return stored_.contains(column) && stored_.at(column);
  }

  instruction_id from_stored(const char* action, column_id column, data_type type,
                             batch_kernel (*kernel_for)(int scale)) {
    return code_.compute(std::string(action) + " stored", type, {code_.input({column})},
                         kernel_for(*stored_.at(column)));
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
    if (given == data_type::text && node.type == data_type::boolean && is_number(wanted)) {
      return convert(convert(id, data_type::boolean, node), wanted, node);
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
                             expecting others = expecting::anything) {
    const auto column = column_to_read(node);
    const instruction_id id = code_.compute(
        meaning_of("key", *column) + static_cast<char>(rule) + static_cast<char>(others),
        data_type::text, {text}, key_kernel(std::make_shared<key_writer>(column, rule, others)));
    return insists(rule) && (rule != key_rule::number || !is_exact_number(node)) ? placed(id, node)
                                                                                 : id;
  }

  /// The cells of a column, with null in the place of each marker of a missing value. This is a
  /// separate instruction so that columns that are only passed on or grouped by spelling can skip
  /// it, which matters in a very wide file.
  instruction_id without_markers(const expression_node& column, bool is_text) {
    const instruction_id cells = text_of({column.source->id});
    return !column.source->origin || stored_.contains(column.source->id)
               ? cells
               : code_.compute(
                     meaning_of(is_text ? "named markers" : "markers", *column.source),
                     data_type::text, {cells},
                     marker_kernel(std::make_shared<marker_reader>(column.source, is_text)));
  }

  instruction_id length_in(const expression_node& span) {
    return call<microseconds_in>({value(span, data_type::interval)}, span);
  }

  instruction_id compile(const expression_node& node, data_type wanted) {
    if (node.kind == operation::null || (is_empty_text(node) && !node.keeps_empty)) {
      return code_.constant(std::nullopt, wanted);
    }
    if (is_choice(node.kind)) {
      return condition_compiler(*this).choice(node, wanted);
    }
    if (is_column(node) && is_number(wanted) && is_stored_number(node.source->id)) {
      return convert(
          from_stored("read", node.source->id, data_type::decimal, stored_decimal_kernel), wanted,
          node);
    }
    if (is_column(node) && node.source->origin && wanted == data_type::decimal &&
        node.type != data_type::text && node.type != data_type::boolean) {
      const instruction_id id = code_.compute(
          meaning_of("read cell", *node.source), wanted, {spelling(node)},
          decimal_reader(std::make_shared<cell_reader>(node.source, stance::insisting),
                         std::make_shared<marker_reader>(node.source, false)));
      return is_exact_number(node) ? id : placed(id, node);
    }
    if (node.kind <= operation::null) {
      return convert(is_column(node) ? without_markers(node, node.type == data_type::text)
                                     : code_.constant(node.text),
                     wanted, node);
    }
    return convert(node.function
                       ? compile_call(node)
                       : (node.kind == operation::cast ? compile_cast(node)
                                                       : condition_compiler(*this).test(node)),
                   wanted, node);
  }

  instruction_id compile_call(const expression_node& node) {
    if (node.function->takes_key) {
      return call(node.function,
                  {key(*node.operands[0], rule_for(node.operands[0]->type, key_rule::spelling))},
                  node);
    }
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
      return call<number_functions::fit_to>(
          {value(operand, node.type), value(*node.operands[1], data_type::integer),
           value(*node.operands[2], data_type::integer)},
          node, failing::sometimes);
    }
    return convert(value(operand, node.type == data_type::date ? data_type::timestamp : node.type),
                   node.type, node);
  }

  program_builder code_;
  std::map<column_id, expression_ptr> definitions_;
  std::map<column_id, expression_ptr> cells_;
  std::map<std::pair<const expression_node*, data_type>, instruction_id> compiled_;
  std::map<column_id, std::optional<int>> stored_;
  bool shares_lines_ = false;
};

}  // namespace outcore::detail
