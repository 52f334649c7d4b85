// A hash join that runs inside the pipelines around it, because its table is resident.
//
//     a piece of the input ─▶ the pipeline below ─▶ probing ─▶ the pipeline above
//
// All of this happens on one thread, a batch at a time. The pipeline above reads the matches as
// vectors that point at the cells of the probe batch and of the table, so no row is put together.
// That pipeline may end in another such join, or in a group-by. Rows come in the order of the probe
// side.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/query/execute/joined_rows.hpp>
#include <outcore/query/execute/pipeline_source.hpp>
#include <outcore/query/execute/resident_table.hpp>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// What the threads of one traversal share.
struct resident_join {
  execution_ptr run;
  row_join settings;
  join_side probe_side;
  std::unique_ptr<const resident_table> table;
  pipeline steps;  // Gives the key of each probe row, and passes its cells as vectors.
  column_source source;
  std::uint64_t pieces = 0;  // How many have been taken.
};

class probing_columns final : public column_reader, piece_cursor {
 public:
  /// Keeps a reference to `join`. The sizes are as for `column_source::open`.
  probing_columns(resident_join& join, std::size_t buffer_size, std::size_t most_rows)
      : join_(&join),
        wanted_(rows_wanted_by(join.settings.kind)),
        runner_(*join.run, join.steps, join.source, nullptr, buffer_size),
        counted_(join.run->ctx().budget(),
                 (runner_.most_records() * (sizeof(std::uint64_t) + sizeof(chain))) +
                     (most_rows * sizeof(match)),
                 "the matches of a join"),
        hashes_(runner_.most_records()),
        chains_(runner_.most_records()),
        matches_(most_rows),
        null_cells_(join.settings.widths[other(join.probe_side)] + byte_arena::padding) {}

  [[nodiscard]] piece_cursor& piece() noexcept override { return *this; }
  [[nodiscard]] std::uint64_t first_ordinal() const noexcept override { return first_ordinal_; }

  std::size_t load(std::span<const column_vector> cells, std::size_t most) override {
    if (!has_open_rows() && !start_batch()) {
      return 0;
    }
    const std::span<const match> found = find_matches(most);
    const std::size_t left = std::min(cells.size(), join_->settings.widths[left_side]);
    const std::array sides{cells.first(left), cells.subspan(left)};
    copy_probe_cells(found, sides[join_->probe_side]);
    load_build_cells(found, sides[other(join_->probe_side)]);
    return found.size();
  }

  void free_scratch() override {
    free_keys();
    runner_.source().free_scratch();
  }

 private:
  using chain = resident_table::chain;

  struct match {
    const char* build_cells;
    row_index probe_row;
  };

  /// A probe row may have any number of matches, so each piece gets a wide range of ordinals.
  /// That leaves room for 2^28 pieces, which is tens of terabytes of input.
  piece_size take(std::size_t bytes) override {
    constexpr unsigned bits_a_piece = 36;
    first_ordinal_ = join_->pieces << bits_a_piece;
    return runner_.take(bytes, join_->pieces++ == 0);
  }

  [[nodiscard]] bool has_open_rows() const noexcept { return next_ < batch_.rows.size(); }
  [[nodiscard]] bool has_more() const noexcept override {
    return has_open_rows() || runner_.has_more();
  }
  [[nodiscard]] bool is_stalled() const noexcept override {
    return !has_open_rows() && runner_.is_stalled();
  }
  void resume() override {
    free_keys();
    runner_.resume();
  }
  [[nodiscard]] std::size_t memory() const noexcept override {
    return runner_.memory() + counted_.size();
  }

  /// Frees the keys of the batch once all of its matches are found. A key is a copy of some cells,
  /// so a chain of joins would otherwise hold one copy of a long row for each join.
  void free_keys() {
    if (!has_open_rows()) {
      runner_.free_text_unless_passed(batch_.rows);
    }
  }

  bool start_batch() {
    const std::span<const batch_runner::records> made = runner_.next();
    batch_ = made.empty() ? batch_runner::records{} : made.front();
    next_ = 0;
    join_->table->find_chains(batch_.rows, batch_.keys.texts(), hashes_.data(), chains_.data());
    return has_open_rows();
  }

  /// Probes with the rows of the batch until `most` result rows are found. It may stop between two
  /// matches of one probe row.
  [[gnu::flatten]] std::span<const match> find_matches(std::size_t most) noexcept {
    const resident_table& table = *join_->table;
    const join_side side = join_->probe_side;
    std::size_t count = 0;
    while (count < most && has_open_rows()) {
      const row_index row = batch_.rows[next_];
      const char* cells = table.next_match(chains_[next_], batch_.keys.texts()[row]);
      if (cells != nullptr && meets_further_comparisons(row, cells)) {
        has_match_ = true;
        if (wanted_.pairs) {
          matches_[count++] = {cells, row};
        } else {
          chains_[next_] = {};
        }
      } else if (cells == nullptr) {
        if (std::exchange(has_match_, false) ? wanted_.matched[side] : wanted_.unmatched[side]) {
          matches_[count++] = {null_cells_.data(), row};
        }
        ++next_;
      }
    }
    return std::span(matches_).first(count);
  }

