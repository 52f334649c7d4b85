// Reads and writes the fixed-size records of a vector in its pages.
//
// A page holds as many whole records as fit, and a larger record takes several pages. Looking a
// page up in the pool costs far more than copying a small record, so the addresses of the last two
// pages used are cached, as windows. A window holds no pin. It is valid until the pool's epoch
// changes, which happens whenever a page leaves its frame or becomes clean.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <outcore/storage/structure_handle.hpp>
#include <span>
#include <string>
#include <utility>

namespace outcore::detail {

/// The records of one page, which may be read in place while the pool's epoch equals `epoch`.
template <class T>
struct readable_records {
  std::uint64_t first = 0;
  std::uint64_t count = 0;
  const T* records = nullptr;
  std::uint64_t epoch = 0;
};

template <class T>
class vector_pages {
 public:
  /// Whether a record fits in one page at every page size that a store allows.
  static constexpr bool is_small = sizeof(T) <= least_store_page;

  /// Takes the arguments of a `structure_handle` constructor, except for the structure type.
  template <class... Arguments>
  explicit vector_pages(const Arguments&... arguments)
      : handle_(arguments..., {structure_kind::vector, 0, sizeof(T)}),
        size_(&handle_.state().records),
        epoch_(&handle_.pool().epoch()),
        per_page_(std::max<std::size_t>(1, handle_.pool().page_size() / sizeof(T))),
        pages_each_(divide_up(sizeof(T), handle_.pool().page_size())) {}

  [[nodiscard]] std::uint64_t size() const noexcept { return *size_; }

  [[nodiscard]] T get(std::uint64_t index) {
    check(index);
    if (is_small || pages_each_ == 1) {
      return *reinterpret_cast<const T*>(address<false>(index));
    }
    std::array<std::byte, sizeof(T)> bytes{};
    for_each_part(index, [&](std::uint64_t page, std::size_t offset, std::size_t size) {
      const read_pin pin = handle_.pool().pin_read(handle_.state().pages[page]);
      std::memcpy(bytes.data() + offset, pin.bytes().data(), size);
    });
    return load_object<T>(bytes.data());
  }

  /// Like `get(index)`, but caches the page in the caller's `known`, which an iterator can keep in
  /// registers.
  [[nodiscard, gnu::always_inline]] T get(std::uint64_t index, readable_records<T>& known) {
    if constexpr (is_small) {
      if (index - known.first >= known.count || known.epoch != *epoch_) [[unlikely]] {
        known = readable_around(index);
      }
      return known.records[index - known.first];
    } else {
      return get(index);
    }
  }

  void set(std::uint64_t index, const T& record) {
    check(index);
    put(index, record);
  }

  void push_back(const T& record) {
    const std::uint64_t index = *size_;
    put(index, record);
    *size_ = index + 1;
  }

  void append(std::span<const T> records) {
    while (!records.empty()) {
      const std::size_t count = std::min(records.size(), per_page_ - (*size_ % per_page_));
      if (count == 1) {
        put(*size_, records.front());
      } else {
        const byte_span bytes = std::as_bytes(records.first(count));
        std::memmove(address<true>(*size_), bytes.data(), bytes.size());
      }
      *size_ += count;
      records = records.subspan(count);
    }
  }

  void shrink(std::uint64_t size) {
    const std::uint64_t pages = divide_up(size, per_page_) * pages_each_;
    const bool frees_pages = pages < handle_.state().pages.size;
    if (frees_pages) {
      handle_.core().check_can_shrink(handle_.state().pages, pages);
    }
    handle_.change([&] {
      if (frees_pages) {
        handle_.state().pages.shrink(handle_.pool(), pages);
      }
      handle_.pool().next_epoch();  // A window may show records that are now past the end.
      *size_ = size;
    });
  }

