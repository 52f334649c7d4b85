// Works out what a file with types should say about the result of a plan: the type of each column,
// and the order of the rows.
//
// A column keeps the type that it was read with for as long as its cells are only passed on. It may
// gain nulls on the way, as in an outer join.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <map>
#include <optional>
#include <outcore/parquet/format/field.hpp>
#include <outcore/parquet/format/options.hpp>
#include <outcore/query/expression/binding.hpp>
#include <outcore/query/logical/logical_plan.hpp>
#include <variant>
#include <vector>

namespace outcore::detail {

/// A column's type is `nullopt` if only its cells can show it. The nodes must outlive this object.
class result_types {
 public:
  using type = std::optional<parquet::column_type>;

  /// The type of a column of `top`. Nulls that were cast, as in `cast(null as date)`, get the type
  /// of the cast. Those cast as decimal keep the null type, because no cell shows their scale.
  type of(const logical::node& top, std::size_t column) {
    const type found = of(top)[column];
    return found == only_nulls
               ? usual_for(top.columns.internals()[column].exact_type()).value_or(only_nulls)
               : found;
  }

 private:
  /// The type of the literal null. In a union, it gives way to the type of the other side.
  static constexpr parquet::column_type only_nulls{parquet::kind::null};

  const std::vector<type>& of(const logical::node& top) {
    if (!known_.contains(&top)) {
      known_[&top] = std::visit([&](const auto& step) { return types_of(top, step); }, top.step);
    }
    return known_[&top];
  }

  static type with_nulls(type given) noexcept {
    if (given) {
      given->is_required = false;
    }
    return given;
  }

  /// The type of computed values. A decimal has none, because its scale may differ from row to row.
  static type usual_for(data_type computed) noexcept {
    using enum parquet::kind;
    constexpr std::array<type, 9> types{{{},
                                         {{text}},
                                         {{boolean}},
                                         {{signed_integer, 64}},
                                         {},
                                         {{real, 64}},
                                         {{date}},
                                         {{.kind = timestamp, .scale = 6}},
                                         {{text}}}};
    return types[static_cast<std::size_t>(computed)];
  }

  /// Whether `value` is inexact: a quotient, a statistic, or anything computed from a real number.
  bool is_rounded(const expression_node& value, const logical::node& input) {
    return has_node(value, [&](const expression_node& each) {
      const type own = is_column(each) ? type_of(each, input) : std::nullopt;
      return each.kind == operation::divide || each.type == data_type::real ||
             (each.kind >= operation::average && each.kind < operation::minimum) ||
             (own && own->kind == parquet::kind::real);
    });
  }

  type type_of(const expression_node& value, const logical::node& input) {
    if (is_column(value)) {
      return of(input)[position_of(input.columns, value.source->id)];
    }
    if (value.kind == operation::null ||
        (value.kind == operation::cast && value.operands[0]->kind == operation::null)) {
      return only_nulls;
    }
    if (picks_a_row(value.kind)) {
      return with_nulls(type_of(*value.operands[0], input));
    }
    std::vector<type> alternatives;
    for (std::size_t index = 0; is_choice(value.kind) && index < value.operands.size(); ++index) {
      if (is_alternative(value, index) && !is_always_null(*value.operands[index])) {
        alternatives.push_back(with_nulls(type_of(*value.operands[index], input)));
      }
    }
    if (!alternatives.empty() && alternatives[0] &&
        std::ranges::count(alternatives, alternatives[0]) == std::ssize(alternatives)) {
      return alternatives[0];
    }
    // A literal in quotes may be a date with a time of day, or one in another notation.
    if (is_choice(value.kind) && is_time(value.type)) {
      return std::nullopt;
    }
    type usual =
        usual_for(value.type == data_type::decimal && is_rounded(value, input) ? data_type::real
                                                                               : value.type);
    if (value.type == data_type::timestamp) {
      usual->is_utc = has_node(value, [&](const expression_node& each) {
        return is_column(each) && type_of(each, input).value_or(only_nulls).is_utc;
      });
    }
    return usual;
  }

  /// The type of `column`, which has values of the types `one` and `other`, as in a union.
  static type united(const type& one, const type& other, const traced_column& column) noexcept {
    if (one == only_nulls || other == only_nulls) {
      return with_nulls(one == only_nulls ? other : one);
    }
    const type common = pq::common_type(one, other);
    if (common || column.type == query::value_type::text) {
      return common ? common : usual_for(data_type::text);
    }
    const auto is_real = [](const type& each) { return each && each->kind == parquet::kind::real; };
    return column.type == query::value_type::number && (is_real(one) || is_real(other))
               ? usual_for(data_type::real)
               : std::nullopt;
  }

