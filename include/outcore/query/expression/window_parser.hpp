// Reads the definition of a window, and the keys of an ORDER BY.
//
//     (partition by city order by day desc nulls first rows between 6 preceding and current row)
#pragma once

#include <cstddef>
#include <outcore/query/expression/tokens.hpp>
#include <outcore/query/expression/window.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// `Parser` is `expression_parser`, which parses the values. It is a parameter only because the two
/// classes call each other.
template <class Parser>
class window_parser {
 public:
  explicit window_parser(Parser& values) noexcept : values_(&values), tokens_(values.tokens_) {}

  /// Parses a definition, with its parentheses.
  window_clause parse() {
    window_clause window;
    tokens_->expect("(");
    if (tokens_->is_sql() && !tokens_->is_at_any({"partition", "rows", "range", "groups"}) &&
        (tokens_->is_at_plain_word() || tokens_->next().kind == token_kind::name)) {
      window.base = tokens_->take().text;
    }
    if (tokens_->accept("partition")) {
      tokens_->expect("by");
      do {
        window.partition.push_back(values_->parse_before({"order", "rows", "range", "groups"}));
      } while (tokens_->accept(","));
    }
    window.order = parse_order();
    if (tokens_->is_at_any({"rows", "range", "groups"})) {
      window.frame = parse_frame();
    }
    tokens_->expect(")");
    return window;
  }

  /// Parses ORDER BY with its keys, if that comes next.
  std::vector<key_expression> parse_order() {
    std::vector<key_expression> keys;
    if (!tokens_->accept("order")) {
      return keys;
    }
    tokens_->expect("by");
    do {
      key_expression& key = keys.emplace_back();
      key.value = values_->parse_before({"asc", "desc", "nulls", "rows", "range", "groups"});
      key.options.descending = !tokens_->accept("asc") && tokens_->accept("desc");
      if (tokens_->accept("nulls")) {
        key.nulls_first = tokens_->accept("first");
        if (!key.nulls_first && !tokens_->accept("last")) {
          tokens_->fail_expecting("FIRST or LAST");
        }
      }
    } while (tokens_->accept(","));
    return keys;
  }

 private:
  frame_clause parse_frame() {
    using enum frame_edge::kind;
    frame_clause frame;
    frame.unit = tokens_->is_at("rows")
                     ? frame_unit::rows
                     : (tokens_->is_at("range") ? frame_unit::range : frame_unit::groups);
    tokens_->take();
    const bool has_end = tokens_->accept("between");
    const std::size_t offset = tokens_->next().offset;
    auto& [start, end] = frame.edges;
    start = parse_edge();
    if (has_end) {
      tokens_->expect("and");
      end = parse_edge();
    }
    if (start.lies == last_row || end.lies == first_row || end.lies < start.lies) {
      tokens_->fail_expecting("a frame whose start comes before its end", offset);
    }
    return frame;
  }

  frame_edge parse_edge() {
    using enum frame_edge::kind;
    if (tokens_->accept("current")) {
      tokens_->expect("row");
      return {current_row};
    }
    const expression_ptr distance =
        tokens_->accept("unbounded")
            ? nullptr
            : values_->parse_before({"preceding", "following"}, precedence::comparison);
    if (tokens_->accept("preceding")) {
      return {distance ? preceding : first_row, distance};
    }
    if (!tokens_->accept("following")) {
      tokens_->fail_expecting("PRECEDING or FOLLOWING");
    }
    return {distance ? following : last_row, distance};
  }

  Parser* values_;
  token_stream* tokens_;
};

/// All values of a window's definition, and the arguments of its call.
inline std::vector<expression_ptr> values_in(const window_clause& window) {
  std::vector<expression_ptr> values = window.partition;
  if (window.call) {
    values.insert(values.end(), window.call->operands.begin(), window.call->operands.end());
  }
  for (const key_expression& key : window.order) {
    values.push_back(key.value);
  }
  return values;
}

}  // namespace outcore::detail
