// Cuts the text of an expression or a statement into tokens.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/query/expression/syntax.hpp>
#include <outcore/query/types/date_text.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore {
namespace query {

/// Thrown for text that cannot be parsed.
class syntax_error : public usage_error {
 public:
  syntax_error(std::string_view text, std::size_t offset, const std::string& expected)
      : usage_error(
            "in " + detail::shown(text) + ": expected " + expected + ' ' +
            (offset < text.size() ? "at " + detail::shown(text.substr(offset)) : "at the end")),
        offset_(offset),
        expected_(std::make_shared<const std::string>(expected)) {}

  /// What should have come, such as "a column or a value".
  [[nodiscard]] const std::string& expected() const noexcept { return *expected_; }

  /// The offset in the text of the byte at which the mistake was found.
  [[nodiscard]] std::size_t offset() const noexcept { return offset_; }

 private:
  std::size_t offset_;
  std::shared_ptr<const std::string> expected_;
};

}  // namespace query

namespace detail {

enum class token_kind : std::uint8_t { end, word, name, number, text, symbol };

struct token {
  token_kind kind = token_kind::end;
  std::string text;  // Without its quotes.
  std::size_t offset = 0;
};

/// Selects the tokens of SQL.
struct sql_tokens {};

/// A stream keeps references to its text and its schema.
class token_stream {
 public:
  /// The names of `columns` are taken whole, so that one such as `price (net)` needs no quotes.
  token_stream(std::string_view text, const query::schema& columns)
      : text_(text), rest_(text), columns_(&columns) {
    advance();
  }

  /// For a statement. There, `--` starts a comment, a name with no quotes is one word, and the
  /// words that start a clause are no names.
  explicit token_stream(std::string_view text) : text_(text), rest_(text) { advance(); }

  /// For SQL, from `offset` on. It is read as a statement is, but has other reserved words, and a
  /// comment may stand between any two tokens.
  token_stream(sql_tokens /*tag*/, std::string_view text, std::size_t offset)
      : text_(text), rest_(text.substr(offset)), is_sql_(true) {
    advance();
  }

  [[nodiscard]] bool is_sql() const noexcept { return is_sql_; }
  [[nodiscard]] bool is_statement() const noexcept { return columns_ == nullptr; }
  /// Requires that this is not a statement.
  [[nodiscard]] const query::schema& columns() const noexcept { return *columns_; }
  [[nodiscard]] const token& next() const noexcept { return next_; }

  /// The text from `offset` to the end of the last token that was taken.
  [[nodiscard]] std::string_view taken_since(std::size_t offset) const noexcept {
    return text_.substr(offset, taken_end_ - offset);
  }

  /// Whether the next token is a word that can be a name.
  [[nodiscard]] bool is_at_plain_word() const noexcept {
    if (next_.kind != token_kind::word || is_keyword(next_.text)) {
      return false;
    }
    if (is_sql_) {
      return !is_at_any({"select", "from", "where", "group", "having", "order", "limit", "union",
                         "intersect", "except", "join", "on", "using", "case", "when", "then",
                         "else", "distinct", "with"});
    }
    return !is_statement() || !is_at_any({"from", "on", "having", "return", "using"});
  }

  token take() {
    token taken = std::move(next_);
    advance();
    return taken;
  }

  /// Whether the next token is this word, in any case, or this symbol.
  [[nodiscard]] bool is_at(std::string_view spelling) const noexcept {
    return (next_.kind == token_kind::word || next_.kind == token_kind::symbol) &&
           equal_in_any_case(next_.text, spelling);
  }

  [[nodiscard]] bool is_at_any(std::initializer_list<std::string_view> spellings) const noexcept {
    return std::ranges::any_of(spellings, [&](std::string_view each) { return is_at(each); });
  }

  /// As `is_at_any`, for the token after the next.
  [[nodiscard]] bool is_followed_by_any(std::initializer_list<std::string_view> spellings) const {
    token_stream ahead = *this;
    ahead.advance();
    return ahead.is_at_any(spellings);
  }

  bool accept(std::string_view spelling) {
    const bool is_there = is_at(spelling);
    if (is_there) {
      advance();
    }
    return is_there;
  }

  void expect(std::string_view spelling) {
    if (!accept(spelling)) {
      fail_expecting('\'' + std::string(spelling) + '\'');
    }
  }

  [[noreturn]] void fail_expecting(const std::string& expected) const {
    fail_expecting(expected, next_.offset);
  }

  [[noreturn]] void fail_expecting(const std::string& expected, std::size_t offset) const {
    fail<query::syntax_error>(text_, offset, expected);
  }

