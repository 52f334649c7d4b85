// Reads and writes Parquet files as structs, whose members are mapped to named columns.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <initializer_list>
#include <optional>
#include <outcore/parquet/members.hpp>
#include <outcore/parquet/reader.hpp>
#include <outcore/parquet/writer.hpp>
#include <outcore/stream/transform.hpp>
#include <ranges>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore {
namespace parquet {

/// `bool`, an integer, `float`, `double`, `std::string`, `std::chrono::sys_days`, a `sys_time` in
/// milliseconds, microseconds or nanoseconds, or a `std::optional` of one of those.
template <class Member>
concept member_type =
    detail::pq::type_of_value<typename detail::pq::member_traits<Member>::value>().has_value();

/// A member of `T` and the name of its column, as in `{"id", &Order::id}`. Only an optional member
/// can be null.
template <class T>
class field {
 public:
  template <class Member>
  field(std::string name, Member T::* member) {
    static_assert(member_type<Member>,
                  "Parquet has no column for this member: it must be bool, a number, std::string, "
                  "std::chrono::sys_days, a sys_time, or a std::optional of one of those");
    if constexpr (member_type<Member>) {
      column_ = *detail::pq::field_for(std::move(name), detail::pq::type_of_member<Member>());
      append_ = [member](const detail::pq::field& column, const T& record, row& cells) {
        detail::pq::append_member(column, record.*member, cells);
      };
      read_ = [member](const detail::pq::field& column, std::optional<std::string_view> cell,
                       T& record) { return detail::pq::read_member(column, cell, record.*member); };
    }
  }

  [[nodiscard]] parquet::column column() const { return {column_.name, column_.type}; }

  // The rest is for the library's own use.

  void append(const T& record, row& cells) const { append_(column_, record, cells); }
  bool read(std::optional<std::string_view> cell, T& record) const {
    return read_(column_, cell, record);
  }

 private:
  detail::pq::field column_;
  std::function<void(const detail::pq::field&, const T&, row&)> append_;
  std::function<bool(const detail::pq::field&, std::optional<std::string_view>, T&)> read_;
};

/// The members of `T` that a file has, in the order of its columns when it is written.
template <class T>
using mapping = std::vector<field<T>>;

}  // namespace parquet

namespace detail::pq {

/// The column with this name, or else one whose name differs only in the case of ASCII letters.
inline std::size_t column_named(const parquet::reader& input, const std::string& name) {
  const std::vector<parquet::column>& all = input.columns();
  auto found = std::ranges::find(all, name, &parquet::column::name);
  found = found != all.end() ? found : std::ranges::find_if(all, [&](const parquet::column& each) {
    return std::ranges::equal(each.name, name, {}, to_lower, to_lower);
  });
  if (found == all.end()) {
    std::string names;
    for (const parquet::column& each : all | std::views::take(100)) {
      names.append(names.empty() ? "; its columns are " : ", ").append(shown(each.name));
    }
    fail<format_error>({input.name(), " has no column ", shown(name), names});
  }
  return static_cast<std::size_t>(found - all.begin());
}

/// The last cell of `cells` is the number of the row.
[[noreturn]] inline void fail_for_member(const file_list& files, const row& cells,
                                         const parquet::column& wanted,
                                         std::optional<std::string_view> cell) {
  fail<format_error>(
      {files.place_of(std::stoull(std::string(cells[cells.size() - 1]))), ", column ",
       shown(wanted.name), ": ",
       cell ? shown(*cell) + " does not fit a member of the type " + to_string(*wanted.type)
            : "the value is null, but the member is no std::optional"});
}

}  // namespace detail::pq

/// The rows of `input` as records. Only the columns of `members` are read, and other members keep
/// their default values. A missing column is a `format_error` at once. A value that its member
/// cannot hold exactly is a `format_error` when its row is reached, except that a `float` or a
/// `double` is rounded. Any column can be read as a `std::string`. The records are made on all
/// threads. In other respects this works as a `parquet::reader` does.
template <std::default_initializable T>
[[nodiscard]] stream<T> read_parquet(const parquet::reader& input, parquet::mapping<T> members) {
  detail::pq::scan_request asked{.keeps_empty = true};
  for (const parquet::field<T>& each : members) {
    asked.columns.push_back(detail::pq::column_named(input, each.column().name));
  }
  asked.columns.push_back(csv::line_number);
  const auto as_record = [files = input.internals(),
                          members = std::move(members)](const row& cells) {
    T record{};
    const char* next = cells.internals().data();
    for (const parquet::field<T>& each : members) {
      const bool is_null = *next == 0;
      const std::string_view text = detail::take_cell(next);
      if (const auto cell = is_null ? std::nullopt : std::optional(text);
          !each.read(cell, record)) {
        detail::pq::fail_for_member(files, cells, each.column(), cell);
      }
    }
    return record;
  };
  return transform(input.internals().ctx(),
                   detail::pq::rows_of(input.internals(), std::move(asked)), as_record);
}

/// As above, for one file. It reads the footer now.
template <std::default_initializable T>
[[nodiscard]] stream<T> read_parquet(context& ctx, input_endpoint input,
                                     parquet::mapping<T> members) {
  return read_parquet<T>(parquet::reader(ctx, std::move(input)), std::move(members));
}

/// Writes `members` of each record, and returns the number of records. It reads `records` once, and
/// otherwise works as `parquet::write` does.
template <std::ranges::input_range Range>
std::uint64_t write_parquet(context& ctx, Range&& records, const output_endpoint& output,
                            const parquet::mapping<std::ranges::range_value_t<Range>>& members,
                            const parquet::write_options& options = {}) {
  using record_type = std::ranges::range_value_t<Range>;
  std::vector<parquet::column> columns(members.size());
  std::ranges::transform(members, columns.begin(), &parquet::field<record_type>::column);
  const auto as_row = [&members](const record_type& record) {
    row cells;
    cells.internals().room_for(16 * members.size());
    for (const parquet::field<record_type>& each : members) {
      each.append(record, cells);
    }
    return cells;
  };
  return parquet::write(ctx, columns, transform(ctx, std::forward<Range>(records), as_row), output,
                        options);
}

}  // namespace outcore
