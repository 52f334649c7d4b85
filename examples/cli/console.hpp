// Writes to standard error: messages, and on a terminal a progress bar, which is erased before each
// message.
#pragma once

#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <iostream>
#include <outcore/csv.hpp>
#include <string>
#include <string_view>

#include "../progress_bar.hpp"

namespace cli {

class console {
 public:
  /// If the rows go to standard output and that is not a regular file, they may reach the screen,
  /// perhaps through another program. The bar is then turned off once writing starts.
  explicit console(bool writes_standard_output) {
    struct stat status{};
    shares_screen_ = writes_standard_output &&
                     (::fstat(STDOUT_FILENO, &status) != 0 || !S_ISREG(status.st_mode));
    start_job();
  }

  console(const console&) = delete;
  console& operator=(const console&) = delete;
  ~console() { erase(); }

  void say(std::string_view message) {
    erase();
    std::cerr << "outcore: " + std::string(message) + '\n';
  }

  /// Updates the bar. Phases overlap, so a phase with a known total is preferred. The other phases
  /// are shown only if no such phase has reported recently.
  void show(const outcore::progress& state) {
    if (state.phase == outcore::phase::writing && shares_screen_) {
      erase();
      has_bar_ = false;
    }
    if (!has_bar_ || state.phase == outcore::phase::forming_runs) {
      return;
    }

    const clock::time_point now = clock::now();
    last_total_ = state.total ? now : last_total_;
    phase_start& start = starts_[static_cast<std::size_t>(state.phase)];
    if (start.total != state.total || state.done < start.latest) {
      start = {now, state.done, state.total};
    }
    start.latest = state.done;
    if (now >= next_frame_ && (state.total || now > last_total_ + delay)) {
      next_frame_ = now + frame;
      draw(state.total ? bar_text(to_string(state.phase), percent_of(state.done, *state.total)) +
                             time_left(start, now)
                       : "  " + std::string(to_string(state.phase)) + ' ' +
                             std::to_string(state.done >> 20U) + " MiB");
    }
  }

  void erase() { draw(""); }

  /// Resets the bar for a new job. Called for each statement of a script.
  void start_job() {
    has_bar_ = ::isatty(STDERR_FILENO) != 0;
    next_frame_ = clock::now() + delay;
  }

 private:
  using clock = std::chrono::steady_clock;

  /// The bar appears only after this delay, so a short job shows none.
  static constexpr std::chrono::milliseconds delay{300};
  static constexpr std::chrono::milliseconds frame{100};

  /// When a phase began, or began again on another file.
  struct phase_start {
    clock::time_point time{};
    std::uint64_t done = 0;
    std::optional<std::uint64_t> total{};
    std::uint64_t latest = 0;
  };

  /// The time that the rest of a phase takes at its speed so far. Empty until that speed means
  /// something.
  static std::string time_left(const phase_start& start, clock::time_point now) {
    if (now - start.time < frame || start.latest <= start.done || start.latest > *start.total) {
      return "";
    }
    const double share = static_cast<double>(*start.total - start.latest) /
                         static_cast<double>(start.latest - start.done);
    const auto seconds = static_cast<std::uint64_t>(
        std::min(1e9, 1 + (share * std::chrono::duration<double>(now - start.time).count())));
    const auto two_digits = [](std::uint64_t number) {
      return ':' + std::to_string(100 + number).substr(1);
    };
    const std::string minutes =
        seconds < 3600 ? std::to_string(seconds / 60)
                       : std::to_string(seconds / 3600) + two_digits(seconds / 60 % 60);
    return "  " + minutes + two_digits(seconds % 60) + " left";
  }

  void draw(const std::string& line) {
    if (drawn_ > 0 || !line.empty()) {
      std::cerr << '\r' + line + std::string(drawn_ - std::min(drawn_, line.size()), ' ') + '\r';
    }
    drawn_ = line.size();
  }

  bool has_bar_ = false;
  bool shares_screen_ = false;
  clock::time_point next_frame_;
  clock::time_point last_total_;
  std::array<phase_start, static_cast<std::size_t>(outcore::phase::writing) + 1> starts_{};
  std::size_t drawn_ = 0;
};

}  // namespace cli