 private:
  /// No-break spaces are skipped too: text that was copied from a web page has them.
  void advance() {
    taken_end_ = text_.size() - rest_.size();
    do {
      rest_.remove_prefix(std::min(rest_.size(), rest_.find_first_not_of(" \t\r\n\f")));
    } while (take_prefix(rest_, no_break_space) || (is_sql_ && take_comment()));
    next_ = {token_kind::end, {}, text_.size() - rest_.size()};
    if (rest_.empty() || (is_statement() && rest_.starts_with("--"))) {
      return;
    }

    const char first = rest_.front();
    if (first == '\'' || first == '"' || first == '`') {
      read_quoted(first);
    } else if (const std::size_t size = is_statement() ? 0 : odd_name_size(); size > 0) {
      read(token_kind::name, size);
    } else if (is_iso_date(rest_) && std::ranges::count_if(rest_.substr(0, 11), is_digit) == 8) {
      if (is_sql_) {
        fail_expecting("quotes around this date, which SQL would take for a subtraction");
      }
      read(token_kind::text, 10);  // Nobody means 2025-01-31 as a difference.
    } else if (const std::size_t digits = number_size(); digits >= word_size() && digits > 0) {
      read(token_kind::number, digits);
    } else if (word_size() > 0) {
      read(first == '$' ? token_kind::name : token_kind::word, word_size());
    } else {
      const bool is_pair = std::ranges::any_of(operators, [&](const operator_syntax& each) {
        return each.spelling.size() == 2 && rest_.starts_with(each.spelling);
      });
      read(token_kind::symbol, is_pair || rest_.starts_with("::") ? 2 : 1);
    }
  }

  /// As in PostgreSQL, comments between /* and */ nest.
  bool take_comment() {
    if (rest_.starts_with("--")) {
      rest_.remove_prefix(std::min(rest_.size(), rest_.find_first_of("\r\n")));
      return true;
    }
    const std::size_t start = text_.size() - rest_.size();
    if (!take_prefix(rest_, "/*")) {
      return false;
    }
    for (std::size_t depth = 1; depth > 0;) {
      if (rest_.empty()) {
        fail_expecting("a */ that closes this comment", start);
      }
      if (take_prefix(rest_, "*/")) {
        --depth;
      } else if (take_prefix(rest_, "/*")) {
        ++depth;
      } else {
        rest_.remove_prefix(1);
      }
    }
    return true;
  }

  void read(token_kind kind, std::size_t size) {
    next_.kind = kind;
    next_.text = rest_.substr(0, size);
    rest_.remove_prefix(size);
  }

  void read_quoted(char quote) {
    next_.kind = quote == '\'' ? token_kind::text : token_kind::name;
    while (take_prefix(rest_, quote)) {
      const std::size_t size = rest_.find(quote);
      if (size == std::string_view::npos) {
        fail_expecting(std::string("a closing ") + quote, is_sql_ ? next_.offset : text_.size());
      }
      const bool is_doubled = rest_.substr(size + 1).starts_with(quote);
      next_.text += rest_.substr(0, size + (is_doubled ? 1 : 0));
      rest_.remove_prefix(size + 1);
    }
  }

  [[nodiscard]] std::size_t word_size() const noexcept {
    const auto* const start = rest_.begin() + (rest_.starts_with('$') ? 1 : 0);
    const std::string_view word(rest_.begin(), std::find_if_not(start, rest_.end(), is_name_byte));
    return std::min(word.size(), word.find(no_break_space));
  }

  [[nodiscard]] std::size_t number_size() const noexcept {
    std::string_view after = rest_;
    take_digits(after);
    if (take_prefix(after, '.')) {
      take_digits(after);
    }
    if (take_prefix(after, 'e') || take_prefix(after, 'E')) {
      take_sign(after);
      take_digits(after);
    }
    const std::size_t size = rest_.size() - after.size();
    return parse_number(rest_.substr(0, size)) ? size : 0;
  }

  /// The size of the longest name here that is more than a word or a number, or 0.
  [[nodiscard]] std::size_t odd_name_size() const {
    std::size_t longest = 0;
    for (const traced_column& column : columns_->internals()) {
      const std::string_view name = trimmed(column.name);
      const bool is_here =
          name.size() > longest && equal_in_any_case(rest_.substr(0, name.size()), name);
      if (is_here && std::ranges::any_of(name, is_letter) &&
          !std::ranges::all_of(name, is_name_byte) &&
          (name.size() == rest_.size() || !is_name_byte(name.back()) ||
           !is_name_byte(rest_[name.size()]))) {
        longest = name.size();
      }
    }
    return longest;
  }

  std::string_view text_;
  std::string_view rest_;
  const query::schema* columns_ = nullptr;
  bool is_sql_ = false;
  std::size_t taken_end_ = 0;
  token next_;
};

}  // namespace detail
}  // namespace outcore
