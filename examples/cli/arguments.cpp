// Reads the command line.
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <iostream>
#include <memory>
#include <optional>
#include <random>
#include <string_view>
#include <utility>

#include "completions.hpp"
#include "help.hpp"
#include "input_options.hpp"
#include "man_page.hpp"
#include "option_rules.hpp"
#include "option_values.hpp"
#include "request.hpp"
#include "suggestions.hpp"

namespace cli {
namespace {

namespace oc = outcore;

/// Prints each footer as it was written. From version 2.5 on, CLI11 would reflow the examples.
class help_formatter final : public CLI::Formatter {
 public:
  std::string make_footer(const CLI::App* /*app*/) const override { return ""; }

  std::string make_help(const CLI::App* app, std::string name,
                        CLI::AppFormatMode mode) const override {
    std::string text = Formatter::make_help(app, std::move(name), mode);
    text.erase(text.find_last_not_of(" \n") + 1);
    return text + "\n\n" + app->get_footer() + '\n';
  }
};

/// Turns the arguments into a `request`. One member function adds each section of --help.
class argument_reader {
 public:
  argument_reader() {
    app_.footer(std::string(general_examples) +
                "\n\n'outcore sort --help' and the like list the options.\n\n" + exit_status_help);
    app_.set_version_flag("--version", "outcore " OUTCORE_VERSION);
    add_choice<document>(app_, "--generate", generates_,
                         {{"man", document::man}, {"bash", document::bash}, {"zsh", document::zsh}},
                         "Write the man page, or the completion for a shell");
    app_.require_subcommand(0, 1);
    app_.formatter(std::make_shared<help_formatter>());
    app_.get_formatter()->column_width(32);

    add_sort(add_command(command::sort, "sort", "Sort rows by keys", sort_help));
    add_join(add_command(command::join, "join", "Pair the rows of two files", join_help));
    add_group(add_command(command::group, "group", "Count and add up by keys", group_help));
    add_distinct(add_command(command::distinct, "distinct", "Drop repeated rows", distinct_help));
    add_file(add_command(command::select, "select", "Pick rows and columns", select_help));
    add_shuffle(
        add_command(command::shuffle, "shuffle", "Shuffle rows, or draw a sample", shuffle_help));
    add_file(add_command(command::describe, "describe", "Show what a file holds", describe_help));

    for (CLI::App* each : app_.get_subcommands({})) {
      add_rows(*each);
      add_reading(*each);
      add_writing(*each);
      add_resources(*each);
    }
    add_sql(add_command(command::sql, "sql", "Run SQL on files and stored tables", ""));
    add_run(add_command(command::run, "run", "Run statements on stored tables", ""));
  }

  std::variant<request, int> read(int count, char** arguments) {
    try {
      refuse_empty_values(app_, {arguments, static_cast<std::size_t>(count)});
      app_.parse(count, arguments);
      if (generates_) {
        generate(*generates_);
        return flush_output(0);
      }
      if (app_.get_subcommands().empty()) {
        std::cerr << app_.help();
        return status_wrong_usage;
      }
      check_combinations(request_, *app_.get_subcommands().front());
      request_.inputs = inputs_.inputs_for(request_.command);
      settle_buffers(request_);
      if (!temp_dirs_.empty()) {
        request_.resources.temp_dir = temp_dirs_.front();
        request_.resources.more_temp_dirs.assign(temp_dirs_.begin() + 1, temp_dirs_.end());
      }
      return request_;
    } catch (const CLI::Success& early_end) {
      return flush_output(app_.exit(early_end));
    } catch (const CLI::ParseError& mistake) {
      const std::vector<CLI::App*> chosen = app_.get_subcommands();
      const std::string unknown = about_unknown_argument(app_);
      std::cerr << "outcore: " << (unknown.empty() ? mistake.what() : unknown) << "\nTry 'outcore "
                << (chosen.empty() ? "" : chosen.front()->get_name() + ' ') << "--help'.\n";
      return status_wrong_usage;
    }
  }

 private:
  enum class document : std::uint8_t { man, bash, zsh };

