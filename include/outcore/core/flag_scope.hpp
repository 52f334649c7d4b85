// Sets a flag for the length of a scope.
#pragma once

#include <utility>

namespace outcore::detail {

/// Scopes on one flag may nest: each restores the value that it found.
class flag_scope {
 public:
  explicit flag_scope(bool& flag) noexcept : flag_(&flag), before_(std::exchange(flag, true)) {}
  flag_scope(const flag_scope&) = delete;
  flag_scope& operator=(const flag_scope&) = delete;
  ~flag_scope() { *flag_ = before_; }

 private:
  bool* flag_;
  bool before_;
};

}  // namespace outcore::detail
