// What indexing a vector gives: a copy of the record that knows where it came from.
//
// A plain reference would dangle as soon as its page was evicted, and a pin in each would exhaust
// the pool. A copy can do neither, and it makes even `std::swap` right, which keeps the first value
// in a third reference. It derives from the record, so members and comparisons work as they are.
//
// It is returned as const, so changing a member of the copy does not compile. That also tells it
// from a variable that was declared with `auto`, which must not change the vector.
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

/// The same for a class, whose comparisons may be members.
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

/// It is the first base, or it could be laid out in the record's padding and be overwritten with
/// that. Its names, like those below, must not hide a member of the record.
template <class T>
struct vector_place {
  vector_pages<T>* outcore_pages;
  mutable std::uint64_t outcore_index;  // So no compiler takes the whole for a constant.
};

template <class Reference>
concept reference_to_record =
    requires { typename std::remove_reference_t<Reference>::outcore_record; };

}  // namespace detail

// The record's members may have the names of parameters below.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wshadow"

/// The value that a record of a `vector` had when this was made, or was last given through it. It
/// can be used as a `const T&`. Assigning to a const one, as `v[i]` is, changes the vector, which
/// must still be there. Assigning to a variable that is not const changes only that.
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

// These start from what the vector holds now.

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

/// A reference to a pair, a tuple or an array can be taken apart as that can.
template <class T>
  requires requires { std::tuple_size<T>::value; }
struct std::tuple_size<outcore::vector_reference<T>> : std::tuple_size<T> {};

template <std::size_t Index, class T>
struct std::tuple_element<Index, outcore::vector_reference<T>> : std::tuple_element<Index, T> {};