  /// Returns `status`, unless the output cannot be written.
  static int flush_output(int status) {
    if (!std::cout.flush()) {
      std::cerr << "outcore: cannot write standard output\n";
      return status_failed;
    }
    return status;
  }

  void generate(document wanted) const {
    if (!app_.get_subcommands().empty()) {
      throw CLI::ValidationError("--generate", "it takes no subcommand");
    }
    const listed_command program = list_options(app_);
    if (wanted == document::man) {
      man_page(std::cout, program).write();
    } else {
      (wanted == document::bash ? write_bash_completion : write_zsh_completion)(std::cout, program);
    }
  }

  CLI::App& add_command(command which, const char* name, const char* summary, const char* help) {
    CLI::App& added = *app_.add_subcommand(name, summary);
    added.footer(std::string(help) + value_help);
    added.callback([this, which] { request_.command = which; });
    return added;
  }

  /// An option that may repeat, and takes one value each time.
  static CLI::Option* add_list(CLI::App& app, const char* flag, const char* value,
                               std::vector<std::string>& list, const char* help) {
    return app.add_option(flag, list, help)->type_name(value)->allow_extra_args(false);
  }

  template <class Store>
  static CLI::Option* add_value(CLI::App& app, const char* flag, const std::string& value,
                                const std::string& help, Store store) {
    return app.add_option_function<std::string>(flag, store, help)->type_name(value);
  }

  template <class T, class Target>
  static CLI::Option* add_choice(CLI::App& app, const char* flag, Target& target, choices<T> names,
                                 const char* help) {
    const std::string all = CLI::detail::join(names, [](auto& each) { return each.first; }, "|");
    return add_value(app, flag, all, help, [=, &target](const std::string& text) {
      const auto found =
          std::ranges::find(names, CLI::detail::to_lower(text), &choices<T>::value_type::first);
      if (found == names.end()) {
        throw CLI::ValidationError(flag, "'" + text + "' is not one of " + all);
      }
      target = found->second;
    });
  }

  void add_file(CLI::App& app) {
    app.add_option("FILE", inputs_.paths,
                   "CSV, Parquet or JSON Lines; a pattern; a pipe; or - (the default)")
        ->type_name("");
  }

  void add_lines_flag(CLI::App& app) {
    app.add_flag("--lines", request_.takes_lines, "Take plain lines, and keep every byte");
  }

  void add_distinct(CLI::App& app) {
    add_file(app);
    add_list(app, "-k,--key", "KEY", request_.keys, "By default, all columns");
    add_lines_flag(app);
  }

  void add_sort(CLI::App& app) {
    add_distinct(app);
    CLI::Option* const per =
        add_list(app, "--per", "KEY", request_.per, "Apply --limit to each group of this key");
    CLI::Option* const check =
        app.add_flag("--check", request_.checks, "Only check that the input is in order")
            ->excludes(per);
    app.add_flag("--merge", request_.merges, "Merge files that are each in order")
        ->excludes(per)
        ->excludes(check);
  }

  void add_shuffle(CLI::App& app) {
    add_file(app);
    std::random_device entropy;
    request_.seed = (std::uint64_t{entropy()} << 32U) | entropy();
    add_value(app, "--seed", "N", "The same seed gives the same order; by default, a random one",
              [this](const std::string& text) { request_.seed = to_count("--seed", text); });
    add_lines_flag(app);
  }

  void add_group(CLI::App& app) {
    add_file(app);
    add_list(app, "--by", "KEY", request_.keys, "By default, all rows are one group");
    add_list(app, "--agg", "AGGREGATE", request_.aggregates, "Such as 'sum(amount) as total'");
    add_list(app, "--having", "EXPR", request_.having, "Keep the groups for which it is true");
  }

