// Reads lines from a terminal, with editing and a history, through libedit.
#pragma once

#include <histedit.h>
#include <langinfo.h>
#include <unistd.h>

#include <clocale>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <new>
#include <optional>
#include <string>

#include "keyboard.hpp"

namespace cli {

/// Construct the prompt before any other thread runs, because it reads the environment and sets the
/// locale.
// NOLINTBEGIN(concurrency-mt-unsafe)
class prompt {
 public:
  /// The history is kept in ~/.outcore_history, if that can be written.
  prompt() {
    if (std::setlocale(LC_CTYPE, "") == nullptr || ::nl_langinfo(CODESET) != std::string("UTF-8")) {
      static_cast<void>(std::setlocale(LC_CTYPE, "C.UTF-8"));
    }
    editor_.reset(
        el_init("outcore", stdin, ::isatty(STDOUT_FILENO) != 0 ? stdout : stderr, stderr));
    history_.reset(history_init());
    if (!editor_ || !history_) {
      throw std::bad_alloc();
    }

    constexpr int remembered_lines = 1000;
    history(history_.get(), &event_, H_SETSIZE, remembered_lines);
    history(history_.get(), &event_, H_SETUNIQUE, 1);
    if (const char* const home = std::getenv("HOME")) {
      history_path_ = std::string(home) + "/.outcore_history";
      history(history_.get(), &event_, H_LOAD, history_path_.c_str());
    }

    el_set(editor_.get(), EL_EDITOR, "emacs");
    keyboard::attach(editor_.get());
    el_set(editor_.get(), EL_HIST, history, history_.get());
    el_set(editor_.get(), EL_PROMPT, +[](EditLine* /*editor*/) { return "outcore> "; });
    el_set(editor_.get(), EL_BIND, "^R", "em-inc-search-prev", nullptr);
    el_set(editor_.get(), EL_BIND, "\\e[3~", "ed-delete-next-char", nullptr);
    el_set(editor_.get(), EL_BIND, "^I", "ed-insert", nullptr);
    el_source(editor_.get(), nullptr);
  }

  /// Returns the next line, or no value at the end of the input. A signal, such as Ctrl-C, gives a
  /// blank line.
  std::optional<std::string> next_line() {
    int count = 0;
    const char* const typed = el_gets(editor_.get(), &count);
    if (typed == nullptr) {
      const bool is_interrupted = interruption::token::stop_requested();
      static_cast<void>(std::fputs("\n", stderr));
      return is_interrupted ? std::optional("") : std::nullopt;
    }

    std::string line = typed;
    line.erase(line.find_last_not_of(" \t\r\n") + 1);
    if (!line.empty()) {
      history(history_.get(), &event_, H_ENTER, line.c_str());
      history(history_.get(), &event_, H_SAVE, history_path_.c_str());
    }
    return line;
  }

 private:
  std::unique_ptr<History, decltype(&history_end)> history_{nullptr, history_end};
  std::unique_ptr<EditLine, decltype(&el_end)> editor_{nullptr, el_end};
  HistEvent event_{};
  std::string history_path_;
};
// NOLINTEND(concurrency-mt-unsafe)

}  // namespace cli
