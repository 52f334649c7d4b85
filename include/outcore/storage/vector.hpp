// An array of fixed-size records that may be larger than memory.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <memory>
#include <outcore/storage/store.hpp>
#include <outcore/storage/vector_iterator.hpp>
#include <ranges>
#include <span>
#include <string>

namespace outcore {

/// An access takes constant time, and at most one page read and one page write. Sequential access
/// moves pages in large batches. An index past the end throws `usage_error`.
///
/// References and iterators do not dangle: `v[i]` is a `vector_reference`, or a copy if `v` is
/// const, and an iterator holds an index. Both stay valid when the vector grows or is moved, but
/// must not outlive it. A moved-from vector can only be assigned to or destroyed. The rules for
/// threads and failures are those of `store`.
template <fixed_size_record T>
class vector {
 public:
  using value_type = T;
  using size_type = std::uint64_t;
  using difference_type = std::ptrdiff_t;
  using reference = const vector_reference<T>;
  using const_reference = T;
  using iterator = vector_iterator<T, false>;
  using const_iterator = vector_iterator<T, true>;

  /// An empty vector in temporary space. It creates no file while it fits in memory.
  explicit vector(context& ctx)
      : pages_(std::make_unique<pages>(detail::store_core::shared_by(ctx))) {}

  /// Opens the vector of this name, or adds an empty one. Throws `format_error` if the name belongs
  /// to another kind of structure, or to a vector with another size of record.
  vector(const store& file, const std::string& name)
      : pages_(std::make_unique<pages>(file.internals(), name)) {}

  [[nodiscard]] size_type size() const noexcept { return pages_->size(); }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }

  reference operator[](size_type index) { return {*pages_, index, pages_->get(index)}; }
  T operator[](size_type index) const { return pages_->get(index); }

  [[nodiscard]] reference front() { return (*this)[0]; }
  [[nodiscard]] T front() const { return (*this)[0]; }
  [[nodiscard]] reference back() { return (*this)[size() - 1]; }
  [[nodiscard]] T back() const { return (*this)[size() - 1]; }

  [[nodiscard]] iterator begin() noexcept { return {*pages_, 0}; }
  [[nodiscard]] iterator end() noexcept { return {*pages_, size()}; }
  [[nodiscard]] const_iterator begin() const noexcept { return {*pages_, 0}; }
  [[nodiscard]] const_iterator end() const noexcept { return {*pages_, size()}; }
  [[nodiscard]] const_iterator cbegin() const noexcept { return begin(); }
  [[nodiscard]] const_iterator cend() const noexcept { return end(); }

  [[nodiscard]] auto rbegin() noexcept { return std::make_reverse_iterator(end()); }
  [[nodiscard]] auto rend() noexcept { return std::make_reverse_iterator(begin()); }
  [[nodiscard]] auto rbegin() const noexcept { return std::make_reverse_iterator(end()); }
  [[nodiscard]] auto rend() const noexcept { return std::make_reverse_iterator(begin()); }

  void push_back(const T& record) { pages_->push_back(record); }

  /// Appends all of `records`, a batch at a time. `records` must not be this vector.
  template <std::ranges::input_range Range>
    requires std::same_as<std::ranges::range_value_t<Range>, T>
  void append_range(Range&& records) {
    for_each_batch(records, [this](std::span<const T> batch) { pages_->append(batch); });
  }

  void pop_back() {
    if (empty()) {
      detail::fail<usage_error>("cannot pop_back an empty vector");
    }
    pages_->shrink(size() - 1);
  }

  /// Growing writes `filler` to each new record. Shrinking frees pages, but may keep up to four
  /// times as many as the remaining records need.
  void resize(size_type count, const T& filler = T{}) {
    if (count < size()) {
      pages_->shrink(count);
    }
    while (size() < count) {
      push_back(filler);
    }
  }

  void clear() { pages_->shrink(0); }

 private:
  using pages = detail::vector_pages<T>;

  std::unique_ptr<pages> pages_;
};

}  // namespace outcore
