// What to tell the user about an exception or a warning, and the exit status that goes with it.
#pragma once

#include <new>
#include <outcore/query.hpp>
#include <string>

#include "request.hpp"

namespace cli {

inline const char* advice_for(outcore::csv::setting needed) {
  switch (needed) {
    case outcore::csv::setting::encoding:
      return "name the right one with --encoding (Western Windows files need --encoding "
             "windows-1252)";
    case outcore::csv::setting::delimiter:
      return "choose one with --delimiter";
    case outcore::csv::setting::layout:
      return "if the row is right, set --delimiter, or --skip for lines above the header";
    case outcore::csv::setting::decimal_mark:
      return "say which with --decimal point or --decimal comma";
    default:
      return "say which with --date-order dmy or --date-order mdy";
  }
}

inline std::string describe(const outcore::csv::warning& said) {
  const bool is_title = said.setting == outcore::csv::setting::layout;
  return "warning: " + said.message + (said.setting ? "; " : "") +
         (is_title ? "--skip 0 keeps it" : (said.setting ? advice_for(*said.setting) : ""));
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
