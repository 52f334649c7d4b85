// Reads the command line.
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <iostream>
#include <memory>
#include <span>
#include <string_view>
#include <utility>

#include "help.hpp"
#include "request.hpp"

#ifdef OUTCORE_WITH_LZ4
#include <outcore/lz4.hpp>
#endif
#ifdef OUTCORE_WITH_ZSTD
#include <outcore/zstd.hpp>
#endif

namespace cli {
namespace {

namespace oc = outcore;

constexpr const char* empty_value = "the value is empty";

template <class T>
using choices = std::vector<std::pair<std::string, T>>;

std::uint64_t to_count(const std::string& flag, const std::string& text) {
  std::uint64_t count = 0;
  const auto [end, failure] = std::from_chars(text.data(), text.data() + text.size(), count);
  if (failure != std::errc() || end != text.data() + text.size()) {
    throw CLI::ValidationError(flag, "'" + text + "' is not a whole number from 0 up");
  }
  return count;
}

/// Parses a size such as 256M or 1.5G. CLI11's own parser of sizes does not accept fractions.
std::size_t to_size(const std::string& flag, const std::string& text) {
  const std::size_t digits = std::min(text.size(), text.find_first_not_of("0123456789."));
  const std::string unit = CLI::detail::to_lower(CLI::detail::trim_copy(text.substr(digits)));
  const std::size_t power = unit.empty() ? 0 : std::string_view("bkmgt").find(unit.front());
  const bool has_unit = power != std::string_view::npos &&
                        (unit.size() <= 1 || unit.substr(1) == "b" || unit.substr(1) == "ib");

  double number = 0;
  const bool has_number = CLI::detail::lexical_cast(text.substr(0, digits), number);
  const double bytes = has_unit ? std::ldexp(number, 10 * static_cast<int>(power)) : 0;
  if (!has_number || !has_unit || bytes >= 0x1p60) {
    throw CLI::ValidationError(flag, "'" + text + "' is not a size such as 256M or 1.5G");
  }
  return static_cast<std::size_t>(bytes);
}

char to_delimiter(const std::string& text) {
  const choices<char> names{{"tab", '\t'},      {"\\t", '\t'}, {"comma", ','},
                            {"semicolon", ';'}, {"pipe", '|'}, {"space", ' '}};
  const auto named =
      std::ranges::find(names, CLI::detail::to_lower(text), &choices<char>::value_type::first);
  if (named == names.end() && text.size() != 1) {
    throw CLI::ValidationError("--delimiter", "'" + text + "' is not one ASCII character or 'tab'");
  }
  return named == names.end() ? text.front() : named->second;
}

oc::compression to_compression(const std::string& name) {
#ifdef OUTCORE_WITH_LZ4
  if (name == "lz4") {
    return oc::lz4();
  }
#endif
#ifdef OUTCORE_WITH_ZSTD
  if (name == "zstd") {
    return oc::zstd();
  }
#endif
  if (name == "lz4" || name == "zstd") {
    throw CLI::ValidationError("--compress", "this program was built without " + name);
  }
  if (name != "none") {
    throw CLI::ValidationError("--compress", "'" + name + "' is not one of lz4|zstd|none");
  }
  return {};
}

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

/// Rejects options with an empty value, which usually comes from a shell variable that was not set.
/// Otherwise CLI11 would take the argument after `--output=` as the value, and that argument is
/// usually the input file.
void refuse_empty_values(CLI::App& app, std::span<char* const> arguments) {
  for (CLI::App* command : app.get_subcommands({})) {
    for (CLI::Option* option : command->get_options()) {
      option->check([](const std::string& value) { return value.empty() ? empty_value : ""; });
    }
  }
  for (const std::string_view argument : arguments) {
    if (argument == "--") {
      return;
    }
    const bool is_option =
        argument.starts_with("--") || (argument.starts_with('-') && argument.size() == 3);
    if (is_option && argument.find('=') == argument.size() - 1) {
      throw CLI::ValidationError(std::string(argument.substr(0, argument.size() - 1)), empty_value);
    }
  }
}

/// Turns the arguments into a `request`. One member function adds each section of --help.
class argument_reader {
 public:
  argument_reader() {
    app_.footer(general_help);
    app_.set_version_flag("--version", "outcore " OUTCORE_VERSION);
    app_.require_subcommand(0, 1);
    app_.formatter(std::make_shared<help_formatter>());
    app_.get_formatter()->column_width(32);

    add_sort(add_command(command::sort, "sort", "Sort rows by keys", sort_help));
    add_join(add_command(command::join, "join", "Pair the rows of two files", join_help));
    add_group(add_command(command::group, "group", "Count and add up by keys", group_help));
    add_sort(add_command(command::distinct, "distinct", "Drop repeated rows", distinct_help));

    for (CLI::App* each : app_.get_subcommands({})) {
      add_rows(*each);
      add_reading(*each);
      add_writing(*each);
      add_resources(*each);
    }
    add_run(add_command(command::run, "run", "Run statements on stored tables", ""));
  }

  std::variant<request, int> read(int count, char** arguments) {
    try {
      refuse_empty_values(app_, {arguments, static_cast<std::size_t>(count)});
      app_.parse(count, arguments);
      if (app_.get_subcommands().empty()) {
        std::cerr << app_.help();
        return status_wrong_usage;
      }
      settle_inputs();
      settle_buffers();
      if (!temp_dirs_.empty()) {
        request_.resources.temp_dir = temp_dirs_.front();
        request_.resources.more_temp_dirs.assign(temp_dirs_.begin() + 1, temp_dirs_.end());
      }
      return request_;
    } catch (const CLI::Success& early_end) {
      const int status = app_.exit(early_end);
      if (!std::cout.flush()) {
        std::cerr << "outcore: cannot write standard output\n";
        return status_failed;
      }
      return status;
    } catch (const CLI::ParseError& mistake) {
      const std::vector<CLI::App*> chosen = app_.get_subcommands();
      std::cerr << "outcore: " << mistake.what() << "\nTry 'outcore "
                << (chosen.empty() ? "" : chosen.front()->get_name() + ' ') << "--help'.\n";
      return status_wrong_usage;
    }
  }

