// The kinds of join, and the rows that each yields.
#pragma once

#include <cstdint>
#include <optional>
#include <outcore/record/struct_codec.hpp>
#include <type_traits>

namespace outcore {

enum class join_kind : std::uint8_t { inner, left_outer, right_outer, full_outer, semi, anti };

/// The last argument of a join, which selects its kind. Each kind is a separate type, because the
/// kind decides the type of the rows.
template <join_kind Kind>
struct join_kind_tag {};

/// Each matching pair.
inline constexpr join_kind_tag<join_kind::inner> inner;
/// Each matching pair, and each left record that has no match, with an empty right.
inline constexpr join_kind_tag<join_kind::left_outer> left_outer;
/// Each matching pair, and each right record that has no match, with an empty left.
inline constexpr join_kind_tag<join_kind::right_outer> right_outer;
/// Each matching pair, and each record of either side that has no match.
inline constexpr join_kind_tag<join_kind::full_outer> full_outer;
/// Each left record that has a match, once.
inline constexpr join_kind_tag<join_kind::semi> semi;
/// Each left record that has no match.
inline constexpr join_kind_tag<join_kind::anti> anti;

/// A row of a join: copies of both records. It is a record itself, so it can be sorted or joined.
template <class Left, class Right>
struct joined {
  Left left;
  Right right;

  friend bool operator==(const joined&, const joined&) = default;
};

namespace detail {

template <class Left, class Right>
inline constexpr bool is_plain<joined<Left, Right>> =
    stored_as_bytes<Left> && stored_as_bytes<Right>;

template <class Left, class Right>
  requires(!is_plain<joined<Left, Right>>)
struct default_codec<joined<Left, Right>>
    : members<&joined<Left, Right>::left, &joined<Left, Right>::right> {};

constexpr bool yields_pairs(join_kind kind) noexcept {
  return kind != join_kind::semi && kind != join_kind::anti;
}

constexpr bool yields_unmatched_left(join_kind kind) noexcept {
  return kind == join_kind::left_outer || kind == join_kind::full_outer || kind == join_kind::anti;
}

constexpr bool yields_unmatched_right(join_kind kind) noexcept {
  return kind == join_kind::right_outer || kind == join_kind::full_outer;
}

template <bool MayBeMissing, class T>
using optional_if = std::conditional_t<MayBeMissing, std::optional<T>, T>;

}  // namespace detail

/// The row type of a join of this kind. For semi and anti joins it is the left record. For the
/// others it is `joined`, in which a side that can be missing is a `std::optional`.
template <join_kind Kind, class Left, class Right>
using join_row =
    std::conditional_t<detail::yields_pairs(Kind),
                       joined<detail::optional_if<detail::yields_unmatched_right(Kind), Left>,
                              detail::optional_if<detail::yields_unmatched_left(Kind), Right>>,
                       Left>;

}  // namespace outcore