  void add_join(CLI::App& app) {
    using enum oc::join_algorithm;
    using enum oc::join_kind;
    app.add_option("FILE", inputs_.paths,
                   "LEFT and RIGHT: CSV, Parquet or JSON Lines; a pattern; a pipe; or -")
        ->type_name("");
    add_list(app, "--on", "KEY", request_.keys, "left=right, a shared name, or 'left<right'");
    add_value(app, "--as-of", "TIME", "Match only the last right row at or before this time",
              [this](const std::string& text) { request_.as_of = text; });
    app.parse_complete_callback([this] {
      if (request_.keys.empty() && !request_.as_of) {
        throw CLI::RequiredError("--on");
      }
    });
    add_choice<oc::join_kind>(app, "--kind", request_.kind,
                              {{"inner", inner},
                               {"left", left_outer},
                               {"right", right_outer},
                               {"full", full_outer},
                               {"semi", semi},
                               {"anti", anti}},
                              "By default, inner");
    add_choice<oc::join_algorithm>(
        app, "--algorithm", request_.algorithm,
        {{"hash", grace_hash}, {"merge", sort_merge}, {"loop", block_nested_loop}},
        "By default, the first that suits the keys");
  }

  void add_sql(CLI::App& app) {
    app.footer(sql_help);
    add_value(app, "QUERY", "", "By default, standard input or a prompt",
              [this](const std::string& text) { request_.query = text; });
    add_value(app, "--db", "FILE", "Stored tables, and where CREATE TABLE keeps them",
              [this](const std::string& text) { request_.database = text; });
    app.add_option("--dir", request_.directory, "Where the table t is t.csv, t.parquet and so on")
        ->type_name("DIR");
    add_reading(app);
    add_writing(app);
    app.get_option("--output-delimiter")->description("By default, a comma");
    add_resources(app);
  }

  void add_run(CLI::App& app) {
    app.footer(std::string(run_help) + statement_help);
    app.add_option("SCRIPT", request_.script, "By default, standard input or a prompt")
        ->type_name("");
    add_value(app, "--db", "FILE", "Keeps the tables; by default, they are temporary",
              [this](const std::string& text) { request_.database = text; });
    app.add_option("--dir", request_.directory, "Where LOAD t and EXPORT t have t.csv")
        ->type_name("DIR");
    add_cell_writing(app);
    add_reading(app);
    add_resources(app);

    add_value(
        app, "--page-size", "SIZE", "From 512 to 32K; an old --db keeps its own",
        [this](const std::string& text) {
          const std::size_t size = request_.resources.page_size = to_size("--page-size", text);
          if (size < 512 || size > 32768 || size % 64 != 0) {
            throw CLI::ValidationError("--page-size", "it is a multiple of 64 from 512 to 32K");
          }
        });
    add_value(app, "--buffers", "N", "The memory in pages, by default of 8K",
              [this](const std::string& text) { request_.buffers = to_count("--buffers", text); })
        ->excludes("--memory");
  }

  void add_cell_writing(CLI::App& app) {
    using outcore::parquet::codec;
    add_choice<file_format>(app, "--output-format", request_.output_format,
                            {{"csv", file_format::csv},
                             {"parquet", file_format::parquet},
                             {"jsonl", file_format::json_lines}},
                            "By default, what the output's name says, or else csv");
    add_choice<codec>(app, "--parquet-compression", request_.parquet_compression,
                      {{"snappy", codec::snappy},
                       {"zstd", codec::zstd},
                       {"gzip", codec::gzip},
                       {"none", codec::none}},
                      "By default, snappy");
    add_value(app, "--output-delimiter", "CHAR", "By default, that of the first input",
              [this](const std::string& text) {
                request_.output_delimiter = to_delimiter("--output-delimiter", text);
              });
    app.add_flag("--spreadsheet-safe", request_.spreadsheet_safe,
                 "Stop spreadsheets from running cells such as =1+1");
  }

  void add_rows(CLI::App& app) {
    app.option_defaults()->group("Rows and columns");
    add_list(app, "--where", "EXPR", request_.where, "Keep the rows for which it is true");
    add_list(app, "--select", "COLUMNS", request_.select, "Such as 'id, price * 2 as doubled'");
    add_value(app, "--limit", "N", "Stop after N rows",
              [this](const std::string& text) { request_.limit = to_count("--limit", text); });
  }

