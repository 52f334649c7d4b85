// Reads a FROM clause: tables, and the joins between them.
#pragma once

#include <cstddef>
#include <outcore/query/sql/value_parser.hpp>
#include <string>
#include <utility>

namespace outcore::detail::sql {

/// Counts the parts and the levels of a statement, and refuses one that has too many.
class size_check {
 public:
  void add_part(std::size_t offset) {
    if (++parts_ > query::most_query_parts) {
      fail_at(offset, message({"a statement may have up to ", query::most_query_parts,
                               " SELECTs, tables and rows of VALUES together"}));
    }
  }

  void enter(std::size_t offset) {
    if (++depth_ > query::deepest_query) {
      fail_at(offset, message({"queries and joins may be nested up to ", query::deepest_query,
                               " levels deep"}));
    }
  }

  void leave() noexcept { --depth_; }

 private:
  std::size_t parts_ = 0;
  std::size_t depth_ = 0;
};

/// `Parser` is `query_parser`, which parses the subqueries. It is a parameter only because the two
/// classes call each other.
template <class Parser>
class from_parser {
 public:
  explicit from_parser(Parser& queries) noexcept : queries_(&queries), tokens_(&queries.tokens_) {}

  /// A comma binds less tightly than JOIN.
  from_item parse() {
    from_item all = parse_joins();
    while (tokens_->is_at(",")) {
      from_item pair = start_join(std::move(all));
      tokens_->take();
      pair.sides.push_back(parse_joins());
      all = std::move(pair);
    }
    return all;
  }

 private:
  [[nodiscard]] from_item start_join(from_item left) const {
    from_item pair{from_item::kind::join, {"", tokens_->next().offset}};
    pair.sides.push_back(std::move(left));
    return pair;
  }

  from_item parse_joins() {
    from_item all = parse_table();
    while (tokens_->is_at_any(
        {"join", "inner", "left", "right", "full", "cross", "natural", "asof", "semi", "anti"})) {
      from_item pair = start_join(std::move(all));
      const bool is_cross = tokens_->accept("cross");
      if (!is_cross) {
        take_kind(pair);
      }
      tokens_->expect("join");
      pair.sides.push_back(parse_table());
      if (!is_cross && !pair.is_natural) {
        take_condition(pair);
      }
      all = std::move(pair);
    }
    return all;
  }

  void take_kind(from_item& pair) {
    using enum join_kind;
    pair.is_natural = tokens_->accept("natural");
    queries_->notes_->may_use_any_column |= pair.is_natural;
    pair.is_as_of = tokens_->accept("asof");
    for (const auto& [word, kind] : {std::pair("inner", inner),
                                     {"left", left_outer},
                                     {"right", right_outer},
                                     {"full", full_outer},
                                     {"semi", semi},
                                     {"anti", anti}}) {
      if (tokens_->accept(word)) {
        pair.joins = kind;
        break;
      }
    }
    if (pair.joins != inner && yields_pairs(pair.joins)) {
      tokens_->accept("outer");
    }
  }

  void take_condition(from_item& pair) {
    if (tokens_->accept("on")) {
      pair.on = queries_->values_.parse();
    } else if (tokens_->accept("using") && tokens_->is_at("(")) {
      pair.using_columns = queries_->values_.take_column_names();
    } else {
      tokens_->fail_expecting("ON, or USING with columns in parentheses");
    }
  }

  from_item parse_table() {
    from_item table{.source = {"", tokens_->next().offset}};
    table.is_lateral = tokens_->is_at("lateral") && tokens_->is_followed_by_any({"("}) &&
                       tokens_->accept("lateral");
    if (table.is_lateral || is_at_subquery(*tokens_)) {
      table.is = from_item::kind::subquery;
      table.query = queries_->parse_in_parentheses();
    } else if (tokens_->accept("(")) {
      queries_->size_.enter(table.source.offset);
      table = parse_joins();
      queries_->size_.leave();
      tokens_->expect(")");
      if (tokens_->is_at("as") || is_at_bare_alias(*tokens_)) {
        fail<usage_error>(
            "an alias for a join in parentheses is not supported; write (SELECT * FROM ...)");
      }
      return table;
    } else {
      take_source(table);
    }

    queries_->size_.add_part(table.source.offset);
    if (++tables_ > query::most_joined_tables) {
      fail_at(table.source.offset,
              message({"one FROM may have up to ", query::most_joined_tables, " tables"}));
    }
    if (const std::optional<placed_name> alias = queries_->values_.take_alias()) {
      table.alias = *alias;
      table.column_names = queries_->values_.take_column_names();
      queries_->notes_->may_use_any_column |= !table.column_names.empty();
    }
    return table;
  }

  /// A name with a point in it, such as orders.csv, may be a path too.
  void take_source(from_item& table) {
    if (tokens_->next().kind == token_kind::text) {
      table.is = from_item::kind::path;
      table.source.text = tokens_->take().text;
      return;
    }
    table.source =
        queries_->values_.take_name("a table, a file in single quotes, or a query in parentheses");
    while (tokens_->accept(".")) {
      table.source.text.append(".").append(
          queries_->values_.take_name("the rest of a file's name").text);
    }
    if (tokens_->is_at("(")) {
      fail_at(table.source.offset,
              "a table function such as " + shown(table.source.text) +
                  " is not supported; to read a file, write its path in single quotes");
    }
  }

  Parser* queries_;
  token_stream* tokens_;
  std::size_t tables_ = 0;
};

}  // namespace outcore::detail::sql
