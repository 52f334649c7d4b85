// Estimates the rows of a file, which has no statistics, from a sample.
//
// The sample consists of stretches of neighbouring rows, and neighbours often share a value: the
// items of one order, say. Such repeats say nothing about the rest of the file. So the distinct
// values are estimated from runs of equal cells, and not from cells.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/parquet/read/row_traversal.hpp>
#include <outcore/query/optimize/planner.hpp>
#include <outcore/query/table/table_statistics.hpp>
#include <span>
#include <string_view>
#include <vector>

namespace outcore::detail {

class file_sample {
 public:
  explicit file_sample(std::size_t width) : seen_(width), runs_(width) {}

  [[nodiscard]] std::uint64_t rows() const noexcept { return seen_.rows; }

  void add(const row& cells) {
    seen_.add(seen_.rows, cells);
    auto runs = runs_.begin();
    for (const std::string_view cell : cells) {
      const auto hash = static_cast<std::uint32_t>(hash_bytes(std::as_bytes(std::span(cell))));
      if (!cell.empty() && (runs->empty() || runs->back() != hash)) {
        runs->push_back(hash);
      }
      ++runs;
    }
  }

  /// The estimate for a file of `all` rows.
  [[nodiscard]] row_estimate as_part_of(double all) {
    row_estimate whole = seen_.estimate();
    const double scale = all / std::max(1.0, whole.rows);
    whole.rows = all;
    for (std::size_t column = 0; column < runs_.size(); ++column) {
      std::vector<std::uint32_t>& hashes = runs_[column];
      std::ranges::sort(hashes);
      const auto runs = static_cast<double>(hashes.size());
      const auto distinct =
          static_cast<double>(std::unique(hashes.begin(), hashes.end()) - hashes.begin());
      if (runs > 0) {
        whole.columns[column].distinct =
            row_estimate{runs, {{distinct}}}.as_start_of(runs * scale).columns[0].distinct;
      }
    }
    return whole;
  }

 private:
  table_statistics seen_;
  std::vector<std::vector<std::uint32_t>> runs_;  // For each column, a hash for each run.
};

/// The rows of a sample, which has a fixed number of cells.
constexpr std::uint64_t sampled_rows(std::size_t width) noexcept {
  return 1 + (64'000 / (1 + width));
}

/// Samples the first rows of a few row groups, and only the columns that the plan examines. The
/// others are null in the sample, and are taken to have short values that all differ.
inline row_estimate estimate_parquet(planner& planning, const pq::file_list& files,
                                     const query::schema& columns) {
  constexpr double guessed_bytes = 12;
  const bool is_small = files.rows() <= sampled_rows(columns.size());
  const std::uint64_t stretches =
      is_small ? files.groups() : std::min<std::uint64_t>(files.groups(), 3);
  auto groups = std::make_shared<std::vector<bool>>(files.groups());
  for (std::uint64_t index = 0; index < stretches; ++index) {
    (*groups)[groups->size() * ((2 * index) + 1) / (2 * stretches)] = true;
  }
  pq::scan_request asked{
      {}, false, groups, 1 + (sampled_rows(columns.size()) / (is_small ? 1 : stretches))};
  for (std::size_t index = 0; index < columns.size(); ++index) {
    const bool is_sampled =
        planning.examines(columns.internals()[index]) && files.refusal_of(index).empty();
    asked.columns.push_back(is_sampled ? index : pq::file_list::absent);
  }

  file_sample sample(columns.size());
  pq::row_traversal rows(files, asked);
  for (std::span<const row> batch = rows.next(); !batch.empty(); batch = rows.next()) {
    std::ranges::for_each(batch, [&](const row& cells) { sample.add(cells); });
  }
  row_estimate whole = sample.as_part_of(static_cast<double>(files.rows()));
  for (std::size_t index = 0; index < columns.size(); ++index) {
    if (asked.columns[index] != index) {
      whole.columns[index] = {whole.rows, 1, guessed_bytes};
    }
  }
  return whole;
}

/// Samples rows from all over the input if it can be read from any place, and else its first rows.
inline row_estimate estimate_file(const logical::scan& step, std::size_t width) {
  constexpr std::uint64_t rows_of_a_pipe = 1'000'000;
  const std::uint64_t most_rows = sampled_rows(width);
  file_sample sample(width);
  if (step.origin.sample) {
    step.origin.sample(most_rows, [&](const row& cells) { sample.add(cells); });
  }

  bool has_ended = false;
  if (sample.rows() == 0) {
    for (const row& cells : step.origin.preview(all_indexes(width))) {
      if (sample.add(cells); sample.rows() == most_rows) {
        break;
      }
    }
    has_ended = sample.rows() < most_rows && step.origin.is_previewed_whole;
  }
  const std::uint64_t expected = step.select({}).size_hint().value_or(rows_of_a_pipe);
  return sample.as_part_of(
      static_cast<double>(has_ended ? sample.rows() : std::max(sample.rows(), expected)));
}

}  // namespace outcore::detail
