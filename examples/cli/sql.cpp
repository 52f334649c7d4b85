// Feeds SQL to the library, writes the results, and points at mistakes with a caret.
#include "sql.hpp"

#include <algorithm>
#include <filesystem>
#include <iostream>

#include "failure.hpp"
#include "help.hpp"
#include "interruption.hpp"
#include "job.hpp"
#include "prompt.hpp"
#include "script_file.hpp"
#include "sql_words.hpp"
#include "startup_memory.hpp"
#include "statements.hpp"
#include "tables.hpp"

namespace cli {
namespace {

namespace oc = outcore;

/// The first token of each statement, each CREATE, and each semicolon. Text that cannot be cut into
/// tokens counts as ended, so that its error is shown, unless it only lacks a closing quote or */.
std::vector<oc::detail::token> outer_tokens(std::string_view text) {
  std::vector<oc::detail::token> found;
  try {
    for (oc::detail::token_stream tokens(oc::detail::sql_tokens{}, text, 0);
         tokens.next().kind != oc::detail::token_kind::end; tokens.take()) {
      if (found.empty() || found.back().text == ";" || tokens.is_at_any({";", "create"})) {
        found.push_back(tokens.next());
      }
    }
  } catch (const oc::query::syntax_error& mistake) {
    const bool is_open = mistake.expected().find("clos") != std::string::npos;
    found.push_back({oc::detail::token_kind::symbol, is_open ? "" : ";"});
  }
  return found;
}

bool changes_tables(std::string_view text) {
  return std::ranges::any_of(outer_tokens(text), [](const oc::detail::token& each) {
    return oc::detail::equal_in_any_case(each.text, "create") ||
           oc::detail::equal_in_any_case(each.text, "drop");
  });
}

/// A database that is only read can be shared with other readers, and is not created by a typo.
oc::query::sql_options sql_options_for(oc::context& ctx, const request& asked, bool may_change) {
  check_directory(asked);
  oc::query::sql_options options{.directory = asked.directory,
                                 .functions = command_functions(),
                                 .reading = asked.inputs.front().options,
                                 .values = asked.values,
                                 .scanner = scan_table};
  options.extensions.insert(options.extensions.end(), {".jsonl", ".ndjson"});
  options.reading.on_warning = asked.values.on_warning;
  options.find_files = [&asked](const std::filesystem::path& path) {
    check_file(asked, path, false);
    return find_files(path);
  };
  if (asked.database) {
    check_file(asked, asked.output, true);
    options.database.emplace(
        ctx, *asked.database,
        oc::query::database_options{may_change ? oc::open_mode::create_if_missing
                                               : oc::open_mode::read_only});
  }
  return options;
}

/// The message, with the line of the mistake and a caret below it.
std::string placed_message(const oc::query::statement_error& mistake, const std::string& text,
                           const request& asked) {
  // A mistake at the very end is shown behind the last word.
  const std::size_t offset = std::min(mistake.offset(), text.find_last_not_of(" \t\r\n") + 1);
  const std::string_view before = std::string_view(text).substr(0, offset);
  const std::size_t start = before.find_last_of("\r\n") + 1;
  const bool has_lines = text.find('\n') < text.find_last_not_of(" \t\r\n");
  const bool needs_database =
      !asked.database && std::string_view(mistake.what()).starts_with("there is no database");
  return (has_lines ? "line " + std::to_string(1 + std::ranges::count(before, '\n')) + ": " : "") +
         mistake.what() + (needs_database ? "; name one with --db" : "") +
         with_caret(text.substr(start, text.find_first_of("\r\n", offset) - start), offset - start);
}

std::uint64_t run_statements(oc::context& ctx, const std::string& text,
                             const oc::query::sql_options& options, const request& asked,
                             console& screen, bool is_prompt) try {
  std::uint64_t rows = 0;
  for (oc::query::sql_script script(ctx, text, options); !script.at_end();) {
    screen.start_job();
    const oc::query::sql_result result = script.run_next();
    if (result.rows && asked.output != oc::standard_output && !script.at_end()) {
      throw oc::usage_error("-o takes the rows of one query, which must be the last statement");
    }
    if (result.report || (result.rows && asked.explains)) {
      write_text(
          ctx, to_string(result.report ? *result.report : result.rows->explain(ctx, asked.values)),
          oc::standard_output);
    } else if (result.rows) {
      release_startup_memory();
      rows += write_rows(ctx, *result.rows,
                         {.delimiter = asked.output_delimiter.value_or(','),
                          .spreadsheet_safe = asked.spreadsheet_safe},
                         asked);
    }
    screen.erase();
    std::cerr << (is_prompt && !result.remark.empty() ? result.remark + '\n' : "");
  }
  return rows;
} catch (const oc::query::statement_error& mistake) {
  throw oc::usage_error(placed_message(mistake, text, asked));
}

/// Reads lines until they end in a semicolon. Returns no value at the end of the input, and the
/// empty string after Ctrl-C.
std::optional<std::string> read_statement(prompt& lines, std::string& text) {
  for (text.clear(); true;) {
    interruption::forgive();
    const std::optional<std::string> line = lines.next_line(text.empty() ? "sql> " : "...> ");
    const bool is_interrupted = interruption::token::stop_requested();
    interruption::forgive();
    if (!line || interruption::ends_process() ||
        (text.empty() && is_one_of(*line, {"quit", "exit"}))) {
      return std::nullopt;
    }
    if (is_interrupted) {
      return "";
    }
    if (text.empty() && is_one_of(*line, {"help", "?"})) {
      std::cerr << sql_help << '\n';
      return "";
    }
    text.append(*line).append("\n");
    if (const std::vector<oc::detail::token> tokens = outer_tokens(text);
        tokens.empty() || tokens.back().text == ";") {
      return text;
    }
  }
}

void run_prompt(oc::context& ctx, const request& asked, console& screen) {
  if (asked.output != oc::standard_output || asked.explains) {
    throw oc::usage_error("-o and --explain need a query, as an argument or on standard input");
  }
  oc::query::sql_options options;
  std::string earlier;  // The lines of the statement so far.
  prompt lines([&](std::string_view line) {
    return complete_sql(ctx, options, earlier + std::string(line));
  });
  options = sql_options_for(ctx, asked, true);
  std::cerr << "A statement ends in a semicolon. Tab completes a word, HELP shows the language, "
               "and QUIT or Ctrl-D ends.\n";
  while (const std::optional<std::string> text = read_statement(lines, earlier)) {
    try {
      run_statements(ctx, *text, options, asked, screen, true);
    } catch (const oc::cancelled&) {
      screen.say("cancelled");
    } catch (...) {
      screen.say(current_failure(asked).message);
    }
  }
}

}  // namespace

std::uint64_t run_sql(oc::context& ctx, const request& asked, console& screen) {
  if (!asked.query && ::isatty(STDIN_FILENO) != 0) {
    run_prompt(ctx, asked, screen);
    return 0;
  }
  std::string text = asked.query.value_or("");
  if (!asked.query) {
    script_file lines(asked.script, asked.inputs.front());
    for (std::optional<std::string> line;
         text.size() <= oc::query::longest_sql && (line = lines.next_line());) {
      text.append(*line).append("\n");
    }
  }
  const bool may_change = asked.database && changes_tables(text);
  if (may_change && asked.explains) {
    throw oc::usage_error("--explain is for queries; write EXPLAIN before CREATE TABLE");
  }
  return run_statements(ctx, text, sql_options_for(ctx, asked, may_change), asked, screen, false);
}

}  // namespace cli
