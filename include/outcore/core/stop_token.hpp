// What tells a context to stop.
#pragma once

#include <concepts>
#include <functional>
#include <utility>

namespace outcore {

/// A `std::stop_token`, or a type of your own that any thread may ask the same question.
template <class Token>
concept stop_token_like = std::copy_constructible<Token> && requires(const Token& token) {
  { token.stop_requested() } -> std::convertible_to<bool>;
};

/// Holds a copy of any such token. It is not `std::stop_token` itself, which libc++ lacks before
/// version 20, and which a signal handler may not set.
class any_stop_token {
 public:
  /// Never asks for a stop.
  any_stop_token() = default;

  template <class Token>
    requires(!std::same_as<Token, any_stop_token>) && stop_token_like<Token>
  any_stop_token(Token token)  // NOLINT(google-explicit-constructor)
      : ask_([token = std::move(token)] { return static_cast<bool>(token.stop_requested()); }) {}

  [[nodiscard]] bool stop_requested() const { return ask_ && ask_(); }

 private:
  std::function<bool()> ask_;
};

}  // namespace outcore