 private:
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
    app.add_option("FILE", paths_[0], "CSV, also .gz or .zst; a pipe; or - (the default)")
        ->type_name("");
  }

  void add_sort(CLI::App& app) {
    add_file(app);
    add_list(app, "-k,--key", "KEY", request_.keys, "By default, all columns");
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
    app.add_option("LEFT", paths_[0], "CSV, also .gz or .zst; a pipe; or -")
        ->type_name("")
        ->required();
    app.add_option("RIGHT", paths_[1], "Likewise")->type_name("")->required();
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

  void add_run(CLI::App& app) {
    app.footer(std::string(run_help) + statement_help);
    app.add_option("SCRIPT", request_.script, "By default, standard input or a prompt")
        ->type_name("");
    add_value(app, "--db", "FILE", "Keeps the tables; by default, they are temporary",
              [this](const std::string& text) { request_.database = text; });
    app.add_option("--dir", request_.directory, "Where LOAD t and EXPORT t have t.csv")
        ->type_name("DIR");
    add_spreadsheet_flag(app);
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

  void add_spreadsheet_flag(CLI::App& app) {
    app.add_flag("--spreadsheet-safe", request_.spreadsheet_safe, "Keep cells such as =1+1 text");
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
    add_list(app, "--delimiter", "CHAR", delimiters_, "By default, the best of , ; tab |");
    add_list(app, "--encoding", "NAME", encodings_,
             "If not Unicode: windows-1252, cp932 and so on");
    app.add_flag("--no-header", has_no_header_, "The first row is data; columns are 1, 2, ...");
    add_list(app, "--skip", "N", skips_, "Lines above the header; a title is found by itself");
    add_choice<char>(app, "--decimal", request_.values.decimal_mark,
                     {{"point", '.'}, {"comma", ','}}, "If the cells do not show it");
    add_choice<oc::query::date_order>(
        app, "--date-order", request_.values.date_order,
        {{"dmy", day_first}, {"mdy", month_first}, {"ymd", year_first}}, "Likewise");
  }

  void add_writing(CLI::App& app) {
    app.option_defaults()->group("Output");
    app.add_option("-o,--output", request_.output, "By default, standard output; may be an input")
        ->type_name("FILE");
    add_spreadsheet_flag(app);
    app.add_flag("--stats", request_.shows_stats, "Report time, memory and spills");
    app.add_flag("--explain", request_.explains, "Show the plan, and do not run it");
  }

  void add_resources(CLI::App& app) {
    app.option_defaults()->group("Resources");
    add_value(
        app, "--memory", "SIZE", "Such as 256M; by default, a quarter of what is allowed",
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

  /// The value for input `index` of an option that is given once for all inputs, or once for each.
  /// Null if the option was not given.
  const std::string* value_for(std::size_t index, const char* flag,
                               const std::vector<std::string>& values) const {
    if (values.size() > request_.inputs.size()) {
      throw CLI::ValidationError(flag, "give it once, or once for each input");
    }
    return values.empty() ? nullptr : &values[std::min(index, values.size() - 1)];
  }

  void settle_inputs() {
    request_.inputs.resize(request_.command == command::join ? 2 : 1);
    for (std::size_t index = 0; index < request_.inputs.size(); ++index) {
      input& each = request_.inputs[index];
      each.path = request_.command == command::run ? "" : paths_[index];
      each.options.has_header = !has_no_header_;
      if (const std::string* text = value_for(index, "--delimiter", delimiters_)) {
        each.options.delimiter = to_delimiter(*text);
      }
      if (const std::string* text = value_for(index, "--skip", skips_)) {
        each.options.skip_lines = to_count("--skip", *text);
      }
      if (const std::string* text = value_for(index, "--encoding", encodings_)) {
        each.encoding = *text;
        each.shares_encoding = encodings_.size() < request_.inputs.size() || each.path.empty();
      }
    }

    if (paths_[0] == "-" && paths_[1] == "-") {
      throw CLI::ValidationError("only one of the inputs can be standard input");
    }
    if (request_.command == command::group && request_.keys.empty() &&
        request_.aggregates.empty()) {
      throw CLI::RequiredError("--by or --agg");
    }
  }

  void settle_buffers() {
    if (request_.buffers) {
      std::size_t& page = request_.resources.page_size;
      page = page == 0 ? 8192 : page;
      const std::size_t least = std::max<std::size_t>(8, (oc::minimum_memory + page - 1) / page);
      if (*request_.buffers < least || *request_.buffers > std::size_t{1} << 40U) {
        throw CLI::ValidationError("--buffers", "with pages of this size, give from " +
                                                    std::to_string(least) + " to 2^40");
      }
      request_.resources.memory = *request_.buffers * page;
    }
  }

  CLI::App app_{"Sorts, joins and groups CSV files that are larger than memory.", "outcore"};
  request request_;
  std::array<std::string, 2> paths_{"-", ""};
  std::vector<std::string> delimiters_;
  std::vector<std::string> encodings_;
  std::vector<std::string> skips_;
  std::vector<std::string> temp_dirs_;
  bool has_no_header_ = false;
};

}  // namespace

std::variant<request, int> parse_arguments(int count, char** arguments) {
  return argument_reader().read(count, arguments);
}

}  // namespace cli
