// The C++ types that the members of a struct may have in a Parquet file, and their cells.
#pragma once

#include <array>
#include <chrono>
#include <concepts>
#include <cstdint>
#include <cstring>
#include <optional>
#include <outcore/parquet/format/parsing.hpp>
#include <outcore/record/decimal_text.hpp>
#include <outcore/record/row.hpp>
#include <string>
#include <string_view>
#include <type_traits>

namespace outcore::detail::pq {

/// The type of a column whose values are `T`s. There is none for a `T` that Parquet does not have.
template <class T>
constexpr std::optional<column_type> type_of_value() noexcept {
  namespace time = std::chrono;
  constexpr int bits = 8 * sizeof(T);
  constexpr int scale = std::same_as<T, time::sys_time<time::milliseconds>>   ? 3
                        : std::same_as<T, time::sys_time<time::microseconds>> ? 6
                        : std::same_as<T, time::sys_time<time::nanoseconds>>  ? 9
                                                                              : 0;
  if constexpr (std::same_as<T, bool> || std::same_as<T, std::string>) {
    return column_type{std::same_as<T, bool> ? kind::boolean : kind::text};
  } else if constexpr (std::integral<T> && bits <= 64) {
    return column_type{std::is_signed_v<T> ? kind::signed_integer : kind::unsigned_integer, bits};
  } else if constexpr (std::same_as<T, float> || std::same_as<T, double>) {
    return column_type{kind::real, bits};
  } else if constexpr (std::same_as<T, time::sys_days>) {
    return column_type{kind::date};
  } else if constexpr (scale > 0) {
    return column_type{.kind = kind::timestamp, .scale = scale, .is_utc = true};
  } else {
    return std::nullopt;
  }
}

template <class Member>
struct member_traits {
  using value = Member;
  static constexpr bool is_optional = false;
};

template <class Value>
struct member_traits<std::optional<Value>> {
  using value = Value;
  static constexpr bool is_optional = true;
};

template <class Member>
column_type type_of_member() noexcept {
  column_type type = *type_of_value<typename member_traits<Member>::value>();
  type.is_required = !member_traits<Member>::is_optional;
  return type;
}

/// Appends the cell of a member to a row that tells the empty string from null.
template <class Member>
void append_member(const field& column, const Member& member, row& cells) {
  if constexpr (member_traits<Member>::is_optional) {
    member ? append_member(column, *member, cells) : cells.push_back("");
  } else if constexpr (std::same_as<Member, std::string>) {
    member.empty() ? cells.internals().append(stored_empty_string) : cells.push_back(member);
  } else {
    std::array<char, 16> stored{};
    if constexpr (std::floating_point<Member>) {
      store(member, stored.data());
    } else if constexpr (std::integral<Member>) {
      store(static_cast<std::int64_t>(member), stored.data());
    } else {
      store(std::int64_t{member.time_since_epoch().count()}, stored.data());
    }
    std::array<char, 2 * longest_decimal> text;  // NOLINT(*-member-init)
    std::string_view cell(stored.data(), column.size);
    spell_values(column, {&cell, 1}, text.data());
    cells.push_back(cell);
  }
}

/// Sets a member from a cell, which has no value for null. Returns whether the cell fits.
template <class Member>
bool read_member(const field& column, std::optional<std::string_view> cell, Member& member) {
  if constexpr (member_traits<Member>::is_optional) {
    member.reset();
    return !cell || read_member(column, cell, member.emplace());
  } else if constexpr (std::same_as<Member, std::string>) {
    member = cell.value_or("");
    return cell.has_value();
  } else {
    std::array<char, 16> stored{};
    std::array<char, 16> padded{};
    if (cell && cell->size() <= word_bytes) {
      cell = std::string_view(padded.data(), cell->copy(padded.data(), word_bytes));
    }
    if (!cell || !parse_value(column, *cell, stored.data())) {
      return false;
    }
    if constexpr (std::is_arithmetic_v<Member>) {
      member = load<Member>(stored.data());
    } else {
      using count = std::conditional_t<std::same_as<Member, std::chrono::sys_days>, std::int32_t,
                                       std::int64_t>;
      member = Member(typename Member::duration(load<count>(stored.data())));
    }
    return true;
  }
}

}  // namespace outcore::detail::pq
