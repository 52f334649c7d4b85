// Takes one thread's piece of the input through a pipeline, a batch at a time.
//
// Computing by columns would find the errors of a batch in the wrong order. Workers must not give
// warnings either, so they throw instead. Any exception abandons the batch, which has had no
// effect. The runner then goes on with one row, and doubles the number each time, until a single
// row throws. That row is computed again on the caller's thread, after all earlier rows: it "waits
// for its turn" (see workspace.hpp). Warnings and errors are thus those of a plain loop over the
// rows, for any number of threads.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <memory>
#include <numeric>
#include <optional>
#include <outcore/memory/overhead.hpp>
#include <outcore/query/execute/column_source.hpp>
#include <outcore/query/execute/partial_aggregator.hpp>
#include <outcore/query/functions/function.hpp>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// All that happens to rows between a source and the next operator. It is plain data, which all
/// threads share.
struct pipeline {
  /// Each row that passes the filters gives a record, unless its key is null.
  struct output {
    instruction_id key;
    instruction_id cells;
  };

  program code{};
  std::vector<std::size_t>
      cells{};  // For each input of the program, its cell in the source's rows.
  std::vector<instruction_id> filters{};
  std::vector<output> outputs{};

  /// The instructions whose vectors the consumer reads as they are, beside the outputs.
  std::vector<instruction_id> passed{};

  /// If set, the first output is a group's key and state, and is made only for the rows that find
  /// no room in a table.
  std::optional<entry_layout> groups{};

  /// Sets `cells`. A source fills one vector for each cell. So if two inputs have the same cell, as
  /// two aggregates with one accumulator do, the second becomes a copy of the first.
  void read_from(const std::vector<std::size_t>& wanted) {
    std::map<std::size_t, instruction_id> readers;
    const std::vector<instruction_id> inputs = std::exchange(code.inputs, {});
    for (std::size_t index = 0; index < inputs.size(); ++index) {
      if (const auto [first, is_new] = readers.try_emplace(wanted[index], inputs[index]); is_new) {
        cells.push_back(wanted[index]);
        code.inputs.push_back(inputs[index]);
      } else {
        code.instructions[inputs[index]] = {
            .operands = {first->second},
            .run = kernel_of([](std::string_view text) { return text; })};
      }
    }
  }
};

class batch_runner {
 public:
  /// The records of one output for one batch.
  struct records {
    selection rows;
    column_vector keys;
    column_vector cells;
  };

  /// Keeps references to its arguments. `tables` is null unless the pipeline has groups.
  /// `buffer_size` is as for `piece_source::open_reader`.
  batch_runner(execution& run, const pipeline& steps, const column_source& source,
               table_pool* tables, std::size_t buffer_size)
      : steps_(&steps),
        space_{&run},
        is_tight_(!run.ctx().policy().buys_speed),
        usual_size_(is_tight_ ? 4_KiB : size_of_batch(buffer_size, source)),
        most_rows_(std::clamp<std::size_t>(usual_size_ / bytes_a_row(steps), 1, 1024)),
        objects_(run.ctx().budget(), overhead::kind::operators, "so many columns"),
        vectors_(allocate_vectors()),
        text_(run.ctx().budget(), usual_size_, is_tight_ ? 0 : usual_size_, "computed text"),
        values_(steps.code, space_, most_rows_, vectors_.data()),
        source_(source.open(buffer_size, most_rows_)),
        all_rows_(most_rows_),
        kept_rows_(most_rows_) {
    space_.text = byte_arena(text_.bytes());
    std::iota(all_rows_.begin(), all_rows_.end(), row_index{0});
    for (std::size_t index = 0; index < steps.cells.size(); ++index) {
      inputs_.resize(std::max(inputs_.size(), steps.cells[index] + 1));
      inputs_[steps.cells[index]] = values_.vector_of(steps.code.inputs[index]);
    }
    if (tables != nullptr) {
      groups_.emplace(*tables, *steps.groups, most_rows_);
    }
  }
  batch_runner(const batch_runner&) = delete;
  batch_runner& operator=(const batch_runner&) = delete;
  ~batch_runner() = default;

