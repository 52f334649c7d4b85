// The definition of a function, and how a C++ function of single values becomes one.
//
// A function is written for one row, as `std::int64_t length(std::string_view)`. Its parameter and
// result types give the types of the definition, and its kernel is a loop that calls it for each
// selected row. A null argument makes the result null, unless the parameter is a `std::optional`.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/query/types/column_vector.hpp>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace outcore::query {

/// For each argument of a call, its spelling if it is a number or text in quotes, such as "-1e3"
/// or "abc". Any other argument, such as a column, null or a cast, is `nullopt`.
using literal_arguments = std::vector<std::optional<std::string>>;

}  // namespace outcore::query

namespace outcore::detail {

struct function_definition {
  std::string name;
  std::vector<data_type> parameters;
  data_type result = data_type::any;
  batch_kernel run{};
  bool can_fail = true;      // Whether an argument of the right type can be an error.
  bool is_variadic = false;  // Whether the last parameter may repeat.
  bool is_user_code = false;
  bool takes_key =
      false;  // Its one argument arrives as the key by which a group-by would order it.
  std::size_t memory = 0;  // What the kernel keeps for each thread.

  /// If set, it is called when a call is bound, and throws `bad_value` for a literal that is wrong
  /// whatever the other arguments are.
  std::function<void(const query::literal_arguments&)> check_literals{};

  [[nodiscard]] bool takes(std::size_t count) const noexcept {
    return count == parameters.size() || (is_variadic && count > parameters.size());
  }
  [[nodiscard]] data_type parameter(std::size_t index) const noexcept {
    return parameters[std::min(index, parameters.size() - 1)];
  }
};

using function_ptr = std::shared_ptr<const function_definition>;

/// Several definitions may have one name, with different parameters.
using function_list = std::vector<function_ptr>;

/// How a parameter or a result of type `T` is held in a vector.
template <class T>
struct value_traits {
  using held = std::conditional_t<std::same_as<T, std::string>, std::string_view,
                                  std::conditional_t<std::signed_integral<T>, std::int64_t, T>>;

  static bool is_missing(const column_vector& values, row_index row) noexcept {
    return values.nulls[row];
  }
  using loaded = std::conditional_t<std::same_as<T, held>, const T&, T>;
  static loaded load(const column_vector& values, row_index row) {
    return static_cast<loaded>(values.as<held>()[row]);
  }

  /// Stores a result. A `std::string` is copied to the arena. If `IsFromUser`, a `std::string_view`
  /// is copied too, and a NaN or an infinity becomes null.
  template <bool IsFromUser>
  static void store(const T& value, const kernel_call& call, held* values, row_index row) {
    if constexpr (std::same_as<T, std::string> ||
                  (IsFromUser && std::same_as<T, std::string_view>)) {
      values[row] = call.space.text.append(value);
    } else {
      values[row] = value;
    }
    if constexpr (IsFromUser && std::same_as<T, double>) {
      call.result.nulls[row] = !std::isfinite(value);
    }
  }
};

template <class T>
struct value_traits<std::optional<T>> {
  using held = typename value_traits<T>::held;

  static bool is_missing(const column_vector& /*values*/, row_index /*row*/) noexcept {
    return false;
  }
  static std::optional<T> load(const column_vector& values, row_index row) {
    return values.nulls[row] ? std::nullopt : std::optional(value_traits<T>::load(values, row));
  }

  template <bool IsFromUser>
  static void store(const std::optional<T>& value, const kernel_call& call, held* values,
                    row_index row) {
    if (value) {
      value_traits<T>::template store<IsFromUser>(*value, call, values, row);
    } else {
      call.result.nulls[row] = true;
    }
  }
};

template <class T>
inline constexpr data_type type_for =
    type_held_by<typename value_traits<std::remove_cvref_t<T>>::held>;

/// `Function` is the `std::function` of a callable's signature.
template <class Function>
struct signature;

template <class Result, class... Parameters>
struct signature<std::function<Result(Parameters...)>> {
  static constexpr bool has_known_types =
      type_for<Result> != data_type::any && ((type_for<Parameters> != data_type::any) && ...);

