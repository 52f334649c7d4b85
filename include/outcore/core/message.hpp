// Puts a message together from texts and numbers.
//
// In a chain of `+`, each operator gives the compiler a temporary string, a destructor call and
// exception cleanup code to optimise. A list of parts compiles faster, because it is only data that
// one function joins. The CSV and query headers may use `+`, because a program includes them only
// if it needs them.
#pragma once

#include <concepts>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>

namespace outcore::detail {

/// A text or a number in a message. The text is not copied, so it must outlive the part.
class message_part {
 public:
  // NOLINTBEGIN(google-explicit-constructor)
  message_part(const char* text) noexcept : text_(text) {}
  message_part(std::string_view text) noexcept : text_(text) {}
  message_part(const std::string& text) noexcept : text_(text) {}

  template <std::unsigned_integral Number>
  message_part(Number number) noexcept : number_(number), is_number_(true) {}
  // NOLINTEND(google-explicit-constructor)

  void append_to(std::string& text) const {
    if (is_number_) {
      text += std::to_string(number_);
    } else {
      text += text_;
    }
  }

 private:
  std::string_view text_;
  std::uint64_t number_ = 0;
  bool is_number_ = false;
};

[[gnu::cold, gnu::noinline]] inline std::string message(std::initializer_list<message_part> parts) {
  std::string text;
  for (const message_part& part : parts) {
    part.append_to(text);
  }
  return text;
}

}  // namespace outcore::detail
