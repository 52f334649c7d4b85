// What to tell the user about an exception or a warning, and the exit status that goes with it.
#pragma once

#include <algorithm>
#include <new>
#include <outcore/query.hpp>
#include <string>

#include "request.hpp"

namespace cli {

/// The option that settles what a file has left unclear.
inline const char* advice_for(outcore::csv::setting needed) {
  using enum outcore::csv::setting;
  switch (needed) {
    case encoding:
      return "name the right one with --encoding (Western Windows files need --encoding "
             "windows-1252)";
    case delimiter:
      return "choose one with --delimiter";
    case layout:
      return "if the row is right, set --delimiter, --quote or --escape, or --skip or --comment "
             "for lines that are not rows";
    case decimal_mark:
      return "say which with --decimal point or --decimal comma";
    case date_order:
      return "say which with --date-order dmy or --date-order mdy";
    case quote:
      return "say how the file quotes with --quote none, --quote CHAR or --escape backslash";
    case comment:
      return "--comment '#' leaves such lines out";
    case header:
      return "give --no-header if the file has no header, or --skip 0 if this is right";
    case header_rows:
      return "give --header-rows 2 to leave it out, --skip 1 if it has the names, or --skip 0 if "
             "it is data";
    case aligned:
      return "give --delimiter spaces if they are, or --delimiter , if not";
    case null_markers:
      return "if such a cell means that the value is missing, name it with --null";
    case filter:
      return "--where can leave it out";
    case first_year:
      return "say where they start, as with --first-year 1930";
    case output_delimiter:
      return "give --output-delimiter, which also allows quotes";
  }
  return "";
}

inline std::string describe(const outcore::csv::warning& said) {
  const bool is_title = said.setting == outcore::csv::setting::layout;
  return "warning: " + said.message + (said.setting ? "; " : "") +
         (is_title ? "--skip N says how many lines to skip"
                   : (said.setting ? advice_for(*said.setting) : ""));
}

/// Whether a warning about a row is moot, because a --where names that row's label in quotes.
inline bool is_settled(const outcore::csv::warning& said, const request& asked) {
  const std::size_t end = said.message.rfind('\'');
  if (said.setting != outcore::csv::setting::filter || end == std::string::npos) {
    return false;
  }
  const std::size_t start = said.message.rfind('\'', end - 1);
  return std::ranges::any_of(asked.where, [&](const std::string& condition) {
    return condition.find(said.message.substr(start, end + 1 - start)) != std::string::npos;
  });
}

struct failure {
  int status = status_failed;
  std::string message{};  // Empty if there is nothing to say.
};

/// The exit status and the message for the exception that is being handled.
inline failure current_failure(const request& asked) {
  namespace oc = outcore;
  try {
    throw;
  } catch (const oc::cancelled&) {
    return {};
  } catch (const oc::csv::unclear_input& cause) {
    return {status_failed, std::string(cause.what()) + "; " + advice_for(cause.needed())};
  } catch (const oc::query::unknown_column& mistake) {
    return {status_wrong_usage,
            std::string(mistake.what()) +
                (asked.where.empty() ? "" : "; in --where, text goes in single quotes")};
  } catch (const oc::usage_error& mistake) {
    return {status_wrong_usage, mistake.what()};
  } catch (const oc::budget_error& cause) {
    return {status_failed,
            std::string(cause.what()) + (asked.buffers ? "; raise --buffers" : "; raise --memory")};
  } catch (const oc::io_error& cause) {
    // A closed pipe is not a failure: its reader has read all that it wanted.
    return cause.code() == std::errc::broken_pipe ? failure{0}
                                                  : failure{status_failed, cause.what()};
  } catch (const std::bad_alloc&) {
    return {status_failed, "the system has less memory to give than the budget; lower --memory"};
  } catch (const std::exception& cause) {
    return {status_failed, cause.what()};
  }
}

}  // namespace cli
