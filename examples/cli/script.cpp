// Feeds lines to the interpreter, and points at mistakes in them with a caret.
#include "script.hpp"

#include <filesystem>
#include <iostream>
#include <outcore/query.hpp>

#include "failure.hpp"
#include "help.hpp"
#include "interruption.hpp"
#include "patterns.hpp"
#include "prompt.hpp"
#include "script_file.hpp"

namespace cli {
namespace {

namespace oc = outcore;

/// The line, or the part of a long one that matters, with a caret below the byte at `offset`.
std::string with_caret(std::string line, std::size_t offset) {
  constexpr std::size_t most_beside = 100;
  std::ranges::replace(line, '\t', ' ');
  std::size_t start = offset - std::min(offset, most_beside);
  while (start < offset && (line[start] & 0xC0) == 0x80) {
    ++start;
  }
  const std::string before =
      (start > 0 ? "  ..." : "  ") + oc::detail::printable(line.substr(start, offset - start));
  return '\n' + before +
         oc::detail::printable(oc::detail::shortened(line.substr(offset), most_beside)) + '\n' +
         std::string(oc::detail::width_of(before), ' ') + '^';
}

/// Refuses to write over the database, or to read a table from standard input when the script comes
/// from there.
void check_file(const request& asked, const std::filesystem::path& path, bool is_written) {
  std::error_code ignored;
  if (is_written && std::filesystem::equivalent(path, asked.database.value_or(""), ignored)) {
    throw oc::usage_error("that file is the database");
  }
  if (!is_written && path == oc::standard_input && asked.script == oc::standard_input) {
    throw oc::usage_error("the statements come from standard input, so a table cannot");
  }
}

oc::query::interpreter open_interpreter(oc::context& ctx, const request& asked) {
  std::error_code ignored;
  if (!asked.directory.empty() && !std::filesystem::is_directory(asked.directory, ignored)) {
    throw oc::usage_error("--dir: '" + asked.directory + "' is no directory");
  }

  oc::query::script_options options{.directory = asked.directory,
                                    .reading = asked.inputs.front().options,
                                    .spreadsheet_safe = asked.spreadsheet_safe,
                                    .values = asked.values,
                                    .on_file = std::bind_front(check_file, std::cref(asked))};
  options.reading.on_warning = asked.values.on_warning;
  const oc::query::database_options storage{.page_size = asked.resources.page_size};
  return {ctx,
          (asked.database ? oc::query::database(ctx, *asked.database, storage)
                          : oc::query::database(ctx, storage))
              .with_functions(pattern_functions()),
          options};
}

bool is_one_of(std::string_view line, std::initializer_list<std::string_view> words) {
  line = oc::detail::trimmed(line.substr(0, line.find("--")));
  line = oc::detail::trimmed(line.substr(0, line.find_last_not_of(';') + 1));
  return std::ranges::any_of(words,
                             [&](auto word) { return oc::detail::equal_in_any_case(line, word); });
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
