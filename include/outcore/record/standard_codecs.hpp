// Codecs for the standard library's strings, vectors, arrays, pairs, tuples, optionals, variants
// and unique pointers.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/core/units.hpp>
#include <outcore/record/codec.hpp>
#include <span>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

namespace outcore::detail {

/// A generous bound on what malloc adds to a request: its header and its rounding.
inline constexpr std::size_t allocation_overhead = 32;

/// Capacity is rounded up to this, so that a reused string soon stops growing.
inline constexpr std::size_t capacity_step = 32;

/// The heap memory of a string or vector that was decoded with `size` elements.
template <class Container>
std::size_t heap_for(std::size_t size) noexcept {
  if (size <= Container().capacity()) {
    return 0;
  }
  const std::size_t bytes = size * sizeof(typename Container::value_type);
  return round_up(bytes, capacity_step) + allocation_overhead;
}

/// Makes room in a container whose elements are about to be overwritten, and returns the heap
/// memory that this added. The old buffer is freed before the new one is allocated, and the
/// capacity is not doubled.
template <class Container>
std::size_t reserve_for_overwrite(Container& container, std::size_t size) {
  if (size <= container.capacity()) [[likely]] {
    return 0;
  }
  constexpr std::size_t element = sizeof(typename Container::value_type);
  const std::size_t added = heap_for<Container>(size) - heap_for<Container>(container.capacity());
  std::ignore = std::exchange(container, Container());  // This frees the old block first.
  container.reserve(round_up(size * element, capacity_step) / element);
  return added;
}

/// Overwrites a container of fixed-size elements with `bytes`. Returns the heap memory added.
template <class Container, class Element = typename Container::value_type>
std::size_t assign_bytes(Container& container, byte_span bytes) {
  const std::size_t size = bytes.size() / sizeof(Element);
  const std::size_t added = reserve_for_overwrite(container, size);
  if constexpr (std::is_same_v<Container, std::string>) {
    container.clear();  // Appending neither fills with zeros nor checks for overlap.
    container.append(reinterpret_cast<const char*>(bytes.data()), size);
  } else {
    container.resize(size);
    std::copy_n(bytes.data(), bytes.size(), reinterpret_cast<std::byte*>(container.data()));
  }
  return added;
}

/// Stores a string or a vector as the number of elements, followed by each element.
template <class Container, class Element = typename Container::value_type>
struct sequence_codec {
  static constexpr bool is_one_block =
      stored_as_bytes<Element> && std::ranges::contiguous_range<Container>;

  static void encode(encoder& out, const Container& container) {
    out.count_heap(heap_for<Container>(container.size()));
    if constexpr (is_one_block && sizeof(Element) == 1) {
      out.write_with_size(std::as_bytes(std::span(container)));
    } else if constexpr (is_one_block) {
      out.write_size(container.size());
      out.write_bytes(std::as_bytes(std::span(container)));
    } else {
      out.write_size(container.size());
      for (const auto& element : container) {
        out.write<Element>(element);
      }
    }
  }

  static void decode(decoder& in, Container& container) {
    const std::size_t size = in.read_size();
    if constexpr (is_one_block) {
      in.count_heap(assign_bytes(container, in.read_bytes(size * sizeof(Element))));
    } else {
      in.count_heap(reserve_for_overwrite(container, size));
      container.resize(size);
      for (auto&& element : container) {
        if constexpr (std::is_same_v<Element, bool>) {
          element = in.read<bool>();  // vector<bool> has no bool to refer to.
        } else {
          in.read(element);
        }
      }
    }
  }
};

template <class Char, class Traits, class Allocator>
struct default_codec<std::basic_string<Char, Traits, Allocator>>
    : sequence_codec<std::basic_string<Char, Traits, Allocator>> {};

template <encodable T, class Allocator>
struct default_codec<std::vector<T, Allocator>> : sequence_codec<std::vector<T, Allocator>> {};

/// Stores a pair or a tuple as each element in turn.
template <class Tuple>
struct tuple_codec {
  static void encode(encoder& out, const Tuple& tuple) {
    std::apply([&](const auto&... elements) { (out.write(elements), ...); }, tuple);
  }

