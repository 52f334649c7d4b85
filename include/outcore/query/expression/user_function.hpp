// Makes a C++ function available to the expressions of a query.
#pragma once

#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <outcore/query/expression/expression.hpp>
#include <string>
#include <utility>

namespace outcore::query {

/// A copyable function or lambda, with no `auto` parameters. Each parameter and the result must be
/// `bool`, `std::int64_t`, `double`, `std::string_view`, `std::string`, `std::chrono::sys_days` or
/// `timestamp`, or a `std::optional` of one of those.
template <class Callable>
concept row_function =
    std::copy_constructible<Callable> && detail::signature_of<Callable>::has_known_types;

/// A function that expressions can call. Copies are cheap, and plans keep the ones that they use.
class user_function {
 public:
  /// Arguments are converted to the types of the parameters. If one is null, the result is null
  /// and `function` is not called, unless that parameter is a `std::optional`. Text arguments are
  /// valid during the call, and a text result is copied at once. For a value that it cannot take,
  /// `function` should throw `bad_value`. Other exceptions reach the caller of the plan unchanged.
  ///
  /// Each thread calls a copy of its own, so `function` may be `mutable` and keep a cache. The
  /// budget is charged `memory` bytes for each copy. The result must depend on the arguments alone:
  /// rows come in no particular order, some more than once, and constant arguments only once.
  template <row_function Callable>
  user_function(std::string name, Callable function, std::size_t memory = 0) {
    using signature = detail::signature_of<Callable>;
    auto run = [model = std::move(function)](const detail::kernel_call& call) {
      if (!call.state) {
        call.state = std::make_shared<Callable>(model);
      }
      signature::template apply<true>(call, *static_cast<Callable*>(call.state.get()));
    };
    detail::function_definition definition = signature::describe(std::move(name), std::move(run));
    definition.is_user_code = true;
    definition.memory = memory + sizeof(Callable);
    definition_ = detail::share(std::move(definition), detail::failing::sometimes);
  }

  /// The same function, with a check that runs when a plan step that calls it is made. `check`
  /// should throw `bad_value` for a literal that can never be right, such as a malformed pattern.
  /// The step then throws a `usage_error`, and no row of the input is blamed. It replaces any
  /// earlier check.
  [[nodiscard]] user_function with_literal_check(
      std::function<void(const literal_arguments&)> check) const {
    detail::function_definition checked = *definition_;
    checked.check_literals = std::move(check);
    user_function result = *this;
    result.definition_ = detail::share(std::move(checked), detail::failing::sometimes);
    return result;
  }

  /// A call of this function. The plan that gets the expression need not know the function's name.
  template <std::convertible_to<expression>... Arguments>
  expression operator()(const Arguments&... arguments) const {
    return expression(detail::make_node({.kind = detail::operation::call,
                                         .text = definition_->name,
                                         .operands = {expression(arguments).internals()...},
                                         .function = definition_}));
  }

  /// For the library's own use.
  [[nodiscard]] const detail::function_ptr& internals() const noexcept { return definition_; }

 private:
  detail::function_ptr definition_;
};

}  // namespace outcore::query
