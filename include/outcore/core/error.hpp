// The exceptions that the library throws.
#pragma once

#include <cstddef>
#include <initializer_list>
#include <outcore/core/message.hpp>
#include <stdexcept>
#include <string>
#include <system_error>

namespace outcore {

/// The base of every exception that the library itself throws. Exceptions from user code (a
/// comparator, a codec, an input range) pass through unchanged.
class error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A file could not be opened, read or written, or the bytes read differ from those written.
class io_error : public error {
 public:
  /// The message reads "cannot <action> <file>: <cause>".
  io_error(const std::string& action, const std::string& file, std::error_code cause)
      : error(detail::message({"cannot ", action, " ", file, ": ", cause.message()})),
        code_(cause) {}

  /// For a failure that the system's error text does not explain.
  explicit io_error(const std::string& message, std::errc cause = std::errc::io_error)
      : error(message), code_(std::make_error_code(cause)) {}

  /// The system's reason, such as `std::errc::no_space_on_device`.
  [[nodiscard]] std::error_code code() const noexcept { return code_; }

 private:
  std::error_code code_;
};

/// The memory budget is too small for `subject`, even after every operator has spilled.
class budget_error : public error {
 public:
  budget_error(const std::string& subject, std::size_t needed, std::size_t budget)
      : error(detail::message({"a memory budget of ", needed, " bytes is needed for ", subject,
                               ", but the budget is ", budget, " bytes"})),
        needed_(needed) {}

  /// A budget, in bytes, with which the step that failed succeeds.
  [[nodiscard]] std::size_t needed() const noexcept { return needed_; }

 private:
  std::size_t needed_;
};

/// Data is not what it was declared to be: a raw file ends inside a record, or a sorted input is
/// out of order.
class format_error : public error {
 public:
  using error::error;
};

/// The program broke a documented rule: an option is invalid, or a pipe is read twice.
class usage_error : public error {
 public:
  using error::error;
};

/// A result is too large for its type, such as a sum of integers.
class overflow_error : public error {
 public:
  using error::error;
};

/// A stop was requested through the context's `stop_token`.
class cancelled : public error {
 public:
  cancelled() : error("the job was cancelled") {}
};

namespace detail {

/// Throws an `Error` from an out-of-line function, which keeps hot callers small enough to inline.
template <class Error, class... Arguments>
[[noreturn, gnu::cold, gnu::noinline]] void fail(const Arguments&... arguments) {
  throw Error(arguments...);
}

template <class Error>
[[noreturn, gnu::cold, gnu::noinline]] void fail(std::initializer_list<message_part> parts) {
  throw Error(message(parts));
}

}  // namespace detail
}  // namespace outcore
