// The limits that Linux's control groups put on this process, as a container or systemd sets them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <fstream>
#include <outcore/core/message.hpp>
#include <outcore/core/units.hpp>
#include <string>
#include <utility>

namespace outcore::detail {

/// Each limit is the lowest that cgroup version 1 or 2 sets, or `unlimited` if there is none.
class control_groups {
 public:
  /// `root` is a prefix for the paths /proc and /sys.
  explicit control_groups(std::string root = "") : root_(std::move(root)) {}

  [[nodiscard]] std::size_t memory() const {
    return std::min({tightest("", "memory.max"), tightest("", "memory.high"),
                     tightest("memory", "memory.limit_in_bytes")});
  }

  [[nodiscard]] std::size_t cores() const {
    return std::min(tightest("", "cpu.max"),
                    tightest("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"));
  }

 private:
  /// The path of this process's group under `controller`. Pass "" for cgroup version 2, which has a
  /// single tree with no controller name.
  [[nodiscard, gnu::cold, gnu::noinline]] std::string group_in(const char* controller) const {
    std::ifstream membership(message({root_, "/proc/self/cgroup"}));
    for (std::string line; std::getline(membership, line);) {  // number:controllers:path
      const std::size_t first = line.find(':') + 1;
      const std::size_t second = line.find(':', first);
      const std::string listed = message({",", line.substr(first, second - first), ","});
      if (listed.find(message({",", controller, ","})) != std::string::npos) {
        return line.substr(second + 1);
      }
    }
    return "";
  }

  /// The lowest value of `setting` in this process's group and its ancestors. A container sees its
  /// own group as the top of the tree.
  [[nodiscard, gnu::cold, gnu::noinline]] std::size_t tightest(
      const char* controller, const char* setting, const char* divisor = nullptr) const {
    std::size_t least = unlimited;
    for (std::string group = message({group_in(controller), "/"});
         group.find('/') != std::string::npos;) {
      group.resize(group.rfind('/'));
      const std::string folder = message({root_, "/sys/fs/cgroup/", controller, group, "/"});
      least = std::min(least, read_limit(folder, setting, divisor));
    }
    return least;
  }

  /// Reads the file `setting`, which holds "max", -1 or an amount. A CPU quota is divided by its
  /// period, which either follows it in the same file or is in the file `divisor`.
  static std::size_t read_limit(const std::string& folder, const char* setting,
                                const char* divisor) {
    std::ifstream values(message({folder, setting}));
    std::int64_t amount = 0;
    if (!(values >> amount) || amount <= 0) {
      return unlimited;
    }
    if (divisor != nullptr) {
      values.close();
      values.open(message({folder, divisor}));
    }
    std::size_t period = 0;
    values >> period;
    return divide_up(static_cast<std::size_t>(amount), std::max<std::size_t>(period, 1));
  }

  std::string root_;
};

}  // namespace outcore::detail
