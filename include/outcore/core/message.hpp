// Puts a message together from texts and numbers.
//
// A chain of `+` leaves a string, its destructor and a landing pad at every link, for the compiler
// to optimise. A list of parts is only data, and one function joins them all. The messages of
// CSV and queries, which a program includes only if it wants them, are free to use `+`.
#pragma once

#include <concepts>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>

namespace outcore::detail {

/// Refers to its text.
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
