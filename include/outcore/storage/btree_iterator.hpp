// The iterator of a B+ tree. It holds the path from the root to an entry, and the version of the
// tree for which that path is valid.
#pragma once

#include <boost/iterator/iterator_facade.hpp>
#include <cstdint>
#include <iterator>
#include <outcore/storage/structure_handle.hpp>
#include <utility>

namespace outcore {

/// A bidirectional iterator that returns copies of the entries and holds no pin. Any change to the
/// tree invalidates every iterator except `end()`. Using an invalid one throws `usage_error`.
template <class Key, class Value>
class btree_iterator
    : public boost::iterator_facade<btree_iterator<Key, Value>, std::pair<Key, Value>,
                                    std::bidirectional_iterator_tag, std::pair<Key, Value>> {
 public:
  using iterator_concept = std::bidirectional_iterator_tag;

  btree_iterator() = default;

  /// For the library's own use.
  btree_iterator(const detail::structure_handle& handle, const detail::tree_path& path) noexcept
      : handle_(&handle), version_(handle.version()), path_(path) {}

  /// `key()` and `value()` each decode only their own half of the entry.
  [[nodiscard]] Key key() const { return with_cell(key_in); }

  [[nodiscard]] Value value() const {
    return with_cell([this](detail::byte_span cell) { return value_in(cell); });
  }

  using btree_iterator::iterator_facade::operator++;

  btree_iterator operator++(int) {
    const btree_iterator before = *this;
    increment();
    return before;
  }

  /// For the library's own use. Returns the iterator's path, or throws `usage_error` if the
  /// iterator is not at an entry of `tree`.
  [[nodiscard]] const detail::tree_path& path_in(const detail::structure_handle& tree) const {
    if (path_.is_end() || &handle_->state() != &tree.state() || version_ != tree.version())
        [[unlikely]] {
      detail::fail<usage_error>(
          "this iterator is at no entry of the btree: it is the end, or the tree has changed "
          "since");
    }
    return path_;
  }

 private:
  friend class boost::iterator_core_access;

  static Key key_in(detail::byte_span cell) {
    return detail::decode_record<Key>(detail::key_of_cell(cell));
  }

  [[nodiscard]] Value value_in(detail::byte_span cell) const {
    return detail::read_field<Value>(handle_->budget(), handle_->pool(), detail::after_key(cell));
  }

  [[nodiscard]] detail::tree_reader reader() const noexcept {
    return {handle_->pool(), handle_->state().tree};
  }

  template <class Visitor>
  [[nodiscard]] auto with_cell(const Visitor& visit) const {
    return reader().with_cell(path_in(*handle_), visit);
  }

  [[nodiscard]] std::pair<Key, Value> dereference() const {
    return with_cell([this](detail::byte_span cell) {
      return std::pair<Key, Value>(key_in(cell), value_in(cell));
    });
  }

  [[nodiscard]] bool equal(const btree_iterator& other) const {
    check_unless_end();
    other.check_unless_end();
    return path_ == other.path_;
  }

  void check_unless_end() const {
    if (!path_.is_end()) {
      static_cast<void>(path_in(*handle_));
    }
  }

  void increment() {
    static_cast<void>(path_in(*handle_));
    reader().advance(path_);
  }

  void decrement() {
    check_unless_end();
    version_ = handle_->version();
    reader().retreat(path_);
  }

  const detail::structure_handle* handle_ = nullptr;
  std::uint64_t version_ = 0;
  detail::tree_path path_;
};

static_assert(std::bidirectional_iterator<btree_iterator<int, int>>);

}  // namespace outcore
