// Formats a progress bar, and shows one on standard output with a line for each stage.
#pragma once

#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <iostream>
#include <string>
#include <string_view>

inline std::uint64_t percent_of(std::uint64_t done, std::uint64_t total) {
  return total == 0 ? 0 : 100 * std::min(done, total) / total;
}

inline std::string bar_text(std::string_view label, std::uint64_t percent) {
  constexpr std::size_t label_width = 13;
  constexpr std::size_t width = 40;
  std::string text(label);
  text.resize(label_width, ' ');
  const std::size_t filled = width * percent / 100;
  const std::string number = std::to_string(percent);
  return "  " + text + '[' + std::string(filled, '#') + std::string(width - filled, ' ') + ']' +
         std::string(4 - number.size(), ' ') + number + '%';
}

/// A callback that receives the name of a stage, how much of the stage is done, and its total.
using progress_function = std::function<void(std::string_view, std::uint64_t, std::uint64_t)>;

/// On a terminal the bar moves. In a file or a pipe, each stage is written once, when it is over.
class progress_bar {
 public:
  progress_bar() = default;
  progress_bar(const progress_bar&) = delete;
  progress_bar& operator=(const progress_bar&) = delete;
  ~progress_bar() { finish(); }

  void show(std::string_view label, std::uint64_t done, std::uint64_t total) {
    const std::uint64_t percent = percent_of(done, total);
    if (label != label_) {
      finish();
      label_ = label;
    } else if (percent == percent_) {
      return;
    }
    percent_ = percent;
    if (on_terminal_) {
      std::cout << bar_text(label_, percent_) << '\r' << std::flush;
    }
  }

  /// Ends the current line.
  void finish() {
    if (!label_.empty()) {
      std::cout << bar_text(label_, percent_) << '\n' << std::flush;
      label_.clear();
    }
  }

 private:
  bool on_terminal_ = ::isatty(STDOUT_FILENO) != 0;
  std::string label_;
  std::uint64_t percent_ = 0;
};
