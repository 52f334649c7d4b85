// The `file_system` that a context uses unless it is given another.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <outcore/core/linkage.hpp>
#include <outcore/system/file.hpp>
#include <string>
#include <utility>

namespace outcore {
namespace detail {

struct discard_credit;
std::shared_ptr<discard_credit> make_discard_credit();

}  // namespace detail

/// The operating system's files. The paths "-", "/dev/stdin", "/dev/stdout", "/dev/stderr" and
/// "/dev/fd/N", and symbolic links to those paths, stand for the process's own descriptors, which
/// are used from their current position. Derive from this class to wrap the files that it opens.
class posix_file_system : public file_system {
 public:
  std::unique_ptr<file> open_input(const std::filesystem::path& path,
                                   file_options options) override;

  std::unique_ptr<file> create_output(const std::filesystem::path& path,
                                      file_options options) override;

  std::unique_ptr<file> open_locked(const std::filesystem::path& path, bool is_writer,
                                    file_options options) override;

  std::unique_ptr<file> create_temporary(const std::filesystem::path& directory,
                                         file_options options) override;

  std::optional<std::uint64_t> size_of(const std::filesystem::path& path) override;

 private:
  std::shared_ptr<detail::discard_credit> discard_credit_ = detail::make_discard_credit();
};

}  // namespace outcore

#if OUTCORE_HAS_BODIES
#include <outcore/system/posix_file_system.ipp>
#endif
