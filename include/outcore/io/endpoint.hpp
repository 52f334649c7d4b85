// Where an input comes from and where an output goes: a path, or a C++ stream.
#pragma once

#include <concepts>
#include <cstdint>
#include <filesystem>
#include <iosfwd>
#include <memory>
#include <optional>
#include <outcore/context/context.hpp>
#include <outcore/core/linkage.hpp>
#include <outcore/core/ownership.hpp>
#include <string>
#include <utility>

namespace outcore {

/// What a reader reads: a path (a file, a pipe or `standard_input`), or a `std::istream`, which
/// must outlive the reader.
class input_endpoint {
 public:
  template <std::convertible_to<std::filesystem::path> Path>
  input_endpoint(Path path) : path_(std::move(path)) {}  // NOLINT(google-explicit-constructor)

  input_endpoint(std::istream& stream) : stream_(&stream) {}  // NOLINT(google-explicit-constructor)

  // The rest is for the library's own use.

  /// Empty for a C++ stream.
  [[nodiscard]] const std::filesystem::path& path() const noexcept { return path_; }

  [[nodiscard]] std::unique_ptr<file> open(context& ctx) const;

  /// The size of the input if it can be read more than once, and otherwise empty.
  [[nodiscard]] std::optional<std::uint64_t> size(context& ctx) const;

 private:
  std::filesystem::path path_;
  std::istream* stream_ = nullptr;
};

/// What a writer writes: a path (a file, a pipe, a device or `standard_output`), or a
/// `std::ostream`.
class output_endpoint {
 public:
  template <std::convertible_to<std::filesystem::path> Path>
  output_endpoint(Path path) : path_(std::move(path)) {}  // NOLINT(google-explicit-constructor)

  // NOLINTNEXTLINE(google-explicit-constructor)
  output_endpoint(std::ostream& stream) : stream_(&stream) {}

  // The rest is for the library's own use.

  /// Empty for a C++ stream.
  [[nodiscard]] const std::filesystem::path& path() const noexcept { return path_; }

  /// Creates the output. The caller must `commit()` the file when it is complete.
  [[nodiscard]] std::unique_ptr<file> create(context& ctx) const;

 private:
  std::filesystem::path path_;
  std::ostream* stream_ = nullptr;
};

}  // namespace outcore

#if OUTCORE_HAS_BODIES
#include <outcore/io/endpoint.ipp>
#endif
