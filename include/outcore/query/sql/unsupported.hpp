// The parts of SQL that are known and not supported, by the words that start them. A statement that
// stops making sense at such a word is refused with the name of the feature.
#pragma once

#include <algorithm>
#include <array>
#include <outcore/query/expression/tokens.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail::sql {

inline constexpr std::string_view how_to_change_tables =
    "; the statements of `outcore run` change and index tables";
inline constexpr std::string_view no_transactions = "; each statement is a transaction of its own";

/// Each entry has the word, the name of the feature, and what to write instead.
inline constexpr std::array<std::array<std::string_view, 3>, 47> unsupported_features{{
    {"insert", "INSERT", how_to_change_tables},
    {"delete", "DELETE", how_to_change_tables},
    {"index", "CREATE INDEX", how_to_change_tables},
    {"update", "UPDATE", "; use CREATE OR REPLACE TABLE ... AS"},
    {"alter", "ALTER", "; use CREATE OR REPLACE TABLE ... AS"},
    {"merge", "MERGE"},
    {"copy", "COPY", "; name a file in FROM to read it"},
    {"begin", "BEGIN", no_transactions},
    {"commit", "COMMIT", no_transactions},
    {"rollback", "ROLLBACK", no_transactions},
    {"view", "VIEW", "; use WITH"},
    {"temp", "TEMP", "; use WITH"},
    {"temporary", "TEMPORARY", "; use WITH"},
    {"trigger", "TRIGGER"},
    {"recursive", "WITH RECURSIVE"},
    {"into", "SELECT INTO", "; use CREATE TABLE ... AS"},
    {"for", "FOR"},
    {"rollup", "ROLLUP", "; use UNION ALL"},
    {"cube", "CUBE", "; use UNION ALL"},
    {"grouping", "GROUPING SETS", "; use UNION ALL"},
    {"within", "WITHIN GROUP", "; use median(x) or quantile(x, 0.9)"},
    {"exclude", "EXCLUDE"},
    {"replace", "REPLACE after a star"},
    {"collate", "COLLATE", "; use lower() to ignore case"},
    {"similar", "SIMILAR TO"},
    {"glob", "GLOB", "; use LIKE"},
    {"regexp", "REGEXP"},
    {"isnull", "ISNULL", "; write IS NULL"},
    {"notnull", "NOTNULL", "; write IS NOT NULL"},
    {"at", "AT TIME ZONE", "; all times are in UTC"},
    {"overlaps", "OVERLAPS"},
    {"tablesample", "TABLESAMPLE"},
    {"sample", "USING SAMPLE"},
    {"pivot", "PIVOT"},
    {"unpivot", "UNPIVOT"},
    {"positional", "POSITIONAL JOIN"},
    {"ties", "WITH TIES", "; use rank()"},
    {"minus", "MINUS", "; write EXCEPT"},
    {"describe", "DESCRIBE", "; run `outcore describe` on the file"},
    {"show", "SHOW", "; at the prompt, Tab after FROM lists the tables"},
    {"using", "USING without a join"},
    {"array", "an array"},
    {"~", "the operator ~", "; use regexp_matches(text, pattern)"},
    {"order", "ORDER in this place", "; a name that is a keyword goes in double quotes"},
    {"[", "an array"},
    {"^", "the operator ^", "; use power(x, y)"},
    {"?", "a parameter"},
}};

/// The message for the next token if it starts such a part, and otherwise the empty string.
inline std::string unsupported_at(const token_stream& tokens) {
  const auto* const found = std::ranges::find_if(
      unsupported_features, [&](const auto& each) { return tokens.is_at(each[0]); });
  return found == unsupported_features.end()
             ? ""
             : message({(*found)[1], " is not supported", (*found)[2]});
}

/// Whether the next token can be an alias that has no AS before it.
inline bool is_at_bare_alias(const token_stream& tokens) noexcept {
  return tokens.next().kind == token_kind::name ||
         (tokens.is_at_plain_word() &&
          !tokens.is_at_any(
              {"inner",   "left",    "right",   "full",       "outer",    "cross",   "natural",
               "asof",    "semi",    "anti",    "positional", "offset",   "fetch",   "window",
               "qualify", "end",     "into",    "for",        "collate",  "similar", "glob",
               "regexp",  "isnull",  "notnull", "at",         "overlaps", "within",  "tablesample",
               "pivot",   "unpivot", "minus"}));
}

}  // namespace outcore::detail::sql
