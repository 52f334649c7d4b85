// A heap file: records of any size in no particular order, each with a stable id.
#pragma once

#include <boost/iterator/iterator_facade.hpp>
#include <cstdint>
#include <iterator>
#include <memory>
#include <outcore/storage/store.hpp>
#include <outcore/storage/structure_handle.hpp>
#include <ranges>
#include <string>
#include <utility>

namespace outcore {
namespace detail {

template <class T>
T read_heap_record(const structure_handle& handle, record_id id) {
  const auto [pin, field] = heap_pages(handle.pool(), handle.state()).find(id);
  if (!pin) {
    fail<usage_error>({"a heap_file has no record with the id ", static_cast<std::uint64_t>(id)});
  }
  return read_field<T>(handle.budget(), handle.pool(), field);
}

}  // namespace detail

/// A forward iterator that returns copies of the records. It holds an id and no pin, so records may
/// be inserted and erased during a scan, including the current one. The scan may or may not visit a
/// record that is inserted meanwhile.
template <class T>
class heap_iterator
    : public boost::iterator_facade<heap_iterator<T>, T, std::forward_iterator_tag, T> {
 public:
  using iterator_concept = std::forward_iterator_tag;

  /// The end of every heap file.
  heap_iterator() = default;

  /// For the library's own use.
  explicit heap_iterator(const detail::structure_handle& handle) : handle_(&handle) { seek(0); }

  [[nodiscard]] record_id id() const noexcept { return id_; }

  using heap_iterator::iterator_facade::operator++;

  heap_iterator operator++(int) {
    const heap_iterator before = *this;
    increment();
    return before;
  }

 private:
  friend class boost::iterator_core_access;

  [[nodiscard]] T dereference() const { return detail::read_heap_record<T>(*handle_, id_); }
  [[nodiscard]] bool equal(const heap_iterator& other) const noexcept { return id_ == other.id_; }
  void increment() { seek(static_cast<std::uint64_t>(id_) + 1); }

  void seek(std::uint64_t from) {
    id_ = detail::heap_pages(handle_->pool(), handle_->state()).first_from(from);
  }

  const detail::structure_handle* handle_ = nullptr;
  record_id id_ = detail::heap_pages::end_id;
};

static_assert(std::forward_iterator<heap_iterator<int>>);

/// A heap file is a range of its records, in the order of their ids. Reading a record costs one
/// page. A record larger than half a page is kept in pages of its own, which are read too. Later
/// records reuse the space of erased ones. The rules for moves, threads and failures are those of
/// `vector`.
template <record T>
class heap_file {
 public:
  using value_type = T;
  using iterator = heap_iterator<T>;

  /// An empty heap file in temporary space. It creates no file while it fits in memory.
  explicit heap_file(context& ctx)
      : handle_(std::make_unique<handle>(detail::store_core::shared_by(ctx), type)) {}

  /// Opens the heap file of this name, or adds an empty one. Throws `format_error` if the name
  /// belongs to another kind of structure, or to a heap file with another size of record.
  heap_file(const store& file, const std::string& name)
      : handle_(std::make_unique<handle>(file.internals(), name, type)) {}

  [[nodiscard]] std::uint64_t size() const noexcept { return handle_->state().records; }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }

  /// The number of pages that a scan reads, not counting the separate pages of large records.
  [[nodiscard]] std::uint64_t pages() const noexcept { return handle_->state().pages.size; }

  [[nodiscard]] iterator begin() const { return iterator(*handle_); }
  [[nodiscard]] iterator end() const noexcept { return {}; }

  /// A range of `std::pair<record_id, T>`, from which to build an index.
  [[nodiscard]] auto entries() const {
    return std::views::iota(begin(), end()) | std::views::transform([](const iterator& place) {
             return std::pair<record_id, T>(place.id(), *place);
           });
  }

  /// Adds a record and returns its id. Throws `budget_error` if the record takes more than half of
  /// the budget.
  record_id insert(const T& record) { return add(record, &detail::heap_pages::insert); }

  /// Like `insert`, but the record comes after all existing ones in a scan. Free space is therefore
  /// reused only in the last page.
  record_id append(const T& record) { return add(record, &detail::heap_pages::append); }

  [[nodiscard]] bool contains(record_id id) const {
    return static_cast<bool>(raw().find(id).first);
  }

  /// Throws `usage_error` if there is no such record.
  [[nodiscard]] T read(record_id id) const { return detail::read_heap_record<T>(*handle_, id); }

  /// Erases a record, and returns whether it existed.
  bool erase(record_id id) {
    if (!contains(id)) {
      return false;
    }
    handle_->change([&] { raw().erase(id); });
    return true;
  }

  /// Erases all records. Any structure of the store can reuse the freed pages.
  void clear() { handle_->clear(); }

  /// For the library's own use.
  [[nodiscard]] const detail::structure_handle& internals() const noexcept { return *handle_; }

 private:
  using handle = detail::structure_handle;
  static constexpr detail::structure_type type{detail::structure_kind::heap_file, 0,
                                               detail::stored_size<T>};

  [[nodiscard]] detail::heap_pages raw() const { return {handle_->pool(), handle_->state()}; }

  record_id add(const T& record, record_id (detail::heap_pages::*place)(detail::byte_span)) {
    const detail::encoded_record<T> encoded(handle_->budget(), record);
    detail::check_readable(handle_->budget(), encoded.bytes());
    return handle_->write([&] { return (raw().*place)(encoded.bytes()); });
  }

  std::unique_ptr<handle> handle_;
};

}  // namespace outcore
