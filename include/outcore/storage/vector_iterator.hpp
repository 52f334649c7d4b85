// The iterator of a vector. Its position is an index, so changes to the vector do not invalidate
// it.
#pragma once

#include <boost/iterator/iterator_facade.hpp>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <memory>
#include <outcore/record/batch.hpp>
#include <outcore/storage/vector_reference.hpp>
#include <span>
#include <type_traits>

namespace outcore {
namespace detail {

template <class T, bool IsConst>
using vector_element = std::conditional_t<IsConst, T, const vector_reference<T>>;

/// Lets `iterator->member` read a copy of the record, but not write.
template <class T>
struct record_arrow {
  T record;

  const T* operator->() const noexcept { return std::addressof(record); }
};

}  // namespace detail

/// A random-access iterator. It returns copies if `IsConst`, and otherwise `vector_reference`s. For
/// records of up to 512 bytes it is also a `batched_iterator`, and pins the current page from
/// `batch()` until `consume`.
template <class T, bool IsConst>
class vector_iterator
    : public boost::iterator_facade<vector_iterator<T, IsConst>, T, std::random_access_iterator_tag,
                                    detail::vector_element<T, IsConst>> {
 public:
  using iterator_concept = std::random_access_iterator_tag;
  using reference = detail::vector_element<T, IsConst>;
  using pointer = detail::record_arrow<T>;

  vector_iterator() = default;

  /// For the library's own use.
  vector_iterator(detail::vector_pages<T>& pages, std::uint64_t index) noexcept
      : pages_(&pages), index_(index) {}

  template <bool OtherIsConst>
    requires(IsConst && !OtherIsConst)
  // NOLINTNEXTLINE(google-explicit-constructor)
  vector_iterator(const vector_iterator<T, OtherIsConst>& other) noexcept
      : pages_(other.pages_), index_(other.index_) {}

  // Boost's `operator[]` and postfix `++` would return proxies that the C++20 concepts reject.
  reference operator[](std::ptrdiff_t offset) const { return *(*this + offset); }

  using vector_iterator::iterator_facade::operator++;

  vector_iterator operator++(int) {
    vector_iterator before = *this;
    increment();
    return before;
  }

  pointer operator->() const { return {pages_->get(index_)}; }

  friend T iter_move(const vector_iterator& iterator) {
    return iterator.pages_->get(iterator.index_, iterator.known_);
  }

  [[nodiscard]] std::span<const T> batch()
    requires detail::vector_pages<T>::is_small
  {
    return pages_->pin_rest_of_page(index_, pin_);
  }

  void consume(std::size_t count) noexcept {
    pin_ = {};
    index_ += count;
  }

 private:
  friend class boost::iterator_core_access;
  friend class vector_iterator<T, !IsConst>;

  [[nodiscard]] reference dereference() const {
    if constexpr (IsConst) {
      return pages_->get(index_, known_);
    } else {
      return {*pages_, index_, pages_->get(index_, known_)};
    }
  }

  template <bool OtherIsConst>
  [[nodiscard]] bool equal(const vector_iterator<T, OtherIsConst>& other) const noexcept {
    return index_ == other.index_;
  }

  template <bool OtherIsConst>
  [[nodiscard]] std::ptrdiff_t distance_to(
      const vector_iterator<T, OtherIsConst>& other) const noexcept {
    return static_cast<std::ptrdiff_t>(other.index_ - index_);
  }

  void increment() noexcept { ++index_; }
  void decrement() noexcept { --index_; }
  void advance(std::ptrdiff_t offset) noexcept { index_ += static_cast<std::uint64_t>(offset); }

  detail::vector_pages<T>* pages_ = nullptr;
  std::uint64_t index_ = 0;
  mutable detail::readable_records<T> known_;
  read_pin pin_;
};

static_assert(std::random_access_iterator<vector_iterator<int, true>>);
static_assert(std::random_access_iterator<vector_iterator<int, false>>);
static_assert(batched_iterator<vector_iterator<int, true>>);

}  // namespace outcore
