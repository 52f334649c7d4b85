// The bodies of endpoint.hpp, which includes this file.
#pragma once

#include <outcore/system/iostream_file.hpp>

namespace outcore {

OUTCORE_INLINE std::unique_ptr<file> input_endpoint::open(context& ctx) const {
  if (stream_ != nullptr) {
    return detail::make_unique_as<file, detail::iostream_file>(*stream_);
  }
  return ctx.files().open_input(path_, ctx.file_options());
}

OUTCORE_INLINE std::optional<std::uint64_t> input_endpoint::size(context& ctx) const {
  return stream_ != nullptr ? std::nullopt : ctx.files().size_of(path_);
}

OUTCORE_INLINE std::unique_ptr<file> output_endpoint::create(context& ctx) const {
  if (stream_ != nullptr) {
    return detail::make_unique_as<file, detail::iostream_file>(*stream_);
  }
  return ctx.files().create_output(path_, ctx.file_options());
}

}  // namespace outcore
