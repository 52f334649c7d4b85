// What the catalog of a database keeps about one table, and how that is stored.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/query/table/table_statistics.hpp>
#include <outcore/query/types/schema.hpp>
#include <outcore/record/single_record.hpp>
#include <outcore/stream/text_batch.hpp>
#include <span>
#include <string>
#include <vector>

namespace outcore::detail {

struct stored_column {
  std::string name;
  query::value_type type = query::value_type::any;
  // An expression made the cells, so numbers have a decimal point and no separators.
  std::uint8_t is_computed = 0;
  known_ways ways{};
};

struct stored_index {
  std::uint64_t column = 0;

  /// These two are counted when the index is built: the entries, and how many of them have their
  /// row on a different page from the previous entry's row.
  std::uint64_t entries = 0;
  std::uint64_t page_changes = 0;

  /// Near 0 if the table is in the order of the index, and up to 1 if the two orders are unrelated.
  [[nodiscard]] double scatter() const noexcept {
    return static_cast<double>(page_changes + 1) / static_cast<double>(entries + 1);
  }
};

struct table_record {
  /// Version 2 has the fields of version 1, but its indexes know more spellings of numbers and
  /// dates.
  static constexpr char latest_version = 2;

  std::uint64_t number = 0;  // The names of the heap file and of the indexes contain it.
  char delimiter = ',';
  std::uint8_t has_large_rows = 0;
  std::vector<stored_column> columns;
  std::vector<stored_index> indexes;
  table_statistics statistics;
  char version = latest_version;

  /// Set when a change to the table is committed, for those who still hold this record.
  mutable bool is_outdated = false;

  [[nodiscard]] std::string rows_name() const { return "outcore.rows." + std::to_string(number); }

  [[nodiscard]] std::string index_name(std::uint64_t column) const {
    return "outcore.index." + std::to_string(number) + '.' + std::to_string(column);
  }

  [[nodiscard]] bool has_outdated_indexes() const noexcept {
    return version < latest_version && !indexes.empty();
  }

  [[nodiscard]] bool has_index(std::uint64_t column) const noexcept {
    return std::ranges::count(indexes, column, &stored_index::column) > 0;
  }

  [[nodiscard]] query::schema schema() const {
    query::schema all;
    for (const stored_column& each : columns) {
      all.internals().push_back({{each.name, each.type}});
    }
    return all;
  }

  /// Whether a plan that was built on the record `earlier` reads this table's numbers and dates
  /// correctly. Both records must have the same columns.
  [[nodiscard]] bool is_read_like(const table_record& earlier) const {
    const auto agrees = [](const known_way& now, const known_way& then) {
      const bool is_open = then.shown_by == known_way::source::none;
      return now.way == then.way || (is_open && now.shown_by != known_way::source::option);
    };
    const auto is_alike = [&](const stored_column& now, const stored_column& then) {
      return now.is_computed == then.is_computed && std::ranges::equal(now.ways, then.ways, agrees);
    };
    return delimiter == earlier.delimiter && std::ranges::equal(columns, earlier.columns, is_alike);
  }

  /// Whether the record is consistent. A damaged file may give one that is not.
  [[nodiscard]] bool is_sound() const {
    const auto is_sound_column = [](const stored_column& each) {
      return each.type <= query::value_type::boolean && each.ways[0].way <= 1 &&
             each.ways[1].way <= 2;
    };
    return statistics.columns.size() == columns.size() &&
           std::ranges::all_of(columns, is_sound_column) &&
           std::ranges::all_of(indexes, [&](auto& each) { return each.column < columns.size(); }) &&
           std::ranges::none_of(statistics.columns,
                                [](auto& each) { return each.registers.empty(); });
  }
};

using table_ptr = std::shared_ptr<const table_record>;

template <>
struct default_codec<stored_column> : members<&stored_column::name, &stored_column::type,
                                              &stored_column::is_computed, &stored_column::ways> {};

using table_codec =
    members<&table_record::number, &table_record::delimiter, &table_record::has_large_rows,
            &table_record::columns, &table_record::indexes, &table_record::statistics>;

inline std::string encode_table(const table_record& table) {
  encoder measure;
  table_codec::encode(measure, table);
  std::string bytes(1 + measure.size(), table.version);
  encoder out(std::as_writable_bytes(std::span(bytes)).subspan(1));
  table_codec::encode(out, table);
  return bytes;
}

/// `subject` is what an error calls the table.
inline table_record decode_table(const std::string& bytes, const std::string& subject) {
  if (bytes.empty() || bytes[0] < 1 || bytes[0] > table_record::latest_version) {
    fail<format_error>({subject, " was written by a newer version of outcore"});
  }
  table_record table;
  table.version = bytes[0];
  decoder in(std::as_bytes(std::span(bytes)).subspan(1));
  table_codec::decode(in, table);
  if (!table.is_sound()) {
    fail<format_error>({subject, " is damaged: its description makes no sense"});
  }
  return table;
}

inline std::string table_subject(const std::string& name) {
  return "table " + shown(name);
}

}  // namespace outcore::detail
