// A progress bar on standard output, one line for each stage.
#pragma once

#include <unistd.h>

#include <cstdint>
#include <functional>
#include <iomanip>
#include <iostream>
#include <string>
#include <string_view>

/// Is told a stage, how much of it is done, and its total.
using progress_function = std::function<void(std::string_view, std::uint64_t, std::uint64_t)>;

/// On a terminal the bar moves. In a file or a pipe, each stage is written once, when it is over.
class progress_bar {
 public:
  progress_bar() = default;
  progress_bar(const progress_bar&) = delete;
  progress_bar& operator=(const progress_bar&) = delete;
  ~progress_bar() { finish(); }

  void show(std::string_view label, std::uint64_t done, std::uint64_t total) {
    const std::uint64_t percent = total == 0 ? 0 : 100 * done / total;
    if (label != label_) {
      finish();
      label_ = label;
    } else if (percent == percent_) {
      return;
    }
    percent_ = percent;
    if (on_terminal_) {
      draw();
      std::cout << '\r' << std::flush;
    }
  }

  /// Ends the current line.
  void finish() {
    if (!label_.empty()) {
      draw();
      std::cout << '\n' << std::flush;
      label_.clear();
    }
  }

 private:
  void draw() const {
    constexpr std::size_t width = 40;
    const std::size_t filled = width * percent_ / 100;
    std::cout << "  " << std::left << std::setw(13) << label_ << '[' << std::string(filled, '#')
              << std::string(width - filled, ' ') << "] " << std::right << std::setw(3) << percent_
              << '%';
  }

  bool on_terminal_ = ::isatty(STDOUT_FILENO) != 0;
  std::string label_;
  std::uint64_t percent_ = 0;
};
