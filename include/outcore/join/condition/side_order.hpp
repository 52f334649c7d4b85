// The order in which the merge join needs each of its inputs.
//
// Each input is sorted by its own key, with one exception. A `char[N]` that is matched with another
// type of text ends at its first NUL, but `by` compares all N bytes. The bytes after the NUL would
// then outrank the later parts of a tuple, so such keys get a comparison of their own.
#pragma once

#include <cstddef>
#include <functional>
#include <outcore/join/condition/key_match.hpp>
#include <outcore/record/order.hpp>
#include <tuple>
#include <type_traits>
#include <utility>

namespace outcore::detail {

template <std::size_t Index, class Key>
using part_of_key = std::remove_cvref_t<std::tuple_element_t<Index, Key>>;

/// Whether `Key` has a `char[N]` that ends at its NUL when it is matched with `Other`.
template <class Key, class Other, std::size_t Index = 0>
consteval bool has_cut_text() {
  using own = value_type_of<Key>;
  using other = value_type_of<Other>;
  if constexpr (!is_composite<own> || !is_composite<other>) {
    return std::is_array_v<own> && text_key<own> && !std::is_same_v<own, other>;
  } else if constexpr (Index < std::tuple_size_v<own>) {
    return has_cut_text<part_of_key<Index, own>, part_of_key<Index, other>>() ||
           has_cut_text<Key, Other, Index + 1>();
  } else {
    return false;
  }
}

/// Compares two keys of the same side, treating each `char[N]` as a match with `Other` would.
template <class Other, std::size_t Index = 0, class Key>
int compare_as_matched(const Key& first, const Key& second) {
  if constexpr (!has_cut_text<Key, Other>()) {
    return key_traits<Key>::template compare<direction::ascending>(first, second);
  } else if constexpr (is_optional<Key>) {
    return first && second ? compare_as_matched<Other>(*first, *second)
                           : int{first.has_value()} - int{second.has_value()};
  } else if constexpr (!is_composite<Key>) {
    return text_view(first).compare(text_view(second));
  } else if constexpr (Index < std::tuple_size_v<Key>) {
    const int result = compare_as_matched<part_of_key<Index, value_type_of<Other>>>(
        std::get<Index>(first), std::get<Index>(second));
    return result != 0 ? result : compare_as_matched<Other, Index + 1>(first, second);
  } else {
    return 0;
  }
}

/// The order in which to sort records of type `T` by `key`, when the other side of the join has
/// records of type `Other` and a key of type `OtherKey`.
template <class T, class Other, class Key, class OtherKey>
auto side_order(const Key& key, const OtherKey& /*other_key*/) {
  using own = std::remove_cvref_t<std::invoke_result_t<const Key&, const T&>>;
  using other = std::remove_cvref_t<std::invoke_result_t<const OtherKey&, const Other&>>;
  if constexpr (has_cut_text<own, other>()) {
    return [key](const T& first, const T& second) {
      return compare_as_matched<other>(std::invoke(key, first), std::invoke(key, second)) < 0;
    };
  } else {
    return by(key);
  }
}

}  // namespace outcore::detail
