// A column as a file stores it: its physical type, and the annotation that says what that means.
//
// Parquet has two generations of annotations, the converted types and the logical types. A reader
// takes the logical type if there is one. A writer gives both, for the sake of older readers.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/parquet/format/column_type.hpp>
#include <outcore/parquet/format/thrift.hpp>
#include <outcore/record/decimal.hpp>
#include <string>
#include <utility>

namespace outcore::detail::pq {

using parquet::column_type;
using parquet::kind;

enum class physical : std::uint8_t { boolean, i32, i64, i96, f32, f64, byte_array, fixed };

enum class encoding : std::uint8_t {
  plain = 0,
  plain_dictionary = 2,
  rle = 3,
  delta = 5,
  delta_lengths = 6,
  delta_bytes = 7,
  dictionary = 8,
  stream_split = 9
};

struct field {
  std::string name;
  column_type type{};
  physical stored = physical::byte_array;
  std::size_t size = 0;           // The bytes of a value: 1 for a boolean, and 0 for a byte array.
  std::size_t chunk = 0;          // Its index among the column chunks of a row group.
  const char* refusal = nullptr;  // Why the column cannot be read, as in "is nested".
};

/// Whether the cells of this kind are the stored bytes themselves.
constexpr bool is_verbatim(kind values) noexcept {
  return values <= kind::bytes;
}

constexpr std::size_t size_of(physical stored, int length) noexcept {
  return std::array<std::size_t, 8>{
      1, 4, 8, 12, 4, 8, 0, static_cast<std::size_t>(length)}[static_cast<std::size_t>(stored)];
}

/// A type that holds all values of both types. Returns no value if the two types alone do not give
/// one, so that a writer must look at the cells.
inline std::optional<column_type> common_type(std::optional<column_type> one,
                                              std::optional<column_type> other) noexcept {
  if (!one || !other) {
    return std::nullopt;
  }
  const bool is_required = one->is_required = other->is_required =
      one->is_required && other->is_required;
  const auto are_both = [&](const auto& test) { return test(*one) && test(*other); };
  if (one == other) {
    return one;
  }
  if (is_verbatim(one->kind) || is_verbatim(other->kind)) {
    const bool has_bytes = one->kind == kind::bytes || other->kind == kind::bytes;
    return column_type{.kind = has_bytes ? kind::bytes : kind::text, .is_required = is_required};
  }
  if (are_both([](const column_type& each) { return each.kind == kind::real; })) {
    return column_type{.kind = kind::real, .bits = 64, .is_required = is_required};
  }
  if (are_both([](const column_type& each) { return each.kind == kind::signed_integer; })) {
    return one->bits > other->bits ? one : other;
  }
  if (one->kind >= kind::time && one->kind == other->kind && one->is_utc == other->is_utc) {
    return one->scale > other->scale ? one : other;
  }
  return std::nullopt;
}

/// How a writer stores a column of `type`. Returns no field if the type's settings are invalid.
inline std::optional<field> field_for(std::string name, const column_type& type) {
  const auto stored_as = [&](bool is_valid, physical stored, int length = 0) {
    return is_valid ? std::optional(field{std::move(name), type, stored, size_of(stored, length)})
                    : std::nullopt;
  };
  const bool has_bits = type.bits == 16 || type.bits == 32 || type.bits == 64;
  const bool has_unit = type.scale == 3 || type.scale == 6 || type.scale == 9;
  switch (type.kind) {
    case kind::boolean:
      return stored_as(true, physical::boolean);
    case kind::signed_integer:
    case kind::unsigned_integer:
      return stored_as(has_bits || type.bits == 8, type.bits == 64 ? physical::i64 : physical::i32);
    case kind::real:
      return type.bits == 16 ? stored_as(true, physical::fixed, 2)
                             : stored_as(has_bits, type.bits == 32 ? physical::f32 : physical::f64);
    case kind::decimal:
      return stored_as(type.scale >= 0 && std::max(1, type.scale) <= type.precision &&
                           type.precision <= most_digits,
                       type.precision <= 9
                           ? physical::i32
                           : (type.precision <= digits_a_word ? physical::i64 : physical::fixed),
                       sizeof(wide_integer));
    case kind::null:
    case kind::date:
      return stored_as(true, physical::i32);
    case kind::time:
      return stored_as(has_unit, type.scale == 3 ? physical::i32 : physical::i64);
    case kind::timestamp:
      return type.bits == 96 ? stored_as(type.scale == 9, physical::i96)
                             : stored_as(has_unit, physical::i64);
    case kind::uuid:
      return stored_as(true, physical::fixed, 16);
    default:
      return type.kind == kind::bytes && type.length != 0
                 ? stored_as(type.length > 0, physical::fixed, type.length)
                 : stored_as(true, physical::byte_array);
  }
}

/// The converted types that have no settings of their own, by their numbers.
inline constexpr std::array<std::pair<int, column_type>, 16> converted_types{{
    {0, {kind::text}},
    {4, {kind::text}},  // An enumeration.
    {6, {kind::date}},
    {7, {.kind = kind::time, .scale = 3, .is_utc = true}},
    {8, {.kind = kind::time, .scale = 6, .is_utc = true}},
    {9, {.kind = kind::timestamp, .scale = 3, .is_utc = true}},
    {10, {.kind = kind::timestamp, .scale = 6, .is_utc = true}},
    {11, {kind::unsigned_integer, 8}},
    {12, {kind::unsigned_integer, 16}},
    {13, {kind::unsigned_integer, 32}},
    {14, {kind::unsigned_integer, 64}},
    {15, {kind::signed_integer, 8}},
    {16, {kind::signed_integer, 16}},
    {17, {kind::signed_integer, 32}},
    {18, {kind::signed_integer, 64}},
    {19, {kind::json}},
}};
inline constexpr int converted_decimal = 5;
inline constexpr int converted_interval = 21;

/// The number of each kind in the union of logical types, or 0 if it needs none.
inline constexpr std::array<int, 13> logical_numbers{1, 12, 0, 14, 11, 0, 10, 10, 15, 5, 6, 7, 8};

/// Takes a logical type. One that is not known gives no type, so the physical type decides.
inline std::optional<column_type> take_logical_type(thrift_reader& in) {
  std::optional<column_type> found;
  in.fields([&](int number) {
    constexpr int enumeration = 4;
    const auto* const known =
        std::ranges::find(logical_numbers, number == enumeration ? 1 : number);
    if (known == logical_numbers.end() || number == 0) {
      return;
    }
    column_type& type =
        found.emplace(column_type{static_cast<kind>(known - logical_numbers.begin())});
    type.bits = type.kind == kind::real ? 16 : 0;
    in.fields([&](int part) {
      const bool is_integer =
          number == logical_numbers[static_cast<std::size_t>(kind::signed_integer)];
      if (part > 2) {
        return;
      }
      if (type.kind == kind::decimal) {
        (part == 1 ? type.scale : type.precision) = in.small_count();
      } else if (is_integer && part == 1) {
        type.bits = in.small_count();
      } else if (is_integer) {
        type.kind = in.truth() ? kind::signed_integer : kind::unsigned_integer;
      } else if (type.kind >= kind::time && part == 1) {
        type.is_utc = in.truth();
      } else if (type.kind >= kind::time) {
        in.fields([&](int unit) { type.scale = 3 * unit; });
      }
    });
  });
  return found;
}

/// Sets the type of a field whose physical type is known.
inline void annotate(field& column, const std::optional<column_type>& annotation) {
  const std::array<column_type, 8> plain_types{
      {{kind::boolean},
       {kind::signed_integer, 32},
       {kind::signed_integer, 64},
       {.kind = kind::timestamp, .bits = 96, .scale = 9},
       {kind::real, 32},
       {kind::real, 64},
       {kind::bytes},
       {.kind = kind::bytes, .length = static_cast<int>(column.size)}}};
  column.type = annotation.value_or(plain_types[static_cast<std::size_t>(column.stored)]);

  if (column.type.kind == kind::null && (column.stored != physical::fixed || column.size > 0)) {
    return;  // With no values, it may have any physical type.
  }
  const std::optional<field> usual = field_for("", column.type);
  const bool holds_bytes = column.stored >= physical::byte_array;
  if (column.type.kind == kind::decimal && column.type.precision > most_digits) {
    column.refusal = "has decimals of more than 38 digits";
  } else if (!usual || (column.stored == physical::fixed && column.size == 0)) {
    column.refusal = "has an invalid type";
  } else if (column.type.kind == kind::decimal
                 ? !holds_bytes && column.stored != physical::i32 && column.stored != physical::i64
                 : (is_verbatim(column.type.kind)
                        ? !holds_bytes
                        : usual->stored != column.stored || usual->size != column.size)) {
    column.refusal = "has an annotation that does not fit its physical type";
  }
}

/// Takes an element of the schema. `children` becomes its number of children, if it is a group.
inline field take_field(thrift_reader& in, std::optional<std::uint64_t>& children) {
  constexpr std::size_t longest_name = 64_KiB;
  constexpr int repeated = 2;
  field column;
  std::optional<column_type> logical;
  std::array<int, 9> numbers{-1, -1, 0, 0, 0,
                             0,  -1, 0, 0};  // The integer fields, by their numbers.
  auto& [unused, stored, length, repetition, name, count, converted, scale, precision] = numbers;
  in.fields([&](int number) {
    if (number == 4) {
      const std::optional<std::string> text = in.text(longest_name);
      require(text.has_value(), "the name of a column is too long");
      column.name = *text;
    } else if (number == 10) {
      logical = take_logical_type(in);
    } else if (number < std::ssize(numbers)) {
      numbers[static_cast<std::size_t>(number)] =
          static_cast<int>(std::clamp<std::int64_t>(in.integer(), -1, INT32_MAX));
    }
  });

  require(stored <= static_cast<int>(physical::fixed) && count >= 0, "the schema is invalid");
  children =
      stored < 0 || count > 0 ? std::optional(static_cast<std::uint64_t>(count)) : std::nullopt;
  if (children || repetition == repeated || converted == converted_interval) {
    column.refusal = children || repetition == repeated ? "is nested" : "holds intervals";
    return column;
  }
  column.stored = static_cast<physical>(stored);
  column.size = size_of(column.stored, std::max(0, length));
  if (const auto* const old =
          std::ranges::find(converted_types, converted, &std::pair<int, column_type>::first);
      !logical && old != converted_types.end()) {
    logical = old->second;
  } else if (!logical && converted == converted_decimal) {
    logical = column_type{.kind = kind::decimal, .precision = precision, .scale = scale};
  }
  annotate(column, logical);
  column.type.is_required = repetition == 0;
  return column;
}

/// The settings of a logical type.
inline thrift_writer settings_of(const column_type& type) {
  thrift_writer settings;
  if (type.kind == kind::decimal) {
    settings.i32(1, type.scale).i32(2, type.precision);
  } else if (type.kind == kind::signed_integer || type.kind == kind::unsigned_integer) {
    settings.byte(1, type.bits).truth(2, type.kind == kind::signed_integer);
  } else if (type.kind >= kind::time) {
    settings.truth(1, type.is_utc).structure(2, thrift_writer().structure(type.scale / 3, {}));
  }
  return settings;
}

/// The element of the schema for a column.
inline thrift_writer element_for(const field& column) {
  thrift_writer element;
  element.i32(1, static_cast<int>(column.stored));
  if (column.stored == physical::fixed) {
    element.i32(2, static_cast<std::int64_t>(column.size));
  }
  element.i32(3, column.type.is_required ? 0 : 1).text(4, column.name);

  const column_type& type = column.type;
  const bool is_plain = (type.kind == kind::signed_integer && type.bits >= 32) ||
                        (type.kind == kind::real && type.bits != 16) ||
                        column.stored == physical::i96;
  const int logical = logical_numbers[static_cast<std::size_t>(type.kind)];
  if (is_plain || logical == 0) {
    return element;
  }
  const auto* const old = std::ranges::find_if(converted_types, [&](const auto& each) {
    return each.second.kind == type.kind && each.second.bits == type.bits &&
           each.second.scale == type.scale;
  });
  if (type.kind == kind::decimal) {
    element.i32(6, converted_decimal).i32(7, type.scale).i32(8, type.precision);
  } else if (old != converted_types.end()) {
    element.i32(6, old->first);
  }
  element.structure(10, thrift_writer().structure(logical, settings_of(type)));
  return element;
}

}  // namespace outcore::detail::pq
