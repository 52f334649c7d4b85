// Makes a failure permanent, so that an object which lost data can never look merely finished.
#pragma once

#include <exception>
#include <utility>

namespace outcore::detail {

class failure_latch {
 public:
  /// Calls `step`, unless an earlier step threw: then that exception is thrown again.
  template <class Step>
  decltype(auto) run(Step&& step) {
    if (failure_) {
      std::rethrow_exception(failure_);
    }
    try {
      return std::forward<Step>(step)();
    } catch (...) {
      failure_ = std::current_exception();
      throw;
    }
  }

 private:
  std::exception_ptr failure_;
};

}  // namespace outcore::detail