  /// The most records of one call of `next`.
  [[nodiscard]] std::size_t most_records() const noexcept {
    return most_rows_ * steps_->outputs.size();
  }

  /// The vector of `pipeline::passed[index]`, for the rows of the latest call of `next`.
  [[nodiscard]] column_vector passed(std::size_t index) const noexcept {
    return values_.vector_of(steps_->passed[index]);
  }

  // `take`, `has_more`, `is_stalled`, `resume` and `memory` work as those of `piece_cursor` do.

  /// The first row of the input usually has to run on the caller's thread, so `is_first` sends it
  /// there without trying a batch.
  piece_size take(std::size_t bytes, bool is_first) {
    resize_text(usual_size_);
    if (groups_) {
      groups_->tables().extend_credit();
    }
    const piece_size size = source_->piece().take(bytes);
    space_.first_ordinal = source_->first_ordinal();
    next_ = loaded_ = 0;
    waits_for_turn_ = is_first;
    has_turn_ = false;
    return size;
  }

  [[nodiscard]] bool has_more() const noexcept {
    return next_ < loaded_ || source_->piece().has_more();
  }

  [[nodiscard]] bool is_stalled() const noexcept {
    return (waits_for_turn_ && has_more()) || (next_ == loaded_ && source_->piece().is_stalled());
  }

  void resume() {
    if (next_ == loaded_ && source_->piece().is_stalled()) {
      source_->piece().resume();
    }
    if (text_needed_ > 0) {
      if (is_crowded(space_.run->ctx())) {
        source_->free_scratch();
      }
      resize_text(std::max(std::exchange(text_needed_, 0) + byte_arena::padding,
                           text_.size() + (text_.size() / 4)));
    }
    has_turn_ = std::exchange(waits_for_turn_, false);
  }

  [[nodiscard]] std::size_t memory() const noexcept {
    return source_->piece().memory() + footprint() + vectors_.size() + text_.size();
  }

  /// If the budget is crowded, shrinks the arena, which invalidates the text in it. Does nothing if
  /// a passed cell of `rows` points into the arena, or a row waits for it to grow.
  void free_text_unless_passed(selection rows) {
    if (text_.size() == usual_size_ || text_needed_ > 0 || !is_crowded(space_.run->ctx())) {
      return;
    }
    for (std::size_t index = 0; index < steps_->passed.size(); ++index) {
      const column_vector cells = passed(index);
      if (std::ranges::any_of(rows, [&](row_index row) {
            return !cells.nulls[row] && space_.text.holds(cells.texts()[row]);
          })) {
        return;
      }
    }
    resize_text(usual_size_);
  }

  [[nodiscard]] column_reader& source() const noexcept { return *source_; }

  /// Computes some more rows, and returns their records, which are valid until the next call.
  /// Requires `has_more()` and no stall.
  std::span<const records> next() {
    made_.clear();
    if (next_ == loaded_) {
      space_.first_ordinal += loaded_;
      loaded_ = source_->load(inputs_, most_rows_);
      next_ = 0;
    }
    space_.has_turn = std::exchange(has_turn_, false);
    space_.has_used_turn = false;
    const std::size_t count = std::min(space_.has_turn ? 1 : stride_, loaded_ - next_);
    if (count == 0 || !try_to_compute(std::span(all_rows_).subspan(next_, count))) {
      return {};
    }

    if (groups_) {
      groups_->accumulate(values_, space_.first_ordinal);
    }
    next_ += count;
    // A row that needed its turn is often followed by another. Otherwise aim to fill half of the
    // arena.
    waits_for_turn_ = space_.has_used_turn;
    const std::size_t fitting = count * space_.text.capacity() / ((2 * space_.text.size()) + 1);
    stride_ = std::clamp<std::size_t>(std::min(2 * stride_, fitting), 1, most_rows_);
    return made_;
  }

