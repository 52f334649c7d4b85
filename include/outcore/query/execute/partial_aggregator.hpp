// The last step of the pipeline that feeds a group-by: it adds rows to a thread's hash table, and
// says which rows the table has no room for.
#pragma once

#include <cstddef>
#include <cstdint>
#include <outcore/query/execute/evaluator.hpp>
#include <outcore/query/execute/table_pool.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Each reader of the pipeline has one aggregator. A batch takes two calls, `look_up` and then
/// `accumulate`. After `look_up`, the batch can still be abandoned and computed again.
class partial_aggregator {
 public:
  static constexpr std::size_t bytes_a_row = sizeof(std::uint32_t) + (2 * sizeof(row_index));

  /// Keeps references to its arguments. `rows` is the most that a batch has.
  partial_aggregator(table_pool& tables, const entry_layout& layout, std::size_t rows)
      : tables_(&tables), layout_(&layout), entries_(rows), caught_(rows), missed_(rows) {}

  [[nodiscard]] table_pool& tables() const noexcept { return *tables_; }

  /// Computes all that the accumulators need, finds the group of each row, and returns the rows
  /// whose groups do not fit. If the batch is then given up, some groups may stay without rows,
  /// which does no harm, because their rows come again.
  selection look_up(evaluator& values, scope rows, instruction_id key) {
    const std::string_view* const keys = values.evaluate(key, rows).texts();
    const std::size_t for_cells = evaluate_accumulators(values, rows);
    // The size of a key is only guessed here. `find_or_add` knows it.
    const std::size_t for_entries = rows.rows.size() * (layout_->size + 32);

    caught_count_ = 0;
    lent_ = rows.rows.empty() ? nullptr : tables_->borrow(preferred_);
    if (!lent_ || !tables_->prepare(*lent_, rows.rows.size(), for_entries + (2 * for_cells)) ||
        lent_->table.room() < for_cells) {
      lent_.reset();
      return rows.rows;
    }

    state_table& table = lent_->table;
    const std::size_t before = table.groups();
    table.find_or_add(rows.rows, keys, entries_.data(), 2 * for_cells);
    std::size_t caught = 0;
    std::size_t missed = 0;
    for (const row_index row : rows.rows) {
      caught_[caught] = missed_[missed] = row;
      caught += entries_[row] != 0 ? 1U : 0U;
      missed += entries_[row] == 0 ? 1U : 0U;
    }
    caught_count_ = caught;
    lent_->tried += rows.rows.size();
    lent_->found += caught - (table.groups() - before);
    return {missed_.data(), missed};
  }

  /// Adds the rows whose groups `look_up` has found, and returns the table.
  void accumulate(const evaluator& values, std::uint64_t first_ordinal) {
    const table_pool::loan lent = std::move(lent_);
    for (std::size_t index = 0; lent && index < layout_->accumulators.size(); ++index) {
      const accumulator& each = layout_->accumulators[index];
      lent->table.accumulate(index, {caught_.data(), caught_count_}, entries_.data(),
                             values.vector_of(each.value), values.vector_of(each.key),
                             first_ordinal);
    }
  }

  /// Returns the table without adding the rows.
  void give_up() noexcept { lent_.reset(); }

 private:
  /// Returns the room that the table needs if every row replaces the cell of every `least`.
  std::size_t evaluate_accumulators(evaluator& values, scope rows) const {
    std::size_t room = 0;
    for (const accumulator& each : layout_->accumulators) {
      const column_vector keys = values.evaluate(each.key, rows);
      const column_vector texts = values.evaluate(each.value, rows);
      for (const row_index row : each.does == accumulator::kind::least ? rows.rows : selection()) {
        if (!keys.nulls[row] && !texts.nulls[row]) {
          room += state_table::room_for_cell(ranked_text::overhead + keys.texts()[row].size() +
                                             texts.texts()[row].size());
        }
      }
    }
    return room;
  }

  table_pool* tables_;
  const entry_layout* layout_;
  std::size_t preferred_ = 0;
  table_pool::loan lent_;
  std::vector<std::uint32_t> entries_;
  std::vector<row_index> caught_;
  std::vector<row_index> missed_;
  std::size_t caught_count_ = 0;
};

}  // namespace outcore::detail
