// Loaded with LD_PRELOAD, it stands between a program and the system's calls on files.
//
//     FAIL_CALL=N   the Nth call fails with EIO, counting from 1
//     KILL_CALL=N   the process gets SIGKILL in its place
//     FAULT_LOG     a file that is created when that call is reached
//     OLD_FILES=1   there is no O_TMPFILE, no O_DIRECT, no hole punching and no hard link
//     FULL_AT_CLOSE=1   closing a file that was opened for writing fails, as it may on NFS
#undef _FORTIFY_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>

// NOLINTBEGIN(concurrency-mt-unsafe, *-vararg, *-variadic-*, cert-dcl50-cpp, *-parameter-name,
// *-valist.*)
namespace {

long setting(const char* name) {
  const char* const value = std::getenv(name);
  return value == nullptr ? 0 : std::strtol(value, nullptr, 10);
}

template <class Function>
Function* real(const char* name) {
  return reinterpret_cast<Function*>(::dlsym(RTLD_NEXT, name));
}

int refuse(int cause) {
  errno = cause;
  return -1;
}

bool is_chosen() {
  static std::atomic<long> calls{0};
  const long number = ++calls;
  if (number != setting("FAIL_CALL") && number != setting("KILL_CALL")) {
    return false;
  }
  if (const char* const log = std::getenv("FAULT_LOG")) {
    ::close(::creat(log, S_IRUSR | S_IWUSR));
  }
  return number == setting("FAIL_CALL") || std::raise(SIGKILL) != 0;
}

bool is_old() {
  return setting("OLD_FILES") != 0;
}

}  // namespace

extern "C" {

int openat(int folder, const char* path, int flags, ...) {
  std::va_list rest;
  va_start(rest, flags);
  const bool is_nameless = (flags & O_TMPFILE) == O_TMPFILE;
  const mode_t mode = is_nameless || (flags & O_CREAT) != 0 ? va_arg(rest, mode_t) : 0;
  va_end(rest);

  if (is_nameless && is_old()) {
    return refuse(EOPNOTSUPP);
  }
  return is_chosen() ? refuse(EIO)
                     : real<int(int, const char*, int, ...)>("openat")(folder, path, flags, mode);
}

int fcntl(int file, int command, ...) {
  std::va_list rest;
  va_start(rest, command);
  const long argument = va_arg(rest, long);
  va_end(rest);

  if (command == F_SETFL && (argument & O_DIRECT) != 0 && is_old()) {
    return refuse(EINVAL);
  }
  return real<int(int, int, ...)>("fcntl")(file, command, argument);
}

int fallocate(int file, int mode, off_t offset, off_t size) {
  return is_old() ? refuse(EOPNOTSUPP)
                  : real<int(int, int, off_t, off_t)>("fallocate")(file, mode, offset, size);
}

ssize_t pread(int file, void* buffer, size_t size, off_t offset) {
  return is_chosen()
             ? refuse(EIO)
             : real<ssize_t(int, void*, size_t, off_t)>("pread")(file, buffer, size, offset);
}

ssize_t pwrite(int file, const void* bytes, size_t size, off_t offset) {
  using call = ssize_t(int, const void*, size_t, off_t);
  return is_chosen() ? refuse(EIO) : real<call>("pwrite")(file, bytes, size, offset);
}

int fsync(int file) {
  return is_chosen() ? refuse(EIO) : real<int(int)>("fsync")(file);
}

int close(int file) {
  const bool is_written = (::fcntl(file, F_GETFL, 0L) & O_ACCMODE) == O_WRONLY;
  const int result = real<int(int)>("close")(file);
  return is_written && setting("FULL_AT_CLOSE") != 0 ? refuse(EDQUOT) : result;
}

int linkat(int from_folder, const char* from, int to_folder, const char* to, int flags) noexcept {
  using call = int(int, const char*, int, const char*, int);
  if (is_old()) {
    return refuse(EPERM);
  }
  return is_chosen() ? refuse(EIO) : real<call>("linkat")(from_folder, from, to_folder, to, flags);
}

int renameat(int from_folder, const char* from, int to_folder, const char* to) noexcept {
  using call = int(int, const char*, int, const char*);
  return is_chosen() ? refuse(EIO) : real<call>("renameat")(from_folder, from, to_folder, to);
}
}
// NOLINTEND(concurrency-mt-unsafe, *-vararg, *-variadic-*, cert-dcl50-cpp, *-parameter-name,
// *-valist.*)
