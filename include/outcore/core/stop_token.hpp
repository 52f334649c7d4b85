// The stop token through which a context's jobs are cancelled.
#pragma once

#include <concepts>
#include <functional>
#include <utility>

namespace outcore {

/// A `std::stop_token`, or any copyable type with a `stop_requested()` that any thread may call.
template <class Token>
concept stop_token_like = std::copy_constructible<Token> && requires(const Token& token) {
  { token.stop_requested() } -> std::convertible_to<bool>;
};

/// Holds a copy of any `stop_token_like` token. The library does not require `std::stop_token`,
/// because libc++ lacks it before version 20, and a signal handler may not request a stop through
/// it.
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
