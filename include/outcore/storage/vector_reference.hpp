// The result of indexing a vector: a copy of the record, which remembers its vector and its index.
//
// A plain reference would dangle as soon as its page was evicted, and references that each held a
// pin would exhaust the pool. A copy has neither problem. It also works with `std::swap`, which
// saves the first value in a third reference object. The class derives from the record, so the
// record's members and comparisons work unchanged.
//
// `v[i]` returns the copy as const, so `v[i].member = x` does not compile. The const also
// distinguishes `v[i]` from a variable declared with `auto`, which must not change the vector when
// it is assigned to.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <outcore/storage/vector_pages.hpp>
#include <tuple>
#include <type_traits>
#include <utility>

namespace outcore {
namespace detail {

/// Stands in for a record that cannot be derived from.
template <class T>
class record_copy {
 public:
  explicit record_copy(const T& record) noexcept : record_(record) {}

  operator const T&() const noexcept { return record_; }  // NOLINT(google-explicit-constructor)

 private:
  T record_;
};

/// A `record_copy` of a final or empty class. It forwards comparisons, because the class may define
/// them as members, which an implicit conversion does not reach.
template <class T>
class class_copy : public record_copy<T> {
 public:
  using record_copy<T>::record_copy;

  friend bool operator==(const class_copy& left, const T& right) { return left.get() == right; }
  friend bool operator<(const class_copy& left, const T& right) { return left.get() < right; }
  friend bool operator<(const T& left, const class_copy& right) { return left < right.get(); }

  friend bool operator==(const class_copy& left, const class_copy& right) {
    return left.get() == right.get();
  }

  friend bool operator<(const class_copy& left, const class_copy& right) {
    return left.get() < right.get();
  }

 private:
  [[nodiscard]] const T& get() const noexcept { return *this; }
};

template <class T>
using copy_base = std::conditional_t<
    !std::is_class_v<T>, record_copy<T>,
    std::conditional_t<std::is_final_v<T> || std::is_empty_v<T>, class_copy<T>, T>>;

/// The vector and index that a `vector_reference` refers to. This must be the first base class.
/// Otherwise it could be laid out in the record's padding, and be overwritten along with the
/// record. The `outcore_` prefix, here and below, avoids hiding a member of the record.
template <class T>
struct vector_place {
  vector_pages<T>* outcore_pages;
  /// It is `mutable` so that no compiler treats a const `vector_reference` as a constant.
  mutable std::uint64_t outcore_index;
};

template <class Reference>
concept reference_to_record =
    requires { typename std::remove_reference_t<Reference>::outcore_record; };

}  // namespace detail

// A member of the record may have the same name as a parameter below, so silence -Wshadow.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wshadow"

/// A copy of one record of a `vector`, which can be used as a `const T&`. It holds the value that
/// the record had when the reference was made, or the last value assigned through the reference.
/// Assigning to a const reference, such as `v[i]`, changes the vector, which must still exist.
/// Assigning to a non-const variable changes only that variable.
template <class T>
class vector_reference : detail::vector_place<T>, public detail::copy_base<T> {
 public:
  /// For the library's own use, as are the members whose names start with `outcore_`.
  vector_reference(detail::vector_pages<T>& pages, std::uint64_t index, const T& record)
      : detail::vector_place<T>{&pages, index}, detail::copy_base<T>(record) {}

  vector_reference(const vector_reference&) = default;
  ~vector_reference() = default;

  // NOLINTBEGIN(bugprone-unhandled-self-assignment)
  const vector_reference& operator=(const T& record) const& {
    this->outcore_pages->set(this->outcore_index, record);
    outcore_overwrite(record);
    return *this;
  }

  const vector_reference& operator=(const vector_reference& other) const& {
    return *this = static_cast<const T&>(other);
  }

  vector_reference& operator=(const T& record) & {
    outcore_overwrite(record);
    return *this;
  }

