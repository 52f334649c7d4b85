// Reads lines from a terminal, with editing, a history and completion, through libedit.
#pragma once

#include <histedit.h>
#include <langinfo.h>
#include <unistd.h>

#include <algorithm>
#include <clocale>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <iostream>
#include <memory>
#include <new>
#include <optional>
#include <outcore/csv.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "keyboard.hpp"

namespace cli {

/// Construct the prompt before any other thread runs, because it reads the environment and sets the
/// locale.
// NOLINTBEGIN(concurrency-mt-unsafe)
class prompt {
 public:
  /// Given the line up to the cursor, it returns the words that could stand at the cursor, and the
  /// number of bytes of them that have been typed.
  using completer =
      std::function<std::pair<std::vector<std::string>, std::size_t>(std::string_view)>;

  /// The history is kept in ~/.outcore_history, if that can be written. The tab key calls
  /// `complete`.
  explicit prompt(completer complete = {}) : complete_(std::move(complete)) {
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
    el_set(editor_.get(), EL_PROMPT, +[](EditLine* editor) { return owner_of(editor).label_; });
    el_set(editor_.get(), EL_CLIENTDATA, this);
    el_set(
        editor_.get(), EL_ADDFN, "complete", "Complete a word",
        +[](EditLine* editor, int /*key*/) { return owner_of(editor).complete(); });
    el_set(editor_.get(), EL_BIND, "^R", "em-inc-search-prev", nullptr);
    el_set(editor_.get(), EL_BIND, "\\e[3~", "ed-delete-next-char", nullptr);
    el_set(editor_.get(), EL_BIND, "^I", complete_ ? "complete" : "ed-insert", nullptr);
    el_source(editor_.get(), nullptr);
  }

  prompt(const prompt&) = delete;
  prompt& operator=(const prompt&) = delete;
  ~prompt() = default;

  /// Returns the next line, or no value at the end of the input. A signal, such as Ctrl-C, gives a
  /// blank line.
  std::optional<std::string> next_line(const char* label = "outcore> ") {
    label_ = label;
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
  static prompt& owner_of(EditLine* editor) noexcept {
    void* owner = nullptr;
    el_get(editor, EL_CLIENTDATA, &owner);
    return *static_cast<prompt*>(owner);
  }

  /// Inserts the common prefix of all possible words. If that would add nothing, lists the words.
  unsigned char complete() noexcept try {
    const LineInfo& line = *el_line(editor_.get());
    const auto [words, typed] = complete_({line.buffer, line.cursor});
    if (words.empty()) {
      return CC_REFRESH_BEEP;
    }
    std::string_view common = words.front();
    std::string all;
    for (const std::string& word : words) {
      common = {common.begin(), std::ranges::mismatch(common, word).in1};
      all.append(all.empty() ? "\n" : "  ").append(word);
    }
    common = common.substr(0, outcore::detail::valid_utf8_size(common));
    if (common.size() <= typed && words.size() > 1) {
      std::cerr << outcore::detail::shortened(all, 2000) << '\n';
      return CC_REDISPLAY;
    }
    el_insertstr(editor_.get(), std::string(common.substr(typed)).c_str());
    return CC_REFRESH;
  } catch (const std::exception&) {
    return CC_REFRESH_BEEP;
  }

  completer complete_;
  const char* label_ = "";
  std::unique_ptr<History, decltype(&history_end)> history_{nullptr, history_end};
  std::unique_ptr<EditLine, decltype(&el_end)> editor_{nullptr, el_end};
  HistEvent event_{};
  std::string history_path_;
};
// NOLINTEND(concurrency-mt-unsafe)

}  // namespace cli
