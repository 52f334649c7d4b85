// The statistics that a table keeps for the planner: totals, distinct counts and a sample.
//
// The statistics are updated as rows are added, and their size does not grow with the table.
// Distinct values are counted by HyperLogLog, to about 3%. HyperLogLog cannot forget a value, so an
// erasure lowers a distinct count only if the count would exceed the number of non-null cells.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <outcore/query/table/estimate.hpp>
#include <outcore/record/hash.hpp>
#include <outcore/record/standard_codecs.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

struct column_statistics {
  std::uint64_t filled = 0;
  std::uint64_t bytes = 0;

  /// The HyperLogLog registers, one byte each. Their number is a power of two. The low bits of a
  /// cell's hash pick a register, which holds 1 plus the most leading zeros of any such hash.
  std::string registers;

  void add(std::string_view cell) noexcept {
    if (!cell.empty()) {
      const std::uint64_t hash = hash_bytes(std::as_bytes(std::span(cell)));
      char& most = registers[hash & (registers.size() - 1)];
      most = std::max(most, static_cast<char>(1 + std::countl_zero(hash)));
      ++filled;
      bytes += cell.size();
    }
  }

  [[nodiscard]] double distinct() const noexcept {
    const auto size = static_cast<double>(registers.size());
    const auto unused = static_cast<double>(std::ranges::count(registers, 0));
    double sum = 0;
    for (const char zeros : registers) {
      sum += std::ldexp(1.0, -zeros);
    }
    double count = 0.7213 / (1 + (1.079 / size)) * size * size / sum;
    if (count <= 2.5 * size && unused > 0) {
      count = size * std::log(size / unused);  // Linear counting is more exact for few values.
    }

    // If the count is within two standard errors of the number of non-null cells, assume that all
    // of those cells differ.
    const auto most = static_cast<double>(filled);
    return count >= most * (1 - (2.08 / std::sqrt(size))) ? most : std::round(count);
  }
};

template <>
struct default_codec<column_statistics>
    : members<&column_statistics::filled, &column_statistics::bytes,
              &column_statistics::registers> {};

struct table_statistics {
  using sampled_row = std::pair<std::uint64_t, row>;

  /// Cells in the sample are cut to this many bytes.
  static constexpr std::size_t longest_sampled = 48;

  std::uint64_t rows = 0;
  std::uint64_t added = 0;  // The number of rows ever added, including those since erased.
  std::vector<column_statistics> columns;
  std::vector<sampled_row> sample;  // Each sampled row with its id, sorted by id.

  table_statistics() = default;

  explicit table_statistics(std::size_t width)
      : columns(width, {0, 0, std::string(registers_for(width), '\0')}) {}

  /// A wide table gets fewer registers for each column, and a smaller sample.
  static std::size_t registers_for(std::size_t width) noexcept {
    return std::bit_floor(std::clamp<std::size_t>(64_KiB / (1 + width), 16, 1024));
  }

  static std::size_t most_sampled(std::size_t width) noexcept {
    return std::clamp<std::size_t>(4096 / (1 + width), 1, 256);
  }

  /// Whether `left` rows are fewer than half of all rows that were ever added.
  [[nodiscard]] bool is_mostly_erased(double left) const noexcept {
    return 2 * left < static_cast<double>(added);
  }

  /// Counts a new row. `id` must be larger than the ids of all rows added before.
  void add(std::uint64_t id, const row& cells) {
    auto column = columns.begin();
    for (const std::string_view cell : cells) {
      (column++)->add(cell);
    }
    ++rows;
    ++added;

    // This is reservoir sampling. The random number is a hash of the row count, so the same rows
    // always give the same sample and the same plans.
    const std::size_t most = most_sampled(columns.size());
    const std::uint64_t place = added <= most ? added - 1 : scramble(added) % added;
    if (place < most) [[unlikely]] {
      take_into_sample(place, id, cells);
    }
  }

  void remove(std::uint64_t id, const row& cells) {
    auto column = columns.begin();
    for (const std::string_view cell : cells) {
      column->filled -= cell.empty() ? 0U : 1U;
      (column++)->bytes -= cell.size();
    }
    --rows;

    const auto found = std::ranges::lower_bound(sample, id, {}, &sampled_row::first);
    if (found != sample.end() && found->first == id) {
      sample.erase(found);
    }
  }

  [[nodiscard]] row_estimate estimate() const {
    row_estimate result{static_cast<double>(rows)};
    const double divisor = std::max(1.0, result.rows);
    for (const column_statistics& column : columns) {
      result.columns.push_back({column.distinct(), static_cast<double>(column.filled) / divisor,
                                static_cast<double>(column.bytes) / divisor});
    }
    for (const sampled_row& each : sample) {
      result.sample.push_back(each.second);
    }
    return result;
  }

 private:
  void take_into_sample(std::size_t replaced, std::uint64_t id, const row& cells) {
    if (replaced < sample.size()) {
      sample.erase(sample.begin() + static_cast<std::ptrdiff_t>(replaced));
    }
    row& copy = sample.emplace_back(id, row{}).second;
    for (const std::string_view cell : cells) {
      copy.push_back(cell.substr(0, longest_sampled));
    }
  }
};

template <>
struct default_codec<table_statistics>
    : members<&table_statistics::rows, &table_statistics::added, &table_statistics::columns,
              &table_statistics::sample> {};

}  // namespace outcore::detail
