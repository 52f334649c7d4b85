// Reads a query, by recursive descent.
//
//     query     [WITH name AS (query), …] term {UNION | EXCEPT term} [ORDER BY …] [LIMIT …]
//     term      primary {INTERSECT primary}
//     primary   SELECT … | VALUES … | (query)
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/query/plan/window_frames.hpp>
#include <outcore/query/sql/from_parser.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail::sql {

class query_parser {
 public:
  /// Keeps references to `notes` and `memory`, and a copy of `tokens`.
  query_parser(token_stream tokens, statement_notes& notes, execution& memory)
      : tokens_(std::move(tokens)),
        notes_(&notes),
        values_(tokens_, notes, memory, [this] { return parse_in_parentheses(); }) {}

  [[nodiscard]] token_stream& tokens() noexcept { return tokens_; }
  [[nodiscard]] value_parser& values() noexcept { return values_; }

  query_ptr parse() {
    const std::size_t offset = tokens_.next().offset;
    size_.enter(offset);
    std::vector<named_query> with = parse_with();
    const std::shared_ptr<query_tree> tree = parse_operations(false);
    tree->with = std::move(with);
    tree->order = window_parser<expression_parser>(values_).parse_order();
    parse_limit(*tree);
    tree->offset = offset;
    tree->text = tokens_.taken_since(offset);
    size_.leave();
    return tree;
  }

 private:
  friend class from_parser<query_parser>;

  using tree_ptr = std::shared_ptr<query_tree>;

  query_ptr parse_in_parentheses() {
    tokens_.expect("(");
    query_ptr inside = parse();
    tokens_.expect(")");
    return inside;
  }

  std::vector<named_query> parse_with() {
    std::vector<named_query> all;
    if (!tokens_.accept("with")) {
      return all;
    }
    if (tokens_.is_at("recursive") && !tokens_.is_followed_by_any({"as", "("})) {
      tokens_.fail_expecting("a name");
    }
    do {
      named_query& added = all.emplace_back(named_query{values_.take_name("a name for the query")});
      added.column_names = values_.take_column_names();
      tokens_.expect("as");
      if (tokens_.accept("not") || tokens_.is_at("materialized")) {
        tokens_.expect("materialized");  // The optimiser decides that by itself.
      }
      added.query = parse_in_parentheses();
    } while (tokens_.accept(","));
    return all;
  }

  /// A chain of one kind of UNION becomes one node, so it may be long.
  tree_ptr parse_operations(bool is_term) {
    const auto parse_operand = [&] { return is_term ? parse_primary() : parse_operations(true); };
    tree_ptr all = parse_operand();
    for (bool is_chain = false;
         is_term ? tokens_.is_at("intersect") : tokens_.is_at_any({"union", "except"});) {
      auto next = std::make_shared<query_tree>();
      next->offset = tokens_.next().offset;
      next->combines =
          is_term ? set_operation::intersect
                  : (tokens_.is_at("union") ? set_operation::unite : set_operation::except);
      tokens_.take();
      next->keeps_duplicates = !tokens_.accept("distinct") && tokens_.accept("all");
      if (tokens_.is_at("by")) {
        fail<usage_error>("UNION BY NAME is not supported");
      }
      if (!is_chain || next->combines != set_operation::unite ||
          next->keeps_duplicates != all->keeps_duplicates) {
        next->operands = {std::exchange(all, next)};
      }
      all->operands.push_back(parse_operand());
      is_chain = all->combines == set_operation::unite;
    }
    return all;
  }

  tree_ptr parse_primary() {
    auto tree = std::make_shared<query_tree>();
    tree->offset = tokens_.next().offset;
    if (tokens_.is_at("(")) {
      tree->operands = {parse_in_parentheses()};
    } else if (tokens_.accept("values")) {
      do {
        tree->operands.push_back(parse_row());
      } while (tokens_.accept(","));
    } else if (tokens_.accept("select")) {
      size_.add_part(tree->offset);
      parse_select(tree->select.emplace());
    } else {
      tokens_.fail_expecting("SELECT");
    }
    return tree;
  }

