// The options that say which files a job reads, and how. They are collected as text, because most
// may be given once for each side of a join.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "find_files.hpp"
#include "option_values.hpp"
#include "request.hpp"

namespace cli {

struct input_options {
  std::vector<std::string> paths;
  std::vector<std::string> delimiters;
  std::vector<std::string> encodings;
  std::vector<std::string> skips;
  std::vector<std::string> quotes;
  std::vector<std::string> escapes;
  std::vector<std::string> comments;
  std::vector<std::string> header_rows;
  std::string file_column;
  bool has_no_header = false;

  /// The inputs of a job. Of a join's paths, the last is the right side.
  [[nodiscard]] std::vector<input> inputs_for(command which) const {
    std::vector<input> inputs(which == command::join ? 2 : 1);
    if (which == command::join && paths.size() < 2) {
      throw CLI::RequiredError(paths.empty() ? "LEFT" : "RIGHT");
    }
    if (std::ranges::count(paths, outcore::standard_input) > 1) {
      throw CLI::ValidationError("only one of the inputs can be standard input");
    }
    for (const std::string& path : paths) {
      std::ranges::move(
          find_files(path),
          std::back_inserter((&path == &paths.back() ? inputs.back() : inputs.front()).paths));
    }
    if (paths.empty() && which != command::run && which != command::sql) {
      inputs.front().paths = {outcore::standard_input};
    }
    for (std::size_t side = 0; side < inputs.size(); ++side) {
      settle(inputs[side], side, inputs.size());
    }
    return inputs;
  }

 private:
  void settle(input& table, std::size_t side, std::size_t sides) const {
    const auto value_of = [&](const char* flag, const std::vector<std::string>& values) {
      if (values.size() > sides) {
        throw CLI::ValidationError(flag, "give it once, or once for each input of a join");
      }
      return values.empty() ? nullptr : &values[std::min(side, values.size() - 1)];
    };
    outcore::csv::read_options& options = table.options;
    options.has_header = !has_no_header;
    options.file_column = file_column;
    if (const std::string* text = value_of("--delimiter", delimiters)) {
      options.is_aligned = CLI::detail::to_lower(*text) == "spaces";
      options.delimiter = options.is_aligned ? '\t' : to_delimiter("--delimiter", *text);
    }
    if (const std::string* text = value_of("--skip", skips)) {
      options.skip_lines = to_count("--skip", *text);
    }
    if (const std::string* text = value_of("--quote", quotes)) {
      options.quote = to_quote(*text);
    }
    if (const std::string* text = value_of("--escape", escapes)) {
      options.backslash_escapes = is_backslash(*text);
    }
    if (const std::string* text = value_of("--comment", comments)) {
      options.comment = *text;
    }
    if (const std::string* text = value_of("--header-rows", header_rows)) {
      options.header_rows = to_count("--header-rows", *text);
    }
    if (const std::string* text = value_of("--encoding", encodings)) {
      table.encoding = *text;
      table.shares_encoding = encodings.size() < sides || table.paths.size() != 1;
    }
  }
};

}  // namespace cli
