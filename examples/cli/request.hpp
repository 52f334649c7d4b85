// What the command line asks for, as plain data.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <outcore/query.hpp>
#include <string>
#include <variant>
#include <vector>

namespace cli {

enum class command : std::uint8_t {
  sort,
  join,
  group,
  distinct,
  select,
  shuffle,
  describe,
  sql,
  run
};

enum class file_format : std::uint8_t { csv, parquet, json_lines };

/// One table: a side of a join, or else all files of the job.
struct input {
  std::vector<std::filesystem::path>
      paths{};  // Empty if the settings apply to every file that a script loads.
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
  std::vector<std::string> per;
  std::uint64_t seed = 0;
  bool checks = false;
  bool merges = false;
  bool takes_lines = false;

  std::optional<std::string> query;
  std::string script = "-";
  std::optional<std::string> database;
  std::string directory;
  std::optional<std::size_t> buffers;

  outcore::context_options resources;
  outcore::query::run_options values;
  std::optional<file_format> output_format;
  std::optional<outcore::parquet::codec> parquet_compression;
  std::optional<char> output_delimiter;
  bool spreadsheet_safe = false;
  bool shows_stats = false;
  bool explains = false;
};

inline constexpr int status_failed = 1;
inline constexpr int status_wrong_usage = 2;

/// Returns the request, or an exit status if it has already printed help or an error message.
std::variant<request, int> parse_arguments(int count, char** arguments);

}  // namespace cli
