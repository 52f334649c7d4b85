// An open raw file, of which any part can be read, forwards or backwards.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <outcore/io/backward_source.hpp>
#include <outcore/io/raw_file.hpp>
#include <outcore/stream/operator_source.hpp>
#include <outcore/system/file_slice.hpp>
#include <span>
#include <string>
#include <utility>

namespace outcore {

/// The records of a raw file, or a slice of them. Unlike `read_raw`, a view keeps the file open and
/// knows its size, so it can be sliced, reversed and searched with `lower_bound`. It holds no
/// memory from the budget. Its copies, slices and iterators share the open file, and go on seeing
/// it even if another file takes its name. It always reads through the page cache. It must not
/// outlive its context.
template <class T>
class raw_view : public detail::shared_view {
  static_assert(detail::check_raw_record<T>());

 public:
  using iterator = batch_iterator<T>;
  using value_type = T;

  /// An empty view.
  raw_view() = default;

  /// Opens the file. Throws `format_error` if its size is not a multiple of `sizeof(T)`, and
  /// `usage_error` if it is a pipe or another stream.
  raw_view(context& ctx, const std::filesystem::path& path)
      : ctx_(&ctx), range_{ctx.files().open_input(path, {})} {
    const std::optional<std::uint64_t> size = range_.source->size();
    if (!size) {
      detail::fail<usage_error>(
          {range_.source->name(), " can only be read from start to end: use outcore::read_raw"});
    }
    detail::check_raw_size(range_.source->name(), *size, sizeof(T));
    range_.end = *size;
  }

  [[nodiscard]] std::uint64_t size() const noexcept {
    return range_.source ? (range_.end - range_.begin) / sizeof(T) : 0;
  }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  [[nodiscard]] static constexpr bool is_rereadable() noexcept { return true; }
  [[nodiscard]] static constexpr bool is_stored() noexcept { return true; }

  /// Takes a buffer from the budget, and reads the first records into it.
  [[nodiscard]] iterator begin() const { return iterator(open()); }

  [[nodiscard]] iterator end() const noexcept { return {}; }

  /// The records from index `first` up to, but not including, `last`. Reads nothing. Throws
  /// `usage_error` unless `first <= last <= size()`.
  [[nodiscard]] raw_view slice(std::uint64_t first, std::uint64_t last) const {
    detail::check_slice(first, last, size());
    return between({range_.begin + (first * sizeof(T))}, {range_.begin + (last * sizeof(T))});
  }

  /// The records from index `first` to the end.
  [[nodiscard]] raw_view slice(std::uint64_t first) const { return slice(first, size()); }

  /// The records from the last to the first. Each traversal reads them once.
  [[nodiscard]] stream<T> reversed() const { return detail::backward_source<T>::make(seekable()); }

  /// Like `begin()`, for an operator that reads whole batches. Does not fetch the first batch.
  [[nodiscard]] std::shared_ptr<batch_source<T>> open() const {
    return empty() ? stream<T>().open()
                   : detail::make_shared_as<batch_source<T>, detail::raw_source<T>>(
                         *ctx_, detail::make_unique_as<file, detail::file_slice>(
                                    range_.source, range_.begin, range_.end));
  }

  // The rest is for the library's own use.

  [[nodiscard]] detail::seekable_records seekable() const {
    if (empty()) {
      return {};
    }
    return {.ctx = ctx_,
            .layout = detail::framing::of<T>(),
            .bytes = detail::make_shared_as<const detail::byte_source, detail::file_bytes>(
                *ctx_, range_.source),
            .readable = range_.end,
            .begin = {range_.begin, 0},
            .end = {range_.end, size()}};
  }

  [[nodiscard]] raw_view between(detail::record_place first, detail::record_place last) const {
    raw_view part = *this;
    part.range_.begin = first.position;
    part.range_.end = last.position;
    return part;
  }

 private:
  context* ctx_ = nullptr;
  detail::file_range range_;
};

}  // namespace outcore
