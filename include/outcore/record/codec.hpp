// What a record is, and how a type becomes one.
//
// A fixed-size record is stored as the bytes of its object. Any other record is stored through
// `codec<T>`, in memory as well as on disk: encoded records lie back to back, so their size is
// known exactly and moving them allocates nothing.
#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <cstring>
#include <functional>
#include <optional>
#include <outcore/core/units.hpp>
#include <outcore/record/encoding.hpp>
#include <outcore/record/struct_members.hpp>
#include <ranges>
#include <span>
#include <tuple>
#include <type_traits>
#include <utility>

namespace outcore {
namespace detail {

/// Whether `T` only refers to its data. Spilling such a value would not save the data.
template <class T>
inline constexpr bool borrows = std::is_pointer_v<T> || std::ranges::borrowed_range<T>;
template <class T>
inline constexpr bool borrows<std::reference_wrapper<T>> = true;

/// Whether the bytes of a `T` hold its whole value. Standard wrappers are judged by their elements,
/// because the standard trait misleads here: a pair of integers is not trivially copyable, while an
/// optional pointer is.
template <class T>
inline constexpr bool is_plain = std::is_trivially_copyable_v<T> && !borrows<T>;

template <class T>
concept stored_as_bytes = requires { typename codec<std::remove_cv_t<T>>::object_bytes; };

template <class Members>
inline constexpr bool are_stored_as_bytes = false;
template <class... Members>
inline constexpr bool are_stored_as_bytes<type_list<Members...>> =
    (stored_as_bytes<Members> && ...);

/// `is_plain` also holds for a struct that fails to be trivially copyable only because it contains
/// a pair or a tuple.
template <class T>
  requires(!std::is_trivially_copyable_v<T> && std::is_trivially_destructible_v<T> &&
           plain_struct<T>)
inline constexpr bool is_plain<T> = are_stored_as_bytes<member_types<T>>;

template <class T, std::size_t Size>
inline constexpr bool is_plain<T[Size]> = stored_as_bytes<T>;  // NOLINT(*-avoid-c-arrays)
template <class T, std::size_t Size>
inline constexpr bool is_plain<std::array<T, Size>> = stored_as_bytes<T>;
template <class T>
inline constexpr bool is_plain<std::optional<T>> = stored_as_bytes<T>;
template <class First, class Second>
inline constexpr bool is_plain<std::pair<First, Second>> =
    stored_as_bytes<First> && stored_as_bytes<Second>;
template <class... Elements>
inline constexpr bool is_plain<std::tuple<Elements...>> = (stored_as_bytes<Elements> && ...);

/// The codec of a type for which the user declares none. The primary template is empty, which means
/// that the type cannot be stored.
template <class T>
struct default_codec {};

template <class T>
  requires is_plain<T>
struct default_codec<T> {
  using object_bytes = void;

  static void encode(encoder& out, const T& value) noexcept {
    out.write_bytes(std::as_bytes(std::span<const T, 1>(std::addressof(value), 1)));
  }

  static void decode(decoder& in, T& value) {
    const std::byte* const stored = in.read_bytes(sizeof(T)).data();
    if constexpr (!std::is_empty_v<T>) {  // An empty member may share its address with another.
      std::memcpy(static_cast<void*>(std::addressof(value)), stored, sizeof(T));
    }
  }
};

}  // namespace detail

/// Says how to store a `T`. Trivially copyable types, the standard containers and wrappers that the
/// guide lists, and plain structs of all those have a codec already. To give any type a codec of
/// your own, specialise this template. Either derive from `members`, or define these two functions,
/// which several threads may call at once:
///
///     static void encode(outcore::encoder& out, const T& value);
///     static void decode(outcore::decoder& in, T& value);  // overwrites an earlier value
template <class T>
struct codec : detail::default_codec<T> {};

/// A type whose `codec` can encode and decode it.
template <class T>
concept encodable = requires(encoder& out, decoder& in, const T& source, T& target) {
  codec<T>::encode(out, source);
  codec<T>::decode(in, target);
};

/// A record that is stored as the bytes of its object: a trivially copyable type with no codec of
/// its own, or a pair, tuple, array, optional or plain struct of such types.
template <class T>
concept fixed_size_record =
    detail::stored_as_bytes<T> && !std::is_array_v<T> && alignof(T) <= detail::cache_line;

/// A type that the library can store.
template <class T>
concept record =
    fixed_size_record<T> || (encodable<T> && !detail::stored_as_bytes<T> &&
                             std::default_initializable<T> && std::move_constructible<T>);

/// A codec that stores the listed data members, each through its own codec. Use it for a class with
/// constructors or bases, or to leave members out on purpose; a plain struct needs no codec. The
/// values of members that are not listed are lost when a record is stored.
template <auto... Members>
struct members {
  static_assert((std::is_member_object_pointer_v<decltype(Members)> && ...),
                "outcore::members takes pointers to data members, such as &Customer::name");

  /// For the library's own use.
  template <class T>
  using listed_members =
      detail::type_list<std::remove_cvref_t<decltype(std::declval<T&>().*Members)>...>;

  template <class T>
  static void encode(encoder& out, const T& value) {
    static_assert((encodable<std::remove_cvref_t<decltype(value.*Members)>> && ...),
                  "a member listed in outcore::members cannot be stored: make it own its data "
                  "(std::string, not a view or a pointer), or specialise outcore::codec for it");
    (out.write(value.*Members), ...);
  }

  template <class T>
  static void decode(decoder& in, T& value) {
    (in.read(value.*Members), ...);
  }
};

namespace detail {

/// Whether `T` is a record. If it is not, compilation stops with one message that gives the fix.
template <class T>
consteval bool check_record() {
  if constexpr (borrows<T>) {
    static_assert(record<T>,
                  "a pointer, string_view or span cannot be a record, because its data would be "
                  "left behind: use a type that owns it, such as std::string or std::vector");
  } else if constexpr (!encodable<T> && plain_struct<T>) {
    static_assert(record<T>,
                  "a member of this struct cannot be stored. Each must be a record that is not "
                  "const and owns its data (std::string, not a view or a pointer). For one such as "
                  "a std::map, specialise outcore::codec");
  } else if constexpr (!encodable<T>) {
    static_assert(record<T>,
                  "outcore cannot store this type. Its parts must own their data (no pointers or "
                  "views), and unless it is a plain struct (up to 64 public members, and no "
                  "constructor, base class or bit-field) it needs a codec: template <> "
                  "struct outcore::codec<T> : outcore::members<&T::first, &T::second> {};");
  } else if constexpr (stored_as_bytes<T>) {
    static_assert(record<T>,
                  "a record cannot be a built-in array (use std::array) or be aligned to more "
                  "than 64 bytes");
  } else {
    static_assert(record<T>, "a record with a codec must be default constructible and movable");
  }
  return record<T>;
}

}  // namespace detail
}  // namespace outcore
