// Parses the text of terms and keys, once the schema is known. The results are not yet bound.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <iterator>
#include <optional>
#include <outcore/query/expression/parser.hpp>
#include <outcore/query/expression/terms.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

namespace outcore::detail {

/// A whole number that stands alone is a column.
inline expression_ptr column_if_number(expression_ptr value) {
  const bool is_whole =
      value->kind == operation::number && std::ranges::all_of(value->text, is_digit);
  return is_whole ? make_node({operation::column, value->text}) : std::move(value);
}

/// Parses one item of a list. A keyword, such as `in`, is taken as a column if one has that name.
inline expression_ptr take_listed_value(token_stream& tokens, const query::schema& columns) {
  const bool is_keyword_name = tokens.next().kind == token_kind::word &&
                               is_keyword(tokens.next().text) && columns.find(tokens.next().text);
  return is_keyword_name ? make_node({operation::column, tokens.take().text})
                         : expression_parser(tokens).parse();
}

/// The suffixes, in the order of `query::collation`.
inline constexpr std::array<std::string_view, 6> collation_names{"auto", "text",   "num",
                                                                 "date", "nocase", "natural"};

inline void take_suffixes(token_stream& tokens, query::key_options& options) {
  while (tokens.accept(":")) {
    const auto* const found = std::ranges::find_if(
        collation_names, [&](std::string_view name) { return tokens.is_at(name); });
    if (found != collation_names.end()) {
      options.collation = static_cast<query::collation>(found - collation_names.begin());
    } else if (tokens.is_at("asc") || tokens.is_at("desc")) {
      options.descending = tokens.is_at("desc");
    } else {
      tokens.fail_expecting("desc, asc, text, num, date, nocase or natural");
    }
    tokens.take();
  }
}

inline std::string suffix_for(query::collation rule) {
  return rule == query::collation::automatic
             ? ""
             : ':' + std::string(collation_names[static_cast<std::size_t>(rule)]);
}

inline std::string written_key(const key_expression& key) {
  return written(*key.value) + suffix_for(key.options.collation) +
         (key.options.descending ? ":desc" : "") + (key.nulls_first ? " nulls first" : "");
}

/// Returns the items of all `arguments`. An argument that is text may be a list with commas.
/// `take(tokens, all)` parses one item of such a list, and appends it to `all`.
template <class Parts, class Argument, class Take>
std::vector<Parts> read_lists(const std::vector<Argument>& arguments, const query::schema& columns,
                              const Take& take) {
  std::vector<Parts> all;
  for (const Argument& argument : arguments) {
    const std::string* const text = std::get_if<std::string>(&argument.internals());
    if (text == nullptr) {
      all.push_back(std::get<Parts>(argument.internals()));
      continue;
    }

    const bool is_name = std::ranges::count(columns.internals(), *text, &query::column::name) > 0;
    const std::string source =
        is_name && std::ranges::none_of(*text, is_letter) ? in_quotes(*text, '"') : *text;
    token_stream tokens(source, columns);
    do {
      take(tokens, all);
    } while (tokens.accept(","));
    expect_end(tokens);
  }
  return all;
}

inline expression_ptr read_condition(const query::condition& source, const query::schema& columns) {
  const std::string* const text = std::get_if<std::string>(&source.internals());
  return (text != nullptr ? query::parse(*text, columns)
                          : std::get<query::expression>(source.internals()))
      .internals();
}

/// For "*", it gives a term with no value.
inline named_expression take_term(token_stream& tokens, const query::schema& columns) {
  if (tokens.accept("*")) {
    return {};
  }
  const expression_ptr value = take_listed_value(tokens, columns);
  return tokens.accept("as") ? named_expression{value, take_name(tokens)}
                             : named_expression{column_if_number(value)};
}

inline std::vector<named_expression> read_terms(const std::vector<query::term>& terms,
                                                const query::schema& columns) {
  return read_lists<named_expression>(terms, columns, [&](token_stream& tokens, auto& all) {
    all.push_back(take_term(tokens, columns));
  });
}

inline std::vector<key_expression> read_keys(const std::vector<query::key>& keys,
                                             const query::schema& columns) {
  return read_lists<key_expression>(keys, columns, [&](token_stream& tokens, auto& all) {
    all.emplace_back().value = column_if_number(take_listed_value(tokens, columns));
    take_suffixes(tokens, all.back().options);
    if (tokens.accept("as")) {
      all.back().name = take_name(tokens);
      take_suffixes(tokens, all.back().options);
    }
  });
}

/// Whether `columns` has all that `value` names.
inline bool has_columns_of(const query::schema& columns, const expression_node& value) {
  return !has_node(value, [&](const expression_node& node) {
    return node.kind == operation::column && !columns.find(node.text);
  });
}

/// Parses one comparison of a join. If `take_equality` is set, it may take another token in place
/// of `=`, and returns whether it did.
inline key_comparison take_join_key(token_stream& tokens, const query::schema& left,
                                    const query::schema& right,
                                    const std::function<bool()>& take_equality = {}) {
  query::key_options options;
  const auto take_side = [&] {
    expression_ptr side = column_if_number(expression_parser(tokens).parse(precedence::comparison));
    take_suffixes(tokens, options);
    return side;
  };

  const expression_ptr first = take_side();
  const auto* const infix = std::ranges::find_if(operators, [&](const operator_syntax& each) {
    return is_comparison(each.kind) && tokens.is_at(each.spelling);
  });
  if (infix != operators.end()) {
    tokens.take();
  } else if (!take_equality || !take_equality()) {
    return {apply(operation::equal, {first, first}), options.collation};
  }

  const operation kind = infix != operators.end() ? infix->kind : operation::equal;
  const expression_ptr second = take_side();
  const bool is_backwards = !(has_columns_of(left, *first) && has_columns_of(right, *second)) &&
                            has_columns_of(right, *first) && has_columns_of(left, *second);
  return {is_backwards ? apply(mirrored(kind), {second, first}) : apply(kind, {first, second}),
          options.collation};
}

inline std::vector<key_comparison> read_join_keys(const std::vector<query::join_key>& keys,
                                                  const query::schema& left,
                                                  const query::schema& right) {
  query::schema both = left;
  std::ranges::copy(right.internals(), std::back_inserter(both.internals()));
  return read_lists<key_comparison>(keys, both, [&](token_stream& tokens, auto& all) {
    do {
      all.push_back(take_join_key(tokens, left, right));
    } while (tokens.accept("and"));
  });
}

}  // namespace outcore::detail
