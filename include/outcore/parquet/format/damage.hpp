// How the Parquet code reports a file that breaks the format.
//
// A decoder knows what is wrong, but not which page of which file it has. So it throws `damage`,
// and a caller that knows the place turns that into a `format_error`.
#pragma once

#include <outcore/core/error.hpp>
#include <string>

namespace outcore::detail::pq {

class damage : public format_error {
 public:
  using format_error::format_error;
};

/// Throws `damage` with `cause` unless the file has passed a check.
[[gnu::always_inline]] inline void require(bool is_sound, const char* cause) {
  if (!is_sound) [[unlikely]] {
    fail<damage>(cause);
  }
}

/// Returns `read()`. The message of any damage gets `place()` in front of it.
template <class Place, class Read>
decltype(auto) with_place(const Place& place, const Read& read) {
  try {
    return read();
  } catch (const damage& cause) {
    fail<format_error>({place(), ": ", cause.what()});
  }
}

}  // namespace outcore::detail::pq