  /// Whether the pair meets the join's other comparisons. Their operands are the first cells of the
  /// build row, and `cells` is advanced past them.
  bool meets_further_comparisons(row_index row, const char*& cells) const noexcept {
    const std::vector<operation>& kinds = join_->settings.further.kinds;
    for (std::size_t index = 0; index < kinds.size(); ++index) {
      std::array<std::string_view, 2> operands;
      operands[join_->probe_side] = runner_.passed(index).texts()[row];
      operands[other(join_->probe_side)] = take_cell(cells);
      if (!holds_between(kinds[index], operands[left_side], operands[right_side])) {
        return false;
      }
    }
    return true;
  }

  void copy_probe_cells(std::span<const match> found,
                        std::span<const column_vector> cells) const noexcept {
    for (std::size_t index = 0; index < cells.size(); ++index) {
      const column_vector from = runner_.passed(join_->settings.further.kinds.size() + index);
      const column_vector to = cells[index];
      for (std::size_t row = 0; to.values != nullptr && row < found.size(); ++row) {
        to.nulls[row] = from.nulls[found[row].probe_row];
        to.texts()[row] = from.texts()[found[row].probe_row];
      }
    }
  }

  static void load_build_cells(std::span<const match> found,
                               std::span<const column_vector> cells) noexcept {
    for (std::size_t row = 0; !cells.empty() && row < found.size(); ++row) {
      load_cells(found[row].build_cells, cells, row);
    }
  }

  resident_join* join_;
  wanted_rows wanted_;
  batch_runner runner_;
  memory_reservation counted_;
  std::vector<std::uint64_t> hashes_;
  std::vector<chain> chains_;  // For each row of `batch_`.
  std::vector<match> matches_;
  std::vector<char> null_cells_;  // The build side of a row that has no match.
  std::uint64_t first_ordinal_ = 0;

  batch_runner::records batch_;
  std::size_t next_ = 0;    // The first of its rows whose matches have not all been found.
  bool has_match_ = false;  // Whether that row has had one.
};

/// A pipeline reads the join's columns. Any other consumer gets rows that are packed from them.
class probed_rows final : public pipeline_source<row>, public column_giver {
 public:
  explicit probed_rows(const std::shared_ptr<resident_join>& join)
      : pipeline_source(join->run, packing(join->settings.widths[0] + join->settings.widths[1]),
                        columns_of(join), false) {}

  [[nodiscard]] column_source columns() override { return source(); }

 private:
  static column_source columns_of(const std::shared_ptr<resident_join>& join) {
    return {[join](std::size_t buffer_size, std::size_t most_rows) {
              return make_unique_as<column_reader, probing_columns>(*join, buffer_size, most_rows);
            },
            join->source.joins + 1};
  }

  static pipeline_ptr packing(std::size_t width) {
    program_builder code;
    std::vector<instruction_id> cells(width);
    for (std::size_t index = 0; index < width; ++index) {
      cells[index] = code.input({static_cast<column_id>(index)});
    }
    const instruction_id packed =
        code.compute("row", data_type::text, std::move(cells), packing_kernel(false));
    return std::make_shared<const pipeline>(pipeline{.code = std::move(code.made()),
                                                     .cells = all_indexes(width),
                                                     .outputs = {{packed, packed}}});
  }
};

/// Whether a join can be done by probing a resident table of `build_side`. It cannot if it yields
/// build rows on their own, since those are known only after all threads are done.
inline bool can_probe_resident(const row_join& settings, join_side build_side) noexcept {
  return settings.algorithm == join_algorithm::grace_hash &&
         !rows_wanted_by(settings.kind).singles(build_side);
}

/// Starts the join of `table` with the keyed rows that `steps` makes of `input`.
inline std::shared_ptr<batch_source<row>> probe_resident(
    const execution_ptr& run, const row_join& settings, std::unique_ptr<const resident_table> table,
    join_side probe_side, pipeline steps, const stream<row>& input) {
  // The probe rows are not packed. The vectors of their cells are passed on as they are.
  pipeline::output& keyed = steps.outputs.front();
  steps.passed = steps.code.instructions[keyed.cells].operands;
  keyed.cells = keyed.key;
  return make_shared_as<batch_source<row>, probed_rows>(std::make_shared<resident_join>(
      resident_join{run, settings, probe_side, std::move(table), std::move(steps),
                    open_columns(run->ctx(), input)}));
}

}  // namespace outcore::detail