  /// Returns the records from `index` to the end of its page, and makes `pin` hold that page.
  std::span<const T> pin_rest_of_page(std::uint64_t index, read_pin& pin) {
    check(index);
    pin = {};
    pin = handle_.pool().pin_read(handle_.state().pages[index / per_page_]);
    const std::size_t offset = index % per_page_;
    return as_records<T>(pin.bytes()).subspan(offset, std::min(per_page_ - offset, size() - index));
  }

 private:
  /// The cached address of the page that starts with record `first`. The page may be read while the
  /// pool's epoch equals `read_epoch`, and written while it equals `write_epoch`.
  struct window {
    std::uint64_t first = 0;
    std::byte* data = nullptr;
    std::uint64_t read_epoch = 0;
    std::uint64_t write_epoch = 0;
  };

  void check(std::uint64_t index) const {
    if (index >= *size_) [[unlikely]] {
      fail_out_of_range(index);
    }
  }

  [[noreturn, gnu::noinline]] void fail_out_of_range(std::uint64_t index) const {
    fail<usage_error>({"a vector of ", *size_, " records has no record ", index});
  }

  [[gnu::noinline]] readable_records<T> readable_around(std::uint64_t index) {
    check(index);
    const window& found = window_on<false>(index);
    return {found.first, std::min<std::uint64_t>(per_page_, *size_ - found.first),
            reinterpret_cast<const T*>(found.data), *epoch_};
  }

  void put(std::uint64_t index, const T& record) {
    if (is_small || pages_each_ == 1) {
      std::memmove(address<true>(index), bytes_of(record).data(), sizeof(T));
      return;
    }
    handle_.write([&] {
      for_each_part(index, [&](std::uint64_t page, std::size_t offset, std::size_t size) {
        std::memcpy(pin_write(page).bytes().data(), bytes_of(record).data() + offset, size);
      });
    });
  }

  /// Calls `visit(page, offset, size)` for each page of a record that takes several. `offset` is
  /// the position of that part within the record.
  template <class Visitor>
  void for_each_part(std::uint64_t index, const Visitor& visit) const {
    const std::size_t page_size = handle_.pool().page_size();
    for (std::size_t part = 0; part < pages_each_; ++part) {
      const std::size_t offset = part * page_size;
      visit((index * pages_each_) + part, offset, std::min(page_size, sizeof(T) - offset));
    }
  }

  /// Pins a page for writing. If `page` is one past the last, a new page is added.
  [[nodiscard]] write_pin pin_write(std::uint64_t page) const {
    page_array& pages = handle_.state().pages;
    return page == pages.size ? pages.push_back(handle_.pool())
                              : handle_.pool().pin_write(pages[page]);
  }

  template <bool Writes>
  [[gnu::always_inline]] std::byte* address(std::uint64_t index) {
    const window& found = window_on<Writes>(index);
    return found.data + ((index - found.first) * sizeof(T));
  }

  template <bool Writes>
  [[gnu::always_inline]] const window& window_on(std::uint64_t index) {
    for (const window& each : windows_) {
      if (index - each.first < per_page_ &&
          (Writes ? each.write_epoch : each.read_epoch) == *epoch_) [[likely]] {
        return each;
      }
    }
    return open_window(index, Writes);
  }

  /// Caches the page of record `index`. The newest window goes first, so that a scan finds its page
  /// at the first try.
  [[gnu::noinline]] const window& open_window(std::uint64_t index, bool writes) {
    const std::uint64_t page = index / per_page_;
    const std::byte* const data =
        writes ? handle_.write([&] { return pin_write(page); }).bytes().data()
               : handle_.pool().pin_read(handle_.state().pages[page]).bytes().data();

    if (windows_[0].first != page * per_page_) {
      windows_[1] = windows_[0];
    }
    windows_[0] = {page * per_page_, const_cast<std::byte*>(data), *epoch_, writes ? *epoch_ : 0};
    return windows_[0];
  }

  structure_handle handle_;
  std::uint64_t* size_;
  const std::uint64_t* epoch_;
  std::size_t per_page_;
  std::size_t pages_each_;
  std::array<window, 2> windows_{};
};

}  // namespace outcore::detail
