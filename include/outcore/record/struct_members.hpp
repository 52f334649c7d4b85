// Finds the data members of a plain struct, which C++20 has no direct way to do.
//
// A plain struct is an aggregate: it has no constructors, and all its members are public. The
// number of its members is the largest number of empty braces that can initialise it, as in
// `T{{}, {}, {}}`. Given that number, a structured binding names them all. Boost.PFR works in a
// similar way, but it is not in Boost 1.74, and it counts each element of a built-in array as a
// member.
//
// Neither a list of braces nor a structured binding can be made from a parameter pack, so the
// preprocessor writes one of each for every number of members.
#pragma once

#include <boost/preprocessor/punctuation/comma_if.hpp>
#include <boost/preprocessor/repetition/enum_params.hpp>
#include <boost/preprocessor/repetition/repeat.hpp>
#include <boost/preprocessor/repetition/repeat_from_to.hpp>
#include <concepts>
#include <cstddef>
#include <tuple>
#include <type_traits>
#include <utility>

namespace outcore::detail {

template <class... Types>
struct type_list {};

/// Stands for the initialiser of a member of any type.
struct any_value {
  template <class T>
  operator T() const;  // NOLINT(google-explicit-constructor)
};

/// Stands for the initialiser of a base class of `Derived`, and of nothing else.
template <class Derived>
struct any_base {
  template <class T>
    requires(std::is_base_of_v<T, Derived> && !std::same_as<T, Derived>)
  operator T() const;  // NOLINT(google-explicit-constructor)
};

/// Detects bit-fields, which cannot be passed to it. This function is never called.
template <class... Members>
void take_references(Members&... members);

template <std::size_t Count>
struct struct_of;

#define OUTCORE_EMPTY_BRACES(z, index, unused) {},
#define OUTCORE_MEMBER_TYPE(z, index, unused) BOOST_PP_COMMA_IF(index) decltype(member##index)
#define OUTCORE_STRUCT_OF(z, count, unused)                                                    \
  template <>                                                                                  \
  struct struct_of<count> {                                                                    \
    template <class T>                                                                         \
    static constexpr bool has_at_least =                                                       \
        requires { T{BOOST_PP_REPEAT_##z(count, OUTCORE_EMPTY_BRACES, ~)}; };                  \
                                                                                               \
    template <class T>                                                                         \
    static constexpr bool has_more =                                                           \
        requires { T{BOOST_PP_REPEAT_##z(count, OUTCORE_EMPTY_BRACES, ~) any_value{}}; };      \
                                                                                               \
    template <class T>                                                                         \
    static auto types(T& object) {                                                             \
      auto& [BOOST_PP_ENUM_PARAMS_Z(z, count, member)] = object;                               \
      if constexpr (requires { take_references(BOOST_PP_ENUM_PARAMS_Z(z, count, member)); }) { \
        return type_list<BOOST_PP_REPEAT_##z(count, OUTCORE_MEMBER_TYPE, ~)>{};                \
      }                                                                                        \
    }                                                                                          \
                                                                                               \
    template <class T, class Visitor>                                                          \
    [[gnu::always_inline]] static void visit(T& object, const Visitor& visitor) {              \
      auto& [BOOST_PP_ENUM_PARAMS_Z(z, count, member)] = object;                               \
      visitor(BOOST_PP_ENUM_PARAMS_Z(z, count, member));                                       \
    }                                                                                          \
  };

inline constexpr std::size_t most_members = 64;
BOOST_PP_REPEAT_FROM_TO(1, 65, OUTCORE_STRUCT_OF, ~)

#undef OUTCORE_STRUCT_OF
#undef OUTCORE_MEMBER_TYPE
#undef OUTCORE_EMPTY_BRACES

/// The number of members of an aggregate, or 0 if they cannot be counted. Counting fails if a
/// member cannot be initialised from empty braces, or if there are more than `most_members`.
template <class T, std::size_t Found = 0>
consteval std::size_t count_members() {
  if constexpr (Found < most_members) {
    if constexpr (struct_of<Found + 1>::template has_at_least<T>) {
      return count_members<T, Found + 1>();
    } else if constexpr (Found > 0) {
      return struct_of<Found>::template has_more<T> ? 0 : Found;
    } else {
      return 0;
    }
  } else {
    return struct_of<Found>::template has_more<T> ? 0 : Found;
  }
}

/// An aggregate with no base class, whose members can be counted. It must have no `tuple_size`, as
/// a structured binding would then call `get`, and might leave members out.
template <class T>
concept countable_struct = std::is_class_v<T> && std::is_aggregate_v<T> && !requires {
  std::tuple_size<T>::value;
} && !requires { T{any_base<T>{}}; } && count_members<T>() > 0;

/// A `type_list` of the members' declared types, or void if one is a bit-field.
template <countable_struct T>
using member_types = decltype(struct_of<count_members<T>()>::types(std::declval<T&>()));

/// A struct whose members can all be found: an aggregate with 1 to 64 of them, each of which has a
/// default constructor, and with no base class or bit-field.
template <class T>
concept plain_struct = countable_struct<T> && !std::is_void_v<member_types<T>>;

/// Calls `visitor` once, with all members of `object` in the order of their declaration.
template <class T, class Visitor>
[[gnu::always_inline]] inline void visit_members(T& object, const Visitor& visitor) {
  struct_of<count_members<std::remove_const_t<T>>()>::visit(object, visitor);
}

}  // namespace outcore::detail
