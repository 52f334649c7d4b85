// What indexing a vector gives: a copy of the record that knows where it came from.
//
// A plain reference would dangle as soon as its page was evicted, and a pin in each would exhaust
// the pool. A copy can do neither, and it makes even `std::swap` right, which keeps the first value
// in a third reference. It derives from the record, so members and comparisons work as they are. It
// is returned as const, so changing a member of the copy does not compile.
#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <outcore/storage/vector_pages.hpp>
#include <type_traits>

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

template <class T>
using copy_base = std::conditional_t<std::is_class_v<T> && !std::is_final_v<T>, T, record_copy<T>>;

}  // namespace detail

// The record's members may have the names of parameters below.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wshadow"

/// The value that a record of a `vector` had when this was made, or was last given through it.
/// Assigning to it changes the vector, which must still be there. It can be used as a `const T&`.
template <class T>
class vector_reference : public detail::copy_base<T> {
 public:
  /// For the library's own use.
  vector_reference(detail::vector_pages<T>& pages, std::uint64_t index, const T& record)
      : detail::copy_base<T>(record), outcore_pages_(&pages), outcore_index_(index) {}

  vector_reference(const vector_reference&) = default;
  ~vector_reference() = default;

  // NOLINTBEGIN(*-unconventional-assign-operator, *-unhandled-self-assignment, cert-oop54-cpp)
  const vector_reference& operator=(const T& record) const& {
    outcore_pages_->set(outcore_index_, record);
    const T& own = *this;
    void* const copy = const_cast<T*>(std::addressof(own));
    std::memmove(copy, std::addressof(record), sizeof(T));
    return *this;
  }

  const vector_reference& operator=(const vector_reference& other) const& {
    return *this = static_cast<const T&>(other);
  }
  // NOLINTEND(*-unconventional-assign-operator, *-unhandled-self-assignment, cert-oop54-cpp)

  /// After `auto record = v[i]`, assigning to `record` must not change `v`: write `T record`.
  void operator=(const T&) & = delete;
  void operator=(const vector_reference&) & = delete;

  // NOLINTNEXTLINE(bugprone-exception-escape, performance-noexcept-swap): it may do I/O
  friend void swap(const vector_reference& left, const vector_reference& right) {
    const T first = left;
    left = right;
    right = first;
  }

  template <class Operand>
    requires requires(T& record, const Operand& operand) { record += operand; }
  const vector_reference& operator+=(const Operand& operand) const {
    T record = *this;
    record += operand;
    return *this = record;
  }

  template <class Operand>
    requires requires(T& record, const Operand& operand) { record -= operand; }
  const vector_reference& operator-=(const Operand& operand) const {
    T record = *this;
    record -= operand;
    return *this = record;
  }

 private:
  // Their names must not hide a member of the record.
  detail::vector_pages<T>* outcore_pages_;
  mutable std::uint64_t outcore_index_;  // So no compiler takes the whole for a constant.
};

#pragma GCC diagnostic pop

}  // namespace outcore
