// Gives a new file the permissions of the file that it replaces, and never wider ones.
//
// Copying the mode alone is not enough. In a file with an access control list (ACL), the group bits
// of the mode are the most that any entry may grant. On a file without that ACL, the same bits
// would give access to the whole group. Also, a new file inherits the default ACL of its directory,
// which the old file may never have had.
#pragma once

#include <sys/stat.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/xattr.h>
#endif

#include <cerrno>
#include <cstddef>
#include <filesystem>
#include <outcore/system/descriptor.hpp>
#include <string>

namespace outcore::detail {

/// Gives `file` the ACL of `original`, or no ACL if `original` has none. An ACL has an entry for
/// the file's group, so it is copied only if the new file `has_same_group`. Returns whether the two
/// files now have the same ACL.
inline bool copy_acl([[maybe_unused]] const descriptor& file,
                     [[maybe_unused]] const std::filesystem::path& original,
                     [[maybe_unused]] bool has_same_group) {
#ifdef __linux__
  constexpr std::size_t largest_attribute = 65'536;
  const auto is_absent = [] { return errno == ENODATA || errno == ENOTSUP; };
  constexpr const char* attribute = "system.posix_acl_access";

  std::string acl(largest_attribute, '\0');
  const ssize_t size = ::getxattr(original.c_str(), attribute, acl.data(), acl.size());
  if (size < 0) {
    return is_absent() && (::fremovexattr(file.number(), attribute) == 0 || is_absent());
  }
  return has_same_group &&
         ::fsetxattr(file.number(), attribute, acl.data(), static_cast<std::size_t>(size), 0) == 0;
#else
  return true;
#endif
}

/// Gives `file` the owner, group and permissions of `original`, which `status` describes. `file`
/// must have been created with access for its owner alone. Where this user or this file system
/// cannot copy something, the permissions become narrower.
inline void copy_permissions(const descriptor& file, const std::filesystem::path& original,
                             const struct stat& status) {
  const bool has_same_group = ::fchown(file.number(), status.st_uid, status.st_gid) == 0 ||
                              ::fchown(file.number(), static_cast<uid_t>(-1), status.st_gid) == 0;

  mode_t mode = status.st_mode & (S_IRWXU | S_IRWXG | S_IRWXO);
  if (!copy_acl(file, original, has_same_group)) {
    mode &= S_IRWXU;
  } else if (!has_same_group) {
    // The members of the old group now count as others, who must not get more than they had.
    mode &= S_IRWXU | ((mode & S_IRWXG) >> 3U);
  }
  ::fchmod(file.number(), mode);
}

}  // namespace outcore::detail