  static function_definition describe(std::string name, batch_kernel run) {
    return {std::move(name), {type_for<Parameters>...}, type_for<Result>, std::move(run)};
  }

  template <bool IsFromUser, class Callable>
  static void apply(const kernel_call& call, Callable& function) {
    apply<IsFromUser>(call, function, std::index_sequence_for<Parameters...>{});
  }

 private:
  template <class T>
  using traits = value_traits<std::remove_cvref_t<T>>;

  template <bool IsFromUser, class Callable, std::size_t... Index>
  static void apply(const kernel_call& call, Callable& function,
                    std::index_sequence<Index...> /*indexes*/) {
    // Local copies can stay in registers while the loop stores results.
    [[maybe_unused]] const std::array<column_vector, sizeof...(Index)> arguments{
        call.arguments[Index]...};
    auto* const values = call.result.as<typename traits<Result>::held>();
    bool* const nulls = call.result.nulls;
    for (const row_index row : call.rows) {
      const bool is_null = (traits<Parameters>::is_missing(arguments[Index], row) || ...);
      nulls[row] = is_null;
      if (is_null) [[unlikely]] {
        continue;
      }
      if constexpr (std::same_as<Result, decimal>) {
        // Building the number in place avoids a copy, which would wait for the stores that built
        // it.
        new (values + row) decimal(function(traits<Parameters>::load(arguments[Index], row)...));
      } else {
        traits<Result>::template store<IsFromUser>(
            function(traits<Parameters>::load(arguments[Index], row)...), call, values, row);
      }
    }
  }
};

/// A function of the library may take the thread's workspace first, to write text there.
template <class Result, class... Parameters>
struct signature<std::function<Result(workspace&, Parameters...)>>
    : signature<std::function<Result(Parameters...)>> {
  template <bool IsFromUser, class Callable>
  static void apply(const kernel_call& call, Callable& function) {
    auto with_space = [&function, &space = call.space](Parameters... arguments) {
      return function(space, arguments...);
    };
    signature<std::function<Result(Parameters...)>>::template apply<IsFromUser>(call, with_space);
  }
};

template <class Callable>
using signature_of = signature<decltype(std::function(std::declval<Callable>()))>;

/// The kernel of a function that all threads share. A text result must lie in an argument or in the
/// workspace's text.
template <class Callable>
batch_kernel kernel_of(Callable function) {
  return [function = std::move(function)](const kernel_call& call) {
    signature_of<Callable>::template apply<false>(call, function);
  };
}

/// Whether a function can be an error for arguments of the right types.
enum class failing : std::uint8_t { sometimes, never };

[[gnu::noinline]] inline function_ptr share(function_definition definition, failing fails) {
  definition.can_fail = fails == failing::sometimes;
  return std::make_shared<const function_definition>(std::move(definition));
}

/// Defines a function of the library. The compiler sees `Function`, and can inline it in the loop.
template <auto Function>
function_ptr define(const char* name, failing fails = failing::sometimes) {
  using its_signature = signature_of<decltype(Function)>;
  void (*const run)(const kernel_call&) = [](const kernel_call& call) {
    auto direct = [](auto&&... arguments) { return Function(arguments...); };
    its_signature::template apply<false>(call, direct);
  };
  return share(its_signature::describe(name, run), fails);
}

/// The same definition, which calls `check` on argument `index` if that is a literal.
[[gnu::noinline]] inline function_ptr checking(const function_ptr& function, std::size_t index,
                                               void (*check)(std::string_view)) {
  function_definition checked = *function;
  checked.check_literals = [index, check](const query::literal_arguments& literals) {
    if (literals[index]) {
      check(*literals[index]);
    }
  };
  return std::make_shared<const function_definition>(std::move(checked));
}

}  // namespace outcore::detail