  /// A row of VALUES is a SELECT with no FROM.
  query_ptr parse_row() {
    const tree_ptr tree = std::make_shared<query_tree>();
    size_.add_part(tree->offset = tokens_.next().offset);
    std::vector<select_item>& items = tree->select.emplace().items;
    tokens_.expect("(");
    for (const expression_ptr& value : values_.parse_values()) {
      items.push_back({value, {"column" + std::to_string(items.size() + 1), value->offset}, true});
    }
    tokens_.expect(")");
    return tree;
  }

  void parse_select(select_clauses& select) {
    select.is_distinct = !tokens_.accept("all") && tokens_.accept("distinct");
    if (select.is_distinct && tokens_.accept("on")) {
      tokens_.expect("(");
      select.distinct_on = values_.parse_values();
      select.is_distinct = false;
      tokens_.expect(")");
    }
    do {
      select.items.push_back(parse_item());
    } while (tokens_.accept(","));
    if (tokens_.accept("from")) {
      select.from = from_parser(*this).parse();
    }
    select.where = tokens_.accept("where") ? values_.parse() : nullptr;
    if (tokens_.accept("group")) {
      parse_groups(select);
    }
    select.having = tokens_.accept("having") ? values_.parse() : nullptr;
    select.qualify = tokens_.accept("qualify") ? values_.parse() : nullptr;
    for (bool has_more = tokens_.accept("window"); has_more; has_more = tokens_.accept(",")) {
      placed_name name = values_.take_name("a name for the window");
      tokens_.expect("as");
      select.windows.emplace_back(std::move(name),
                                  window_parser<expression_parser>(values_).parse());
    }
    if (!select.qualify && tokens_.accept("qualify")) {
      select.qualify = values_.parse();
    }
  }

  select_item parse_item() {
    const std::size_t offset = tokens_.next().offset;
    token_stream ahead = tokens_;
    const bool has_table = is_at_name(ahead) && ahead.is_followed_by_any({"."});
    const std::string table = has_table ? ahead.take().text : "";
    if ((!has_table || ahead.accept(".")) && ahead.accept("*")) {
      tokens_ = ahead;
      notes_->may_use_any_column = true;
      return {nullptr, {table, offset}};
    }
    select_item item{values_.parse()};
    item.name = {std::string(tokens_.taken_since(offset)), offset};
    if (const std::optional<placed_name> alias = values_.take_alias()) {
      item = {item.value, *alias, true};
    }
    return item;
  }

  void parse_groups(select_clauses& select) {
    tokens_.expect("by");
    select.groups_by_all = tokens_.accept("all");
    for (bool has_more = !select.groups_by_all; has_more; has_more = tokens_.accept(",")) {
      if (tokens_.is_at_any({"rollup", "cube", "grouping"}) &&
          tokens_.is_followed_by_any({"(", "sets"})) {
        tokens_.fail_expecting("a key");
      }
      select.group_by.push_back(values_.parse());
    }
  }

  std::uint64_t take_row_count() {
    const std::optional<std::int64_t> count =
        tokens_.next().kind == token_kind::number
            ? whole_literal({operation::number, tokens_.next().text})
            : std::nullopt;
    if (!count) {
      tokens_.fail_expecting("a number of rows, which must be written out");
    }
    tokens_.take();
    return static_cast<std::uint64_t>(*count);
  }

  /// LIMIT and OFFSET come in either order. FETCH FIRST is the standard's name for LIMIT.
  void parse_limit(query_tree& tree) {
    const auto take_offset = [&] {
      const bool is_there = tokens_.accept("offset");
      tree.skipped = is_there ? take_row_count() : 0;
      static_cast<void>(is_there && (tokens_.accept("rows") || tokens_.accept("row")));
      return is_there;
    };
    const bool has_offset = take_offset();
    if (tokens_.accept("limit")) {
      tree.limit = tokens_.accept("all") ? std::nullopt : std::optional(take_row_count());
    } else if (tokens_.accept("fetch")) {
      tokens_.accept("next") ? void() : tokens_.expect("first");
      tree.limit = tokens_.is_at_any({"row", "rows"}) ? 1 : take_row_count();
      tokens_.accept("row") ? void() : tokens_.expect("rows");
      tokens_.accept("with") ? tokens_.fail_expecting("ONLY") : tokens_.expect("only");
    }
    if (!has_offset) {
      take_offset();
    }
  }

  token_stream tokens_;
  statement_notes* notes_;
  size_check size_;
  value_parser values_;
};

}  // namespace outcore::detail::sql
