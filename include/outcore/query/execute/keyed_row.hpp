// The record that a query hands to the library's sorts and joins: a normalised key and a row.
//
// Whatever the columns and their rules, the key is one string that memcmp orders. So each of the
// library's templates is instantiated once, and never looks inside a row.
#pragma once

#include <cstddef>
#include <optional>
#include <outcore/query/execute/map_rows.hpp>
#include <outcore/sort/typed/sort_scheme.hpp>
#include <string_view>

namespace outcore::detail {

struct keyed_row {
  byte_buffer key;
  row cells;
};

template <>
struct default_codec<keyed_row> : members<&keyed_row::key, &keyed_row::cells> {};

/// Makes `record` refer to the bytes that its codec has stored.
inline void borrow_payload(byte_span payload, keyed_row& record) noexcept {
  const char* next = as_text_view(payload).data();
  record.key.borrow(take_cell(next));
  record.cells.internals().borrow(take_cell(next));
}

template <>
struct payload_view<keyed_row> {
  static void show(byte_span payload, keyed_row& record) noexcept {
    borrow_payload(payload, record);
  }
};

[[gnu::always_inline]] inline std::size_t heap_owned_by(const keyed_row& record) noexcept {
  return record.key.heap() + heap_owned_by(record.cells);
}

/// An empty key is null, so in a join it matches nothing.
struct key_of_row {
  std::optional<std::string_view> operator()(const keyed_row& record) const noexcept {
    return record.key.size() == 0 ? std::nullopt : std::optional(record.key.view());
  }
};

template <>
inline constexpr bool starts_with_key<keyed_row, key_order<key_of_row>> = true;

inline stream<row> without_keys(context& ctx, const stream<keyed_row>& records) {
  const auto drop_key = [](const keyed_row& record, const auto& emit) {
    emit([&](row& cells) { cells.internals().borrow(record.cells.internals().view()); });
  };
  return map_records<row>(ctx, records, drop_key, true);
}

}  // namespace outcore::detail
