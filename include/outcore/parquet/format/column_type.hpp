// The columns of a Parquet file, their types, and the compressions of its pages.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

namespace outcore::parquet {

/// What the values of a column mean. docs/parquet.md shows how each kind is spelt in a `row`.
enum class kind : std::uint8_t {
  text,
  json,
  bytes,
  uuid,
  null,  ///< A column that has only nulls, and whose writer knew no type for it.
  boolean,
  signed_integer,
  unsigned_integer,
  real,
  decimal,
  date,
  time,
  timestamp
};

/// Name the settings that the kind has, and leave the others as they are.
struct column_type {
  parquet::kind kind = kind::text;

  /// An integer has 8, 16, 32 or 64 bits, and a real number 16, 32 or 64. A timestamp with 96 is
  /// stored in the old form INT96.
  int bits = 0;

  /// The digits of a decimal, from 1 to 38.
  int precision = 0;

  /// The digits after the point. For a time or a timestamp it is 3, 6 or 9.
  int scale = 0;

  /// The size of all values, if the kind is `bytes` and they have one size.
  int length = 0;

  /// Whether a time or a timestamp is in UTC, and not on some local clock.
  bool is_utc = false;

  /// Whether the column can hold no null.
  bool is_required = false;

  friend bool operator==(const column_type&, const column_type&) = default;
};

/// The name of a type, such as "int64", "decimal(18,2)" or "timestamp(6) utc not null".
inline std::string to_string(const column_type& type) {
  constexpr std::array names{"text", "json",  "bytes",   "uuid", "null", "boolean",  "int",
                             "uint", "float", "decimal", "date", "time", "timestamp"};
  std::string name = names[static_cast<std::size_t>(type.kind)];
  if (type.kind >= kind::signed_integer && type.kind <= kind::real) {
    name += std::to_string(type.bits);
  } else if (type.kind == kind::decimal) {
    name += '(' + std::to_string(type.precision) + ',' + std::to_string(type.scale) + ')';
  } else if (type.kind >= kind::time || type.length != 0) {
    name += '(' + std::to_string(type.kind >= kind::time ? type.scale : type.length) + ')';
  }
  return name + (type.bits == 96 ? " int96" : "") + (type.is_utc ? " utc" : "") +
         (type.is_required ? " not null" : "");
}

struct column {
  std::string name;

  /// A reader gives no type for a column that it cannot read, or whose types in different
  /// files have no common one. A writer finds the type of such a column from its cells.
  std::optional<column_type> type{};

  friend bool operator==(const column&, const column&) = default;
};

/// The values are those that a file stores. `lz4` is the older, framed form of `lz4_raw`.
enum class codec : std::uint8_t { none, snappy, gzip, lzo, brotli, lz4, zstd, lz4_raw };

}  // namespace outcore::parquet