  vector_reference& operator=(const vector_reference& other) & {
    return *this = static_cast<const T&>(other);
  }
  // NOLINTEND(bugprone-unhandled-self-assignment)

  // NOLINTNEXTLINE(bugprone-exception-escape, performance-noexcept-swap): it may do I/O
  friend void swap(const vector_reference& left, const vector_reference& right) {
    const T first = left.outcore_current();
    left = right.outcore_current();
    right = first;
  }

  friend void swap(vector_reference& left, vector_reference& right) noexcept {
    const T first = left;
    left = right;
    right = first;
  }

  using outcore_record = T;

  template <class Change>
  const vector_reference& outcore_update(const Change& change) const {  // NOLINT(*-nodiscard)
    T record = outcore_current();
    change(record);
    return *this = record;
  }

  template <class Change>
  const vector_reference& outcore_update(const Change& change) {
    T record = *this;
    change(record);
    return *this = record;
  }

 private:
  [[nodiscard]] T outcore_current() const { return this->outcore_pages->get(this->outcore_index); }

  void outcore_overwrite(const T& record) const noexcept {
    const T& own = *this;
    void* const copy = const_cast<T*>(std::addressof(own));
    std::memmove(copy, detail::bytes_of(record).data(), sizeof(T));
  }
};

#pragma GCC diagnostic pop

// Applied to `v[i]`, these operators start from the value now in the vector, not from the copy.

template <detail::reference_to_record Reference, class Operand>
const auto& operator+=(Reference&& target, const Operand& operand) {
  return target.outcore_update([&](auto& record) { record += operand; });
}

template <detail::reference_to_record Reference, class Operand>
const auto& operator-=(Reference&& target, const Operand& operand) {
  return target.outcore_update([&](auto& record) { record -= operand; });
}

template <detail::reference_to_record Reference, class Operand>
const auto& operator*=(Reference&& target, const Operand& operand) {
  return target.outcore_update([&](auto& record) { record *= operand; });
}

template <detail::reference_to_record Reference, class Operand>
const auto& operator/=(Reference&& target, const Operand& operand) {
  return target.outcore_update([&](auto& record) { record /= operand; });
}

template <detail::reference_to_record Reference, class Operand>
const auto& operator&=(Reference&& target, const Operand& operand) {
  return target.outcore_update([&](auto& record) { record &= operand; });
}

template <detail::reference_to_record Reference, class Operand>
const auto& operator|=(Reference&& target, const Operand& operand) {
  return target.outcore_update([&](auto& record) { record |= operand; });
}

template <detail::reference_to_record Reference, class Operand>
const auto& operator^=(Reference&& target, const Operand& operand) {
  return target.outcore_update([&](auto& record) { record ^= operand; });
}

template <detail::reference_to_record Reference>
const auto& operator++(Reference&& target) {
  return target.outcore_update([](auto& record) { ++record; });
}

template <detail::reference_to_record Reference>
auto operator++(Reference&& target, int) {
  std::optional<typename std::remove_reference_t<Reference>::outcore_record> before;
  target.outcore_update([&](auto& record) { before.emplace(record++); });
  return *before;
}

template <detail::reference_to_record Reference>
const auto& operator--(Reference&& target) {
  return target.outcore_update([](auto& record) { --record; });
}

template <detail::reference_to_record Reference>
auto operator--(Reference&& target, int) {
  std::optional<typename std::remove_reference_t<Reference>::outcore_record> before;
  target.outcore_update([&](auto& record) { before.emplace(record--); });
  return *before;
}

}  // namespace outcore

/// A `vector_reference` to a pair, a tuple or an array supports structured bindings.
template <class T>
  requires requires { std::tuple_size<T>::value; }
struct std::tuple_size<outcore::vector_reference<T>> : std::tuple_size<T> {};

template <std::size_t Index, class T>
struct std::tuple_element<Index, outcore::vector_reference<T>> : std::tuple_element<Index, T> {};
