// What the command line asks for, as plain data.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/query.hpp>
#include <string>
#include <variant>
#include <vector>

namespace cli {

enum class command : std::uint8_t { sort, join, group, distinct, run };

struct input {
  std::string path = "-";  // Empty if these settings apply to every file that a script loads.
  std::string encoding{};
  // One --encoding was given for several files, so it may be meant for another file.
  bool shares_encoding = false;
  outcore::csv::read_options options{};
};

struct request {
  cli::command command = command::sort;
  std::vector<input> inputs;
  std::string output = "-";

  std::vector<std::string> keys;  // The values of -k, --by or --on.
  std::vector<std::string> aggregates;
  std::vector<std::string> having;
  std::vector<std::string> where;
  std::vector<std::string> select;
  std::optional<std::uint64_t> limit;
  outcore::join_kind kind = outcore::join_kind::inner;
  std::optional<outcore::join_algorithm> algorithm;
  std::optional<std::string> as_of;

  std::string script = "-";
  std::optional<std::string> database;
  std::string directory;
  std::optional<std::size_t> buffers;

  outcore::context_options resources;
  outcore::query::run_options values;
  bool spreadsheet_safe = false;
  bool shows_stats = false;
  bool explains = false;
};

inline constexpr int status_failed = 1;
inline constexpr int status_wrong_usage = 2;

/// Returns the request, or an exit status if it has already printed help or an error message.
std::variant<request, int> parse_arguments(int count, char** arguments);

}  // namespace cli
