// The error for a mistake in a statement, which says where to put a caret.
#pragma once

#include <cstddef>
#include <outcore/core/error.hpp>
#include <string>

namespace outcore::query {

/// A statement that cannot be read, or names something that is not there. Nothing has been done.
class statement_error : public usage_error {
 public:
  statement_error(const std::string& message, std::size_t offset)
      : usage_error(message), offset_(offset) {}

  /// The offset in the text of the byte at which the mistake was found.
  [[nodiscard]] std::size_t offset() const noexcept { return offset_; }

 private:
  std::size_t offset_;
};

}  // namespace outcore::query
