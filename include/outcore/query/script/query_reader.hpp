// Reads a query, which is what stands to the right of `<-`, and builds its plan.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/query/script/statement_reader.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Each query is read to the end of its line before its columns are looked up.
class query_reader {
 public:
  static constexpr const char* first_words =
      "SELECT, PROJECT, JOIN, CROSS, GROUP, ORDER, DISTINCT or LIMIT";

  /// Keeps a reference to `in`.
  explicit query_reader(statement_reader& in) noexcept : in_(&in) {}

  /// Returns nothing if no query starts here.
  std::optional<query::plan> read() {
    using reader = query::plan (query_reader::*)();
    static constexpr std::array<std::pair<const char*, reader>, 8> readers{
        {{"select", &query_reader::read_selection},
         {"project", &query_reader::read_projection},
         {"join", &query_reader::read_join},
         {"cross", &query_reader::read_product},
         {"group", &query_reader::read_group},
         {"order", &query_reader::read_order},
         {"distinct", &query_reader::read_distinct},
         {"limit", &query_reader::read_limit}}};
    for (const auto& [word, read_rest] : readers) {
      if (in_->accept(word)) {
        return (this->*read_rest)();
      }
    }
    return std::nullopt;
  }

 private:
  query::plan take_last_table(const char* word, const char* others) {
    in_->expect(word, others);
    query::plan rows = in_->take_scan();
    in_->expect_end();
    return rows;
  }

  query::plan read_selection() {
    if (in_->tokens().is_at("*")) {
      in_->tokens().fail_expecting("a condition: SELECT picks rows, and PROJECT picks columns");
    }
    const auto condition = in_->take_expression();
    const query::plan rows = take_last_table("FROM", "an operator");
    return in_->bound(condition, [&] { return rows.where(condition.content); });
  }

  clause<std::vector<named_expression>> take_terms() {
    return in_->take_list([&] { return take_term(in_->tokens(), {}); });
  }

  static std::vector<query::term> as_terms(const std::vector<named_expression>& terms) {
    std::vector<query::term> all;
    all.reserve(terms.size());
    for (const auto& [value, name] : terms) {
      all.push_back(value ? query::term(query::expression(value), name) : "*");
    }
    return all;
  }

  query::plan read_projection() {
    const auto terms = take_terms();
    const query::plan rows = take_last_table("FROM", "a comma, AS");
    return in_->bound(terms, [&] { return rows.select(as_terms(terms.content)); });
  }

  query::plan read_order() {
    in_->expect("BY");
    const auto keys = in_->take_list([&] { return in_->take_key(); });
    const query::plan rows =
        take_last_table(in_->tokens().is_at("from") ? "FROM" : "ON", "a comma, ASC, DESC");
    return in_->bound(keys, [&] { return rows.sort(as_keys(keys.content)); });
  }

  query::plan read_distinct() {
    const query::plan rows = in_->take_scan();
    in_->expect_end();
    return rows.distinct();
  }

  query::plan read_limit() {
    const token number = in_->tokens().next();
    const char* const end = number.text.data() + number.text.size();
    // `from_chars` leaves this unchanged if the number is too large.
    std::uint64_t count = unlimited;
    if (number.kind != token_kind::number ||
        std::from_chars(number.text.data(), end, count).ptr != end) {
      in_->tokens().fail_expecting("a whole number of rows");
    }
    in_->tokens().take();
    return take_last_table("FROM", "").limit(count);
  }

  query::plan read_group() {
    clause<std::vector<key_expression>> keys;
    if (!in_->tokens().is_at("from")) {
      in_->expect("BY");
      keys = in_->take_list([&] { return in_->take_key(); });
    }
    in_->expect("FROM", "a comma");
    const query::plan rows = in_->take_scan();

    const auto take_having = [&] {
      return in_->accept("having") ? std::optional(in_->take_expression()) : std::nullopt;
    };
    auto having = take_having();
    clause<std::vector<named_expression>> results;
    if (in_->accept("return")) {
      results = take_terms();
      having = having ? having : take_having();
    } else if (keys.content.empty()) {
      in_->tokens().fail_expecting("RETURN");
    }
    in_->expect_end(!results.content.empty() ? "a comma, AS"
                    : having                 ? "RETURN"
                                             : "HAVING, RETURN");

    // One clause is added at a time, to tell which has the mistake.
    const std::vector<query::key> by = as_keys(keys.content);
    const std::vector<query::term> terms = as_terms(results.content);
    in_->check(keys, [&] { return rows.group(by, {}); });
    const query::plan groups = in_->bound(results, [&] { return rows.group(by, terms); });
    return having ? in_->bound(*having, [&] { return rows.group(by, terms, having->content); })
                  : groups;
  }

  query::plan read_product() {
    const query::plan left = in_->take_scan();
    return left.cross(take_last_table(",", ""));
  }

  query::plan read_join() {
    const query::plan left = in_->take_scan();
    in_->expect(",");
    const query::plan right = in_->take_scan();
    in_->expect("ON");

    query::join_options options;
    const auto keys = in_->take_clause([&] {
      std::vector<query::join_key> all;
      do {
        all.push_back(take_join_key(left.columns(), right.columns(), options));
      } while (in_->accept("and"));
      return all;
    });
    if (in_->accept("using")) {
      options.algorithm = take_algorithm();
      in_->expect_end();
    }
    in_->expect_end("a comparison, AND, USING");
    return in_->bound(keys, [&] { return left.join(right, keys.content, options); });
  }

  /// A comma between two columns stands for their equality, and asks for the hash join.
  query::join_key take_join_key(const query::schema& left, const query::schema& right,
                                query::join_options& options) {
    const auto take_comma = [&] {
      const bool is_there = in_->accept(",");
      options.algorithm = is_there ? join_algorithm::grace_hash : options.algorithm;
      return is_there;
    };
    const key_comparison key = detail::take_join_key(in_->tokens(), left, right, take_comma);
    return {query::expression(key.comparison), key.collation};
  }

  join_algorithm take_algorithm() {
    if (in_->accept("hash")) {
      return join_algorithm::grace_hash;
    }
    if (in_->accept("merge")) {
      return join_algorithm::sort_merge;
    }
    in_->expect("LOOP", "HASH, MERGE");
    return join_algorithm::block_nested_loop;
  }

  statement_reader* in_;
};

}  // namespace outcore::detail