  void add_reading(CLI::App& app) {
    using enum oc::query::date_order;
    app.option_defaults()->group("Input");
    add_list(app, "--delimiter", "CHAR", inputs_.delimiters,
             "By default, the best of , ; tab |; 'spaces' if aligned");
    add_list(app, "--quote", "CHAR|none", inputs_.quotes,
             "By default, \" unless the file shows otherwise");
    add_list(app, "--escape", "backslash|double", inputs_.escapes,
             "How a quote is written inside quotes");
    add_list(app, "--encoding", "NAME", inputs_.encodings,
             "If not Unicode: windows-1252, cp932 and so on");
    app.add_flag("--no-header", inputs_.has_no_header,
                 "The first row is data; columns are 1, 2, ...");
    add_list(app, "--header-rows", "N", inputs_.header_rows,
             "The header takes N rows; the first has the names");
    add_list(app, "--skip", "N", inputs_.skips,
             "Lines above the header; a title is found by itself");
    add_list(app, "--comment", "TEXT", inputs_.comments, "Leave out the lines that start with it");
    app.add_option("--file-column", inputs_.file_column,
                   "Add a column with the path of each row's file")
        ->type_name("NAME");
    add_list(app, "--null", "TEXT", request_.values.null_markers,
             "A cell that means a missing value; may repeat");
    add_choice<char>(app, "--decimal", request_.values.decimal_mark,
                     {{"point", '.'}, {"comma", ','}},
                     "The decimal mark, if the cells leave it unclear");
    add_choice<oc::query::date_order>(
        app, "--date-order", request_.values.date_order,
        {{"dmy", day_first}, {"mdy", month_first}, {"ymd", year_first}},
        "The order in dates, if the cells leave it unclear");
    add_value(app, "--first-year", "YEAR", "Where years of two digits start; by default, 1969",
              [this](const std::string& text) {
                request_.values.first_year = static_cast<int>(
                    std::min<std::uint64_t>(to_count("--first-year", text), 10'000));
              });
  }

  void add_writing(CLI::App& app) {
    app.option_defaults()->group("Output");
    app.add_option("-o,--output", request_.output,
                   "May be an input; .gz, .zst, .xz and .bz2 are compressed")
        ->type_name("FILE");
    add_cell_writing(app);
    app.add_flag("--stats", request_.shows_stats, "Report time, memory and spills");
    app.add_flag("--explain", request_.explains, "Show the plan, and do not run it");
  }

  void add_resources(CLI::App& app) {
    app.option_defaults()->group("Resources");
    add_value(
        app, "--memory", "SIZE", "Such as 256M; by default, a quarter of what the process may use",
        [this](const std::string& text) { request_.resources.memory = to_size("--memory", text); });
    add_value(app, "--threads", "N", "By default, one for each core",
              [this](const std::string& text) {
                request_.resources.threads = to_count("--threads", text);
              });
    add_list(app, "--temp-dir", "DIR", temp_dirs_, "By default, $TMPDIR or /var/tmp; may repeat");
    add_value(app, "--temp-limit", "SIZE", "Fail rather than take more temporary space",
              [this](const std::string& text) {
                request_.resources.temp_limit = to_size("--temp-limit", text);
              });
    add_value(app, "--compress", "lz4|zstd|none", "Compress temporary files; by default, none",
              [this](const std::string& text) {
                request_.resources.compression = to_compression(CLI::detail::to_lower(text));
              });
  }

  CLI::App app_{"Sorts, joins and groups CSV, Parquet and JSON Lines that are larger than memory.",
                "outcore"};
  request request_;
  input_options inputs_;
  std::vector<std::string> temp_dirs_;
  std::optional<document> generates_;
};

}  // namespace

std::variant<request, int> parse_arguments(int count, char** arguments) {
  // A query that starts with an SQL comment begins with "--", so CLI11 would take it for an option.
  // A space before the query prevents that.
  std::vector<char*> given(arguments, arguments + count);
  std::string query;
  for (char*& each : given) {
    const std::string_view text = each;
    if (count > 2 && std::string_view(given[1]) == "sql" && query.empty() &&
        text.starts_with("--") && text.find('\n') != std::string_view::npos) {
      query.append(" ").append(text);
      each = query.data();
    }
  }
  return argument_reader().read(count, given.data());
}

}  // namespace cli
