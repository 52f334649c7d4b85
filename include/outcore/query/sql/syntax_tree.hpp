// An SQL statement as it was written. No name in it has been looked up.
//
// An expression is a tree of `expression_node`. There, the name of a column's table, if one is
// given, is the column's one operand. Every offset is a place in the text, for a caret.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/join/condition/joined.hpp>
#include <outcore/query/expression/statement_error.hpp>
#include <outcore/query/expression/window.hpp>
#include <set>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace outcore::detail::sql {

struct query_tree;
using query_ptr = std::shared_ptr<const query_tree>;

struct placed_name {
  std::string text{};
  std::size_t offset = 0;
};

/// A table in FROM, or two that are joined.
struct from_item {
  enum class kind : std::uint8_t { name, path, subquery, join };

  kind is = kind::name;
  placed_name source{};  // The name or the path. For the other kinds, only the offset is set.
  query_ptr query{};
  bool is_lateral = false;
  placed_name alias{};
  std::vector<placed_name> column_names{};

  std::vector<from_item> sides{};
  join_kind joins = join_kind::inner;
  bool is_as_of = false;
  bool is_natural = false;
  expression_ptr on{};
  std::vector<placed_name> using_columns{};
};

/// A result column, or a star if `value` is null.
struct select_item {
  expression_ptr value{};
  placed_name name{};  // The alias, or else the text of the value. For a star, its table if any.
  bool has_alias = false;
};

struct select_clauses {
  bool is_distinct = false;
  std::vector<expression_ptr> distinct_on{};
  std::vector<select_item> items{};
  std::optional<from_item> from{};
  expression_ptr where{};
  std::vector<expression_ptr> group_by{};
  bool groups_by_all = false;
  expression_ptr having{};
  std::vector<std::pair<placed_name, window_clause>> windows{};
  expression_ptr qualify{};
};

enum class set_operation : std::uint8_t { unite, intersect, except };

/// A query of WITH.
struct named_query {
  placed_name name;
  std::vector<placed_name> column_names{};
  query_ptr query{};
};

/// A SELECT, or else an operation on `operands`. A single operand is a query in parentheses.
struct query_tree {
  std::size_t offset = 0;
  std::string_view text{};
  std::vector<named_query> with{};

  std::optional<select_clauses> select{};
  set_operation combines = set_operation::unite;
  bool keeps_duplicates = true;
  std::vector<query_ptr> operands{};

  std::vector<key_expression> order{};
  std::optional<std::uint64_t> limit{};
  std::uint64_t skipped = 0;
};

/// What the parser notes about all expressions of a statement.
struct statement_notes {
  std::vector<query_ptr> subqueries;   // By the numbers that the expressions give them.
  std::set<std::string> column_names;  // Every name of a column, in the form of `folded_name`.
  bool may_use_any_column = false;     // Some columns are used without being named, as by a star.
};

struct statement {
  enum class action : std::uint8_t {
    query,
    create,
    create_or_replace,
    create_if_missing,
    drop,
    drop_if_there
  };
  enum class report : std::uint8_t { none, explain, analyze };

  action does = action::query;
  report shows = report::none;
  placed_name table{};
  query_ptr query{};
  statement_notes notes{};
};

/// Names are the same if they differ only in case, or in the spaces around them.
inline std::string folded_name(std::string_view name) {
  std::string folded(trimmed(name));
  fold_case(folded);
  return folded;
}

[[noreturn]] inline void fail_at(std::size_t offset, const std::string& cause) {
  fail<query::statement_error>(cause, offset);
}

/// Returns `action()`. A `usage_error` from it that has no place yet gets `offset`, unless that is
/// 0.
template <class Action>
std::invoke_result_t<const Action&> at_offset(std::size_t offset, const Action& action) {
  try {
    return action();
  } catch (const query::statement_error&) {
    throw;
  } catch (const usage_error& mistake) {
    if (offset == 0) {
      throw;
    }
    fail_at(offset, mistake.what());
  }
}

}  // namespace outcore::detail::sql
