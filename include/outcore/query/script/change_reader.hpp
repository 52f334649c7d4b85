// Reads a statement that changes a table, and builds its plan.
#pragma once

#include <algorithm>
#include <cstddef>
#include <filesystem>
#include <optional>
#include <outcore/query/script/query_reader.hpp>
#include <outcore/query/script/script_options.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Takes the end of a LOAD or an EXPORT, and returns the path that follows `word`, which is FROM or
/// TO. If `word` is missing, returns the file in `options.directory` that is named after the table.
inline std::filesystem::path take_file(statement_reader& in, std::string_view word,
                                       const std::string& table,
                                       const query::script_options& options) {
  const bool has_path = in.accept(word);
  const auto path = in.take_clause([&] {
    const std::string name = table + (word == "TO" ? options.export_extension : ".csv");
    return has_path ? std::filesystem::path(in.take_path()) : options.directory / name;
  });
  in.expect_end(has_path ? "" : std::string(word));
  if (options.on_file) {
    in.check(path, [&] { return options.on_file(path.content, word == "TO"); });
  }
  return path.content;
}

struct change_statement {
  query::change plan;
  std::string table;
  const char* verb;  // What the statement does with its rows, in the past tense.
};

class change_reader {
 public:
  /// Keeps references to all arguments.
  change_reader(context& ctx, statement_reader& in, const query::database& tables,
                const query::script_options& options) noexcept
      : ctx_(&ctx), in_(&in), tables_(&tables), options_(&options) {}

  /// Whether `name <-` comes next. The name may be any word, such as `index`.
  static bool is_at_assignment(token_stream ahead) {
    ahead.take();
    return ahead.accept("<") && ahead.is_at("-");
  }

  /// Returns nothing if no change starts here.
  std::optional<change_statement> read() {
    if (is_at_assignment(in_->tokens())) {
      return read_assignment();
    }
    if (in_->accept("load")) {
      return read_load();
    }
    if (in_->accept("sort")) {
      return read_sort();
    }
    if (in_->accept("insert")) {
      return read_insert();
    }
    return in_->accept("delete") ? std::optional(read_delete()) : std::nullopt;
  }

 private:
  change_statement creating(const clause<std::string>& name, const query::plan& rows) {
    return {in_->bound(name, [&] { return tables_->create(name.content, rows); }), name.content,
            "stored"};
  }

  change_statement read_assignment() {
    const clause<std::string> name = in_->take_name_of("a table");
    in_->expect("<");
    in_->expect("-");
    const std::optional<query::plan> rows = query_reader(*in_).read();
    if (!rows) {
      in_->tokens().fail_expecting(query_reader::first_words);
    }
    return creating(name, *rows);
  }

  change_statement read_load() {
    const clause<std::string> name = in_->take_name_of("a table");
    const std::filesystem::path path = take_file(*in_, "FROM", name.content, *options_);
    const std::vector paths = options_->find_files ? options_->find_files(path) : std::vector{path};
    const query::plan rows = options_->scanner(*ctx_, paths, options_->reading);
    if (const auto* const step = rows.internals()->as<logical::scan>();
        step != nullptr && rows.columns().size() == 0 && options_->reading.on_warning) {
      options_->reading.on_warning({step->origin.name + " has no columns"});
    }
    return creating(name, rows);
  }

  change_statement read_sort() {
    const std::string table = in_->take_table();
    in_->expect("BY");
    auto keys = in_->take_list([&] { return in_->take_key(); });

    const bool has_directions = in_->accept("in");
    for (std::size_t index = 0; has_directions && index < keys.content.size(); ++index) {
      if (index > 0 && !in_->accept(",")) {
        in_->tokens().fail_expecting("a comma, and ASC or DESC for each of the " +
                                     std::to_string(keys.content.size()) + " keys");
      }
      keys.content[index].options.descending = in_->take_direction();
    }
    if (in_->tokens().is_at(",")) {
      in_->tokens().fail_expecting("no more directions than keys");
    }
    in_->expect_end(has_directions ? "" : "a comma, IN");
    return {in_->bound(keys, [&] { return tables_->sort(table, as_keys(keys.content)); }), table,
            "sorted"};
  }

  change_statement read_insert() {
    in_->expect("INTO");
    const std::string table = in_->take_table();
    const query::schema columns = tables_->scan(table).columns();
    in_->expect("VALUES");
    row rows;  // Each of its cells is a whole row, so a long list takes no more memory than its
               // text.
    do {
      rows.push_back(take_row(columns).internals().view());
    } while (in_->accept(","));
    in_->expect_end("a comma");

    auto values = std::views::transform(std::move(rows), [](std::string_view stored) {
      row cells;
      cells.internals().assign(stored);
      return cells;
    });
    return {tables_->insert(table, query::scan(*ctx_, columns, std::move(values), "the values")),
            table, "inserted"};
  }

  row take_row(const query::schema& columns) {
    row cells;
    in_->expect("(");
    for (std::size_t index = 0; index < columns.size(); ++index) {
      if (index > 0 && !in_->accept(",")) {
        in_->tokens().fail_expecting("a comma, and a value for " + shown(columns[index].name));
      }
      cells.push_back(take_cell(columns.internals()[index]));
    }
    if (!in_->accept(")")) {
      in_->tokens().fail_expecting("')', as the table has " + std::to_string(columns.size()) +
                                   (columns.size() == 1 ? " column" : " columns"));
    }
    return cells;
  }

  /// Takes a literal, and returns it as it is spelt. A number gets the decimal mark of `column`.
  std::string take_cell(const traced_column& column) {
    if (in_->accept("null")) {
      return "";
    }
    token_stream& tokens = in_->tokens();
    const std::string sign = tokens.is_at("-") || tokens.is_at("+") ? tokens.take().text : "";
    if (tokens.next().kind != token_kind::number &&
        (tokens.next().kind != token_kind::text || !sign.empty())) {
      tokens.fail_expecting("a number, text in single quotes or NULL for " + shown(column.name));
    }
    token value = tokens.take();
    if (value.kind == token_kind::number && has_decimal_comma(column, options_->values) &&
        value.text.find_first_of("eE") == std::string::npos) {
      std::ranges::replace(value.text, '.', ',');
    }
    return sign + value.text;
  }

  change_statement read_delete() {
    in_->expect("FROM");
    const std::string table = in_->take_table();
    if (!in_->accept("where")) {
      in_->expect_end("WHERE");
      return {tables_->erase(table), table, "deleted"};
    }
    const auto condition = in_->take_expression();
    in_->expect_end("an operator");
    return {in_->bound(condition, [&] { return tables_->erase(table, condition.content); }), table,
            "deleted"};
  }

  context* ctx_;
  statement_reader* in_;
  const query::database* tables_;
  const query::script_options* options_;
};

}  // namespace outcore::detail