 private:
  /// The pipelines on both sides of a join run in one lane, and share one core's cache. So each
  /// gets smaller batches than the one below it.
  static std::size_t size_of_batch(std::size_t buffer_size, const column_source& source) noexcept {
    constexpr std::size_t most_divided = 8;
    return std::max(std::min(buffer_size / 2, 128_KiB) / std::min(1 + source.joins, most_divided),
                    2_KiB);
  }

  /// The bytes that a row takes in the vectors, in the records that point to them, and in
  /// selections.
  static std::size_t bytes_a_row(const pipeline& steps) noexcept {
    return evaluator::bytes_a_row(steps.code) + beside_vectors(steps);
  }

  static std::size_t beside_vectors(const pipeline& steps) noexcept {
    return (steps.outputs.size() * 2 * sizeof(byte_buffer)) + partial_aggregator::bytes_a_row +
           line_speller::longest + (2 * sizeof(row_index));
  }

  [[nodiscard]] std::size_t footprint() const noexcept {
    return evaluator::footprint(steps_->code) + (steps_->cells.size() * sizeof(column_vector));
  }

  /// If the budget is too small for a useful batch, the vectors are charged to the allowance for
  /// overhead instead.
  memory_block allocate_vectors() {
    const std::size_t counted = most_rows_ * bytes_a_row(*steps_);
    objects_.resize(footprint() + (is_tight_ ? counted + usual_size_ : 0));
    return {space_.run->ctx().budget(),
            round_up(most_rows_ * evaluator::bytes_a_row(steps_->code), cache_line),
            is_tight_ ? 0 : counted, "a batch of columns"};
  }

  void resize_text(std::size_t size) {
    if (size != text_.size()) {
      text_.resize(size, size - (is_tight_ ? usual_size_ : 0));
      space_.text = byte_arena(text_.bytes());
    }
  }

  bool try_to_compute(selection rows) {
    try {
      compute(rows);
      return true;
    } catch (const arena_is_full& full) {
      text_needed_ = rows.size() == 1 ? full.needed : 0;
      stride_ = divide_up(rows.size(), std::size_t{2});
    } catch (...) {
      if (space_.has_turn) {
        throw;
      }
      stride_ = 1;
    }
    if (groups_) {
      groups_->give_up();
    }
    waits_for_turn_ = rows.size() == 1;
    return false;
  }

  void compute(selection rows) {
    scope kept = values_.start(rows);
    for (const instruction_id condition : steps_->filters) {
      kept = values_.filter(kept, condition, kept_rows_.data());
    }
    for (const pipeline::output& each : steps_->outputs) {
      const bool is_state = groups_ && made_.empty();
      const column_vector keys = values_.evaluate(each.key, kept);
      const scope wanted =
          is_state ? values_.narrow(kept, groups_->look_up(values_, kept, each.key)) : kept;
      made_.push_back({wanted.rows, keys, values_.evaluate(each.cells, wanted)});
    }
    for (const instruction_id each : steps_->passed) {
      values_.evaluate(each, kept);
    }
  }

  const pipeline* steps_;
  workspace space_;
  bool is_tight_;
  std::size_t usual_size_;  // The usual size of all vectors together, and also of the arena.
  std::size_t most_rows_;
  overhead objects_;
  memory_block vectors_;
  memory_block text_;
  evaluator values_;
  std::unique_ptr<column_reader> source_;
  std::optional<partial_aggregator> groups_;
  std::vector<column_vector> inputs_;
  std::vector<row_index> all_rows_;
  std::vector<row_index> kept_rows_;
  std::vector<records> made_;

  std::size_t loaded_ = 0;  // The rows in the input vectors.
  std::size_t next_ = 0;    // The first of those that has not been computed.
  std::size_t stride_ = 8;  // How many to compute at once.
  std::size_t text_needed_ = 0;
  bool waits_for_turn_ = false;
  bool has_turn_ = false;
};

}  // namespace outcore::detail