  static void decode(decoder& in, Tuple& tuple) {
    std::apply([&](auto&... elements) { (in.read(elements), ...); }, tuple);
  }
};

/// An element that can be decoded in place.
template <class T>
concept assignable_element = encodable<T> && !std::is_const_v<T> && !std::is_reference_v<T>;

template <assignable_element First, assignable_element Second>
  requires(!is_plain<std::pair<First, Second>>)
struct default_codec<std::pair<First, Second>> : tuple_codec<std::pair<First, Second>> {};

/// Stores the element of a map. Its const key cannot be overwritten, so decoding destroys the pair
/// and constructs a new one.
template <assignable_element Key, assignable_element Value>
  requires(!is_plain<std::pair<const Key, Value>> &&
           std::is_nothrow_move_constructible_v<std::pair<Key, Value>>)
struct default_codec<std::pair<const Key, Value>> {
  static void encode(encoder& out, const std::pair<const Key, Value>& entry) {
    out.write(entry.first);
    out.write(entry.second);
  }

  static void decode(decoder& in, std::pair<const Key, Value>& entry) {
    Key key = in.read<Key>();
    Value value = std::move(entry.second);
    in.read(value);
    std::destroy_at(&entry);
    std::construct_at(&entry, std::move(key), std::move(value));
  }
};

template <assignable_element... Elements>
  requires(!is_plain<std::tuple<Elements...>>)
struct default_codec<std::tuple<Elements...>> : tuple_codec<std::tuple<Elements...>> {};

/// Stores a `std::array` or a built-in array as each element in turn.
template <class Array>
struct array_codec {
  static void encode(encoder& out, const Array& array) {
    for (const auto& element : array) {
      out.write(element);
    }
  }

  static void decode(decoder& in, Array& array) {
    for (auto& element : array) {
      in.read(element);
    }
  }
};

template <encodable T, std::size_t Size>
  requires(!is_plain<std::array<T, Size>>)
struct default_codec<std::array<T, Size>> : array_codec<std::array<T, Size>> {};

// NOLINTBEGIN(*-avoid-c-arrays)
template <encodable T, std::size_t Size>
  requires(!is_plain<T[Size]>)
struct default_codec<T[Size]> : array_codec<T[Size]> {};
// NOLINTEND(*-avoid-c-arrays)

template <encodable T>
  requires(!is_plain<std::optional<T>>)
struct default_codec<std::optional<T>> {
  static void encode(encoder& out, const std::optional<T>& optional) {
    out.write(optional.has_value());
    if (optional) {
      out.write(*optional);
    }
  }

  static void decode(decoder& in, std::optional<T>& optional) {
    if (in.read<bool>()) {
      in.read(optional ? *optional : optional.emplace());
    } else {
      optional.reset();
    }
  }
};

/// Stores a variant as the index of its alternative, followed by the value.
template <assignable_element... Alternatives>
  requires(!is_plain<std::variant<Alternatives...>>)
struct default_codec<std::variant<Alternatives...>> {
  using variant = std::variant<Alternatives...>;

  static void encode(encoder& out, const variant& value) {
    out.write_size(value.index());
    std::visit([&](const auto& alternative) { out.write(alternative); }, value);
  }

  static void decode(decoder& in, variant& value) { decode_from<0>(in, in.read_size(), value); }

 private:
  template <std::size_t First>
  static void decode_from(decoder& in, std::size_t index, variant& value) {
    if constexpr (First == sizeof...(Alternatives)) {
      fail<format_error>({"a stored variant has the index ", index, ", but its type has only ",
                          First, " alternatives"});
    } else if (index != First) {
      decode_from<First + 1>(in, index, value);
    } else {
      in.read(value.index() == First ? std::get<First>(value) : value.template emplace<First>());
    }
  }
};

/// A type for which a `T*` always points to the whole object. That excludes arrays, and polymorphic
/// classes that may be the base of a larger object.
template <class T>
concept sliceless =
    std::is_object_v<T> && !std::is_array_v<T> && (!std::is_polymorphic_v<T> || std::is_final_v<T>);

/// Stores a `unique_ptr` like an optional: a flag, followed by the value if there is one.
template <sliceless T>
  requires encodable<std::remove_const_t<T>>
struct default_codec<std::unique_ptr<T>> {
  static constexpr std::size_t heap = sizeof(T) + allocation_overhead;

  static void encode(encoder& out, const std::unique_ptr<T>& pointer) {
    out.write(pointer != nullptr);
    if (pointer) {
      out.count_heap(heap);
      out.write(*pointer);
    }
  }

  static void decode(decoder& in, std::unique_ptr<T>& pointer) {
    using object = std::remove_const_t<T>;
    if (!in.read<bool>()) {
      pointer.reset();
      return;
    }
    if (!pointer || std::is_const_v<T>) {
      pointer = std::make_unique<object>();
      in.count_heap(heap);
    }
    in.read(const_cast<object&>(*pointer));
  }
};

}  // namespace outcore::detail