  /// For the steps that pass on the columns of their inputs.
  template <class Step>
  std::vector<type> types_of(const logical::node& top, const Step& /*step*/) {
    std::vector<type> types = top.columns.size() > 0 ? of(*top.inputs[0]) : std::vector<type>();
    for (std::size_t input = 1; input < top.inputs.size(); ++input) {
      for (std::size_t index = 0; index < types.size(); ++index) {
        types[index] =
            united(types[index], of(*top.inputs[input])[index], top.columns.internals()[index]);
      }
    }
    return types;
  }

  /// A Parquet column keeps its type. Other sources do not record the exact type of a number or a
  /// date, so only the cells can show it.
  static std::vector<type> types_of_source(const logical::node& top) {
    std::vector<type> types;
    for (const traced_column& column : top.columns.internals()) {
      const type usual =
          column.type == query::value_type::date ? std::nullopt : usual_for(column.exact_type());
      types.push_back(column.stored_type() ? column.stored_type() : usual);
    }
    return types;
  }

  static std::vector<type> types_of(const logical::node& top, const logical::scan& /*step*/) {
    return types_of_source(top);
  }
  static std::vector<type> types_of(const logical::node& top, const logical::table& /*step*/) {
    return types_of_source(top);
  }

  std::vector<type> types_of(const logical::node& /*top*/, const logical::shared& step) {
    return of(*step.source);
  }

  std::vector<type> types_of(const logical::node& top, const logical::project& step) {
    std::vector<type> types(step.values.size());
    std::ranges::transform(step.values, types.begin(), [&](const expression_ptr& value) {
      return type_of(*value, *top.inputs[0]);
    });
    return types;
  }

  std::vector<type> types_of(const logical::node& top, const logical::window& step) {
    std::vector<type> types = of(*top.inputs[0]);
    for (const window_call& call : step.calls) {
      types.push_back(call.aggregate ? type_of(*call.aggregate, *top.inputs[0])
                                     : usual_for(data_type::integer));
    }
    return types;
  }

  std::vector<type> types_of(const logical::node& top, const logical::aggregate& step) {
    std::vector<type> types;
    types.reserve(top.columns.size());
    for (const key_expression& key : step.keys) {
      types.push_back(with_nulls(type_of(*key.value, *top.inputs[0])));
    }
    for (const expression_ptr& call : step.calls) {
      types.push_back(type_of(*call, *top.inputs[0]));
    }
    return types;
  }

  std::vector<type> types_of(const logical::node& top, const logical::join& step) {
    std::vector<type> types;
    for (const join_side side : {left_side, right_side}) {
      const bool gets_nulls =
          side == left_side ? yields_unmatched_right(step.kind) : yields_unmatched_left(step.kind);
      for (const type& each : of(*top.inputs[side])) {
        types.push_back(gets_nulls ? with_nulls(each) : each);
      }
    }
    types.resize(top.columns.size());
    return types;
  }

  std::map<const logical::node*, std::vector<type>> known_;
};

/// The columns by which the rows of `top` are likely to be sorted. A writer checks that they are.
inline std::vector<parquet::sorting_column> likely_order(const logical::node& top) {
  std::vector<parquet::sorting_column> order;
  const auto add = [&](const std::vector<key_expression>& keys, const query::schema& columns) {
    for (auto key = keys.begin(); key != keys.end() && is_column(*key->value); ++key) {
      order.push_back({position_of(columns, key->value->source->id), key->options.descending,
                       key->nulls_first});
    }
  };
  if (const auto* const step = top.as<logical::sort>()) {
    add(step->keys, top.columns);
  } else if (const auto* const merging = top.as<logical::merge>()) {
    add(merging->keys[0], top.inputs[0]->columns);
  } else if (const auto* const groups = top.as<logical::aggregate>()) {
    for (const key_expression& key : groups->keys) {
      order.push_back({order.size(), key.options.descending, key.nulls_first});
    }
  } else if (top.as<logical::filter>() != nullptr || top.as<logical::limit>() != nullptr) {
    order = likely_order(*top.inputs[0]);
  } else if (const auto* const terms = top.as<logical::project>()) {
    for (parquet::sorting_column key : likely_order(*top.inputs[0])) {
      const auto found = std::ranges::find_if(terms->values, [&](const expression_ptr& value) {
        return is_column(*value) &&
               position_of(top.inputs[0]->columns, value->source->id) == key.column;
      });
      if (found == terms->values.end()) {
        break;
      }
      key.column = static_cast<std::size_t>(found - terms->values.begin());
      order.push_back(key);
    }
  }
  return order;
}

}  // namespace outcore::detail
