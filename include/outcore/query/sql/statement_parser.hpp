// Reads the statements of a text one at a time, and gives every mistake in them a place.
#pragma once

#include <cstddef>
#include <optional>
#include <outcore/query/sql/query_parser.hpp>
#include <string>
#include <string_view>

namespace outcore::detail::sql {

/// Takes CREATE TABLE up to its query, or all of DROP TABLE, if one of them comes next.
inline void parse_table_action(query_parser& in, statement& read) {
  using enum statement::action;
  token_stream& tokens = in.tokens();
  if (tokens.accept("create")) {
    read.does = tokens.accept("or") ? create_or_replace : create;
    read.does == create ? void() : tokens.expect("replace");
  } else if (read.shows == statement::report::none && tokens.accept("drop")) {
    read.does = drop;
  } else {
    return;
  }

  tokens.expect("table");
  if (read.does != create_or_replace && tokens.is_at("if") &&
      tokens.is_followed_by_any({"not", "exists"})) {
    tokens.take();
    read.does == drop ? void() : tokens.expect("not");
    tokens.expect("exists");
    read.does = read.does == drop ? drop_if_there : create_if_missing;
  }
  read.table = in.values().take_name("the name of a table");
  if (read.does < drop && tokens.is_at("(")) {
    fail<usage_error>(
        "CREATE TABLE with a list of columns is not supported; write CREATE TABLE name AS SELECT "
        "...");
  }
  read.does < drop ? tokens.expect("as") : void();
}

inline void parse_parts(query_parser& in, statement& read) {
  token_stream& tokens = in.tokens();
  if (tokens.accept("explain")) {
    const bool analyzes = tokens.accept("analyze") || tokens.accept("analyse");
    read.shows = analyzes ? statement::report::analyze : statement::report::explain;
  }
  parse_table_action(in, read);
  if (read.does < statement::action::drop) {
    read.query = in.parse();
  }
  if (tokens.next().kind != token_kind::end && !tokens.is_at(";")) {
    tokens.fail_expecting("the end of the statement");
  }
}

/// The tokens of the first statement at or after `offset`, which skips empty statements.
inline token_stream start_of_statement(std::string_view text, std::size_t offset) {
  if (text.size() > query::longest_sql) {
    fail_at(0, message({"SQL may have up to ", query::longest_sql >> 20U, " MiB"}));
  }
  try {
    token_stream tokens(sql_tokens{}, text, offset);
    while (tokens.accept(";")) {
    }
    return tokens;
  } catch (const query::syntax_error& mistake) {
    fail_at(mistake.offset(), "expected " + mistake.expected());
  }
}

/// Parses the statement that `tokens` is at, and moves `end` to where it ends. The result refers to
/// the text. `memory` is charged for it. Throws `statement_error`.
inline statement parse_statement(const token_stream& tokens, execution& memory, std::size_t& end) {
  statement read;
  query_parser in(tokens, read.notes, memory);
  try {
    parse_parts(in, read);
  } catch (const query::statement_error&) {
    throw;
  } catch (const query::syntax_error& mistake) {
    const std::string refusal =
        mistake.offset() == in.tokens().next().offset ? unsupported_at(in.tokens()) : "";
    fail_at(mistake.offset(), refusal.empty() ? "expected " + mistake.expected() : refusal);
  } catch (const usage_error& mistake) {
    fail_at(in.tokens().next().offset, mistake.what());
  }
  end = in.tokens().next().offset;
  return read;
}

}  // namespace outcore::detail::sql
