// Reads the tokens of one statement, and the parts that several kinds of statement share. Each
// error gets the offset at which to show a caret.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/query/expression/statement_error.hpp>
#include <outcore/query/plan/database.hpp>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace outcore::detail {

/// A part of a statement, from `start` on and before `end`.
template <class T>
struct clause {
  T content;
  std::size_t start = 0;
  std::size_t end = 0;
};

/// A reader keeps references to both arguments of its constructor.
class statement_reader {
 public:
  statement_reader(std::string_view text, const query::database& tables)
      : text_(text), tokens_(text), tables_(&tables) {}

  [[nodiscard]] token_stream& tokens() noexcept { return tokens_; }
  [[nodiscard]] std::size_t offset() const noexcept { return tokens_.next().offset; }
  bool accept(std::string_view word) { return tokens_.accept(word); }

  /// `others` is what else could have come, such as "an operator".
  void expect(std::string_view word, const std::string& others = "") {
    if (!accept(word)) {
      const std::string own = is_letter(word.front()) ? std::string(word) : shown(word);
      tokens_.fail_expecting(others.empty() ? own : others + " or " + own);
    }
  }

  /// A semicolon may end a statement.
  void expect_end(const std::string& others = "") {
    if (accept(";") && tokens_.next().kind != token_kind::end) {
      tokens_.fail_expecting("the end of the line, which holds one statement");
    }
    if (tokens_.next().kind != token_kind::end) {
      tokens_.fail_expecting((others.empty() ? "" : others + " or ") + "the end of the line");
    }
  }

  template <class Take>
  auto take_clause(const Take& take) {
    const std::size_t start = offset();
    try {
      auto content = take();
      return clause<decltype(content)>{std::move(content), start, offset()};
    } catch (const query::syntax_error&) {
      throw;
    } catch (const usage_error& past_a_limit) {
      fail<query::statement_error>(past_a_limit.what(), offset());
    }
  }

  /// One or more items, with commas between.
  template <class Take>
  auto take_list(const Take& take) {
    return take_clause([&] {
      std::vector items{take()};
      while (accept(",")) {
        items.push_back(take());
      }
      return items;
    });
  }

  /// Takes a name. `what` is for the error message, and is "a table" or "a column".
  clause<std::string> take_name_of(const std::string& what) {
    if (tokens_.next().kind != token_kind::name && !tokens_.is_at_plain_word()) {
      tokens_.fail_expecting("the name of " + what);
    }
    return take_clause([&] { return tokens_.take().text; });
  }

  /// Takes the name of a table, and checks that the table exists.
  std::string take_table() {
    const clause<std::string> name = take_name_of("a table");
    check(name, [&] { return tables_->summary(name.content); });
    return name.content;
  }

  query::plan take_scan() { return tables_->scan(take_table()); }

  std::string take_path() {
    if (tokens_.next().kind != token_kind::text && tokens_.next().kind != token_kind::name) {
      tokens_.fail_expecting("a path in single quotes");
    }
    return tokens_.take().text;
  }

  clause<query::expression> take_expression() {
    return take_clause([&] { return query::expression(expression_parser(tokens_).parse()); });
  }

  /// Takes a key. A key ends before any comparison operator, and so before the IN of a SORT.
  key_expression take_key() {
    key_expression key{column_if_number(expression_parser(tokens_).parse(precedence::comparison))};
    take_suffixes(tokens_, key.options);
    if (accept("as")) {
      key.name = take_name(tokens_);
    }
    if (tokens_.is_at("asc") || tokens_.is_at("desc")) {
      key.options.descending = take_direction();
    }
    return key;
  }

  /// Takes ASC or DESC, and returns true for DESC.
  bool take_direction() {
    if (accept("desc")) {
      return true;
    }
    expect("ASC", "DESC");
    return false;
  }

  /// As `bound`, but discards the result.
  template <class T, class Bind>
  void check(const clause<T>& part, const Bind& bind) const {
    static_cast<void>(bound(part, bind));
  }

  /// Returns `bind()`. A `usage_error` from it becomes a `statement_error` with an offset in
  /// `part`.
  template <class T, class Bind>
  [[nodiscard]] std::invoke_result_t<const Bind&> bound(const clause<T>& part,
                                                        const Bind& bind) const {
    try {
      return bind();
    } catch (const query::unknown_name& mistake) {
      fail<query::statement_error>(mistake.what(), offset_of(mistake.name(), part.start, part.end));
    } catch (const usage_error& mistake) {
      fail<query::statement_error>(mistake.what(), part.start);
    }
  }

 private:
  [[nodiscard]] std::size_t offset_of(const std::string& name, std::size_t start,
                                      std::size_t end) const {
    for (token_stream part(text_.substr(start, end - start)); part.next().kind != token_kind::end;
         part.take()) {
      if (part.next().kind != token_kind::text && equal_in_any_case(part.next().text, name)) {
        return start + part.next().offset;
      }
    }
    return start;
  }

  std::string_view text_;
  token_stream tokens_;
  const query::database* tables_;
};

inline std::vector<query::key> as_keys(const std::vector<key_expression>& keys) {
  std::vector<query::key> all;
  all.reserve(keys.size());
  for (const key_expression& key : keys) {
    const query::expression value(key.value);
    all.push_back(key.name ? query::key(value, key.options, *key.name)
                           : query::key(value, key.options));
  }
  return all;
}

}  // namespace outcore::detail
