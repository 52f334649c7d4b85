// Feeds lines to the interpreter, and points at mistakes in them with a caret.
#include "script.hpp"

#include <filesystem>
#include <iostream>
#include <outcore/query.hpp>

#include "failure.hpp"
#include "find_files.hpp"
#include "help.hpp"
#include "interruption.hpp"
#include "prompt.hpp"
#include "script_file.hpp"
#include "statements.hpp"
#include "tables.hpp"

namespace cli {
namespace {

namespace oc = outcore;

oc::query::interpreter open_interpreter(oc::context& ctx, const request& asked) {
  check_directory(asked);
  oc::query::script_options options{
      .directory = asked.directory,
      .reading = asked.inputs.front().options,
      .spreadsheet_safe = asked.spreadsheet_safe,
      .values = asked.values,
      .on_file = std::bind_front(check_file, std::cref(asked)),
      .find_files = find_files,
      .output_delimiter = asked.output_delimiter,
      .scanner = scan_table,
      .exporter = std::bind_front(write_unless_csv, std::ref(ctx), std::cref(asked))};
  if (asked.output_format.value_or(file_format::csv) != file_format::csv) {
    options.export_extension = asked.output_format == file_format::parquet ? ".parquet" : ".jsonl";
  }
  options.reading.on_warning = asked.values.on_warning;
  const oc::query::database_options storage{.page_size = asked.resources.page_size};
  return {ctx,
          (asked.database ? oc::query::database(ctx, *asked.database, storage)
                          : oc::query::database(ctx, storage))
              .with_functions(command_functions()),
          options};
}

class runner {
 public:
  runner(oc::context& ctx, const request& asked, console& screen)
      : asked_(&asked), screen_(&screen), interpreter_(open_interpreter(ctx, asked)) {}

  /// Runs one statement, and returns its exit status. `place` starts each error message with the
  /// file and line, and is empty at the prompt.
  int run(const std::string& line, const std::string& place) {
    if (is_one_of(line, {"help", "?"})) {
      std::cerr << statement_help << '\n';
      return 0;
    }
    failure result;
    screen_->start_job();
    try {
      const std::string remark = interpreter_.run(line);
      screen_->erase();
      std::cerr << (place.empty() && !remark.empty() ? remark + '\n' : "");
      return 0;
    } catch (const oc::query::statement_error& mistake) {
      result = {status_wrong_usage, mistake.what() + with_caret(line, mistake.offset())};
    } catch (const oc::cancelled&) {
      result.message = place.empty() ? "cancelled" : "";
    } catch (...) {
      result = current_failure(*asked_);
      result.message +=
          result.message.empty() ? "" : with_caret(line, line.find_first_not_of(" \t"));
    }
    if (!result.message.empty()) {
      screen_->say(place + result.message);
    }
    return result.status;
  }

 private:
  const request* asked_;
  console* screen_;
  oc::query::interpreter interpreter_;
};

}  // namespace

int run_script(oc::context& ctx, const request& asked, console& screen) {
  if (asked.script != oc::standard_input || ::isatty(STDIN_FILENO) == 0) {
    script_file lines(asked.script, asked.inputs.front());
    runner statements(ctx, asked, screen);
    for (std::optional<std::string> line;
         (line = lines.next_line()) && !is_one_of(*line, {"quit", "exit"});) {
      if (const int status = statements.run(*line, lines.place() + ": "); status != 0) {
        return status;
      }
    }
    return 0;
  }

  prompt lines;
  runner statements(ctx, asked, screen);
  std::cerr << "HELP lists the statements, and QUIT or Ctrl-D ends."
            << (asked.database ? "\n" : " Without --db, tables are temporary.\n");
  while (!interruption::ends_process()) {
    interruption::forgive();
    const std::optional<std::string> line = lines.next_line();
    interruption::forgive();
    if (!line || interruption::ends_process() || is_one_of(*line, {"quit", "exit"})) {
      break;
    }
    statements.run(*line, "");
  }
  return 0;
}

}  // namespace cli
