// The text of a file in pieces of any size.
#pragma once

#include <cstddef>
#include <memory>
#include <outcore/io/text_input.hpp>
#include <span>
#include <string_view>
#include <utility>

namespace outcore::detail {

class text_feed {
 public:
  /// The feed gives `first`, and then the text of `input`. It keeps a reference to `first`, which
  /// may be empty. `input` may be null.
  text_feed(std::string_view first, std::unique_ptr<text_input> input) noexcept
      : unread_(first), input_(std::move(input)) {}

  /// Up to `most` bytes, which last until the next call; none at the end.
  std::string_view take(std::size_t most) {
    if (unread_.empty() && input_) {
      unread_ = as_text_view(input_->next());
    }
    if (unread_.empty()) {
      input_.reset();
    }
    const std::string_view taken = unread_.substr(0, most);
    unread_.remove_prefix(taken.size());
    return taken;
  }

  /// Fills `buffer`, unless the text ends first. Returns the number of bytes.
  std::size_t read(std::span<char> buffer) {
    std::size_t size = 0;
    for (std::size_t count = 1; count > 0 && size < buffer.size(); size += count) {
      count = take_first(buffer.size() - size).copy(buffer.data() + size, buffer.size());
    }
    return size;
  }

  /// Puts `text` before all that is unread. The feed refers to `text`.
  void put_back(std::string_view text) noexcept { put_back_ = text; }

  /// Whether `skip` may be used from now on, instead of `read`.
  [[nodiscard]] bool can_skip() {
    return put_back_.empty() && input_ && input_->can_skip() && (take(0), input_ != nullptr);
  }

  /// Skips up to `most` bytes, and returns where they are in the file. The range is empty at the
  /// end.
  file_range skip(std::size_t most) {
    return input_->skip(most, std::exchange(unread_, {}).size());
  }

 private:
  std::string_view take_first(std::size_t most) {
    const std::string_view taken = put_back_.substr(0, most);
    put_back_.remove_prefix(taken.size());
    return taken.empty() ? take(most) : taken;
  }

  std::string_view put_back_;
  std::string_view unread_;
  std::unique_ptr<text_input> input_;
};

}  // namespace outcore::detail
