// Runs the instructions of a program on one thread, a batch of rows at a time.
//
// An instruction is computed when its value is first asked for, and only for the rows that are
// selected then. Selections nest: a filter or a branch of a CASE narrows the selection around it. A
// vector that was computed for an enclosing selection has all the rows of the current one, so it is
// used again.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <outcore/query/execute/program.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// A selection, and the number of selections that enclose it.
struct scope {
  selection rows;
  std::uint32_t depth = 0;
};

class evaluator {
 public:
  /// The bytes that the vectors of `code` take for each row.
  static std::size_t bytes_a_row(const program& code) noexcept {
    std::size_t bytes = 0;
    for (const instruction& step : code.instructions) {
      bytes += value_size(step.type) + sizeof(bool) + (lists_of(step) * sizeof(row_index));
    }
    return bytes;
  }

  /// The heap memory of an evaluator of `code`, without its vectors.
  static std::size_t footprint(const program& code) noexcept {
    std::size_t bytes = code.state_memory + sizeof(evaluator);
    for (const instruction& step : code.instructions) {
      bytes += sizeof(result) + (step.operands.size() * sizeof(column_vector));
    }
    return bytes;
  }

  /// Keeps references to its arguments. `memory` must have `bytes_a_row` for each of `rows`, and be
  /// aligned for any value.
  evaluator(const program& code, workspace& space, std::size_t rows, std::byte* memory)
      : code_(&code), space_(&space), rows_(rows), results_(code.instructions.size()) {
    // Arrays with larger elements go first, which keeps all of them aligned.
    const auto take = [&](std::size_t size) {
      return std::exchange(memory, memory + (size * rows));
    };
    for (const std::size_t alignment : {16U, 8U, 4U, 2U, 1U}) {
      for (std::size_t id = 0; id < results_.size(); ++id) {
        const instruction& step = code.instructions[id];
        const std::size_t size = value_size(step.type);
        if (std::min<std::size_t>(16, size & (0 - size)) == alignment) {
          results_[id].vector.values = take(size);
        }
        if (alignment == 2) {
          results_[id].lists =
              reinterpret_cast<row_index*>(take(lists_of(step) * sizeof(row_index)));
        } else if (alignment == 1) {
          results_[id].vector.nulls = reinterpret_cast<bool*>(take(sizeof(bool)));
        }
      }
    }
    for (std::size_t id = 0; id < results_.size(); ++id) {
      results_[id].first_argument = static_cast<std::uint32_t>(arguments_.size());
      for (const instruction_id operand : code.instructions[id].operands) {
        arguments_.push_back(results_[operand].vector);
      }
    }
  }

  /// The vector of an instruction, whether or not it has been computed.
  [[nodiscard]] column_vector vector_of(instruction_id id) const noexcept {
    return results_[id].vector;
  }

  /// Forgets all results but the inputs and the constants, and starts on these rows.
  scope start(selection rows) {
    space_->text.clear();
    return enter(rows, 0);
  }

  /// Starts on `rows`, which are some of those of `outer`. That ends all other scopes inside
  /// `outer`.
  scope narrow(scope outer, selection rows) {
    return rows.size() == outer.rows.size() ? outer : enter(rows, outer.depth + 1);
  }

  /// Narrows `outer` to the rows in which `condition` is true. `list` must have room for them, and
  /// may be where the rows of `outer` are.
  scope filter(scope outer, instruction_id condition, row_index* list) {
    const column_vector test = evaluate(condition, outer);
    return narrow(outer,
                  select(outer.rows, list, [&](row_index row) { return holds(test, row, true); }));
  }

  column_vector evaluate(instruction_id id, scope current) {
    const instruction& step = code_->instructions[id];
    result& own = results_[id];
    const bool is_known =
        own.is_final || (own.depth <= current.depth && own.stamp == stamps_[own.depth]);
    if (is_known || step.does == instruction::action::input || current.rows.empty()) {
      return own.vector;
    }

    if (step.does == instruction::action::compute) {
      compute(step, own, current);
    } else if (step.does == instruction::action::choose) {
      choose(step, own, current);
    } else {
      combine(step, own, current);
    }
    own.depth = current.depth;
    own.stamp = stamps_[current.depth];
    return own.vector;
  }

 private:
  struct result {
    column_vector vector;
    row_index* lists = nullptr;  // Room for the selections that the instruction makes.
    std::shared_ptr<void> state;
    std::uint64_t stamp = 0;  // With `depth`, the scope for which the vector was computed.
    std::uint32_t depth = 0;
    std::uint32_t first_argument = 0;
    bool is_final = false;
  };

  static std::size_t lists_of(const instruction& step) noexcept {
    return step.does == instruction::action::choose
               ? 2
               : (step.does > instruction::action::compute ? 1 : 0);
  }

  /// Whether the condition `test` is `value` in `row`, and not null. The value of a null row may be
  /// any byte, so the value is read as an `unsigned char` and not as a `bool`.
  static bool holds(column_vector test, row_index row, bool value) noexcept {
    return static_cast<bool>(
        static_cast<unsigned>(!test.nulls[row]) &
        static_cast<unsigned>(test.as<unsigned char>()[row] == (value ? 1 : 0)));
  }

  /// Writes the rows that pass `test` to `list`, with no branch that could be mispredicted.
  template <class Test>
  static selection select(selection rows, row_index* list, const Test& test) noexcept {
    std::size_t count = 0;
    for (const row_index row : rows) {
      list[count] = row;
      count += test(row) ? 1U : 0U;
    }
    return {list, count};
  }

  scope enter(selection rows, std::uint32_t depth) {
    stamps_.resize(std::max<std::size_t>(stamps_.size(), depth + 1));
    stamps_[depth] = ++last_stamp_;
    return {rows, depth};
  }

  void compute(const instruction& step, result& own, scope current) {
    for (const instruction_id operand : step.operands) {
      evaluate(operand, current);
    }
    const selection rows = step.is_constant ? current.rows.first(1) : current.rows;
    try {
      step.run({rows, std::span(arguments_).subspan(own.first_argument, step.operands.size()),
                own.vector, *space_, own.state});
    } catch (const unreadable_cell& cause) {
      fail_at<csv::unclear_input>(step, rows.front(), cause, csv::setting::null_markers);
    } catch (const query::bad_value& cause) {
      fail_at<format_error>(step, rows.front(), cause);
    } catch (const overflow_error& cause) {
      fail_at<overflow_error>(step, rows.front(), cause);
    }
    if (step.is_constant) {
      repeat_constant(step, own, rows.front());
    }
  }

  /// A pipeline lets an exception out only if the batch has one row, so `row` is the bad one then.
  template <class Error, class... More>
  [[noreturn, gnu::noinline]] void fail_at(const instruction& step, row_index row,
                                           const error& cause, More... more) const {
    const column_vector lines = results_[step.line.value_or(0)].vector;
    const std::string_view line = step.line && !lines.nulls[row] ? lines.texts()[row] : "";
    fail<Error>((step.place ? place_of(*step.place, line) + ": " : "") + cause.what(), more...);
  }

  /// Copies a constant from `row` to all rows, once for all batches. Its text is copied out of the
  /// arena, which is reused.
  [[gnu::noinline]] void repeat_constant(const instruction& step, result& own,
                                         row_index row) const {
    const bool is_null = own.vector.nulls[row];
    if (!is_null && is_held_as_text(step.type)) {
      std::string_view& text = own.vector.texts()[row];
      const auto copy =
          std::make_shared<std::string>(std::string(text).append(byte_arena::padding, '\0'));
      text = std::string_view(*copy).substr(0, text.size());
      own.state = copy;
    }
    const std::size_t size = value_size(step.type);
    for (std::size_t index = 0; index < rows_; ++index) {
      std::memmove(own.vector.as<std::byte>() + (index * size),
                   own.vector.as<std::byte>() + (row * size), size);
      own.vector.nulls[index] = is_null;
    }
    own.is_final = true;
  }

  /// Computes AND or OR. A false operand decides an AND, and a true one decides an OR. If no
  /// operand decides, a null operand makes the result null.
  void combine(const instruction& step, const result& own, scope current) {
    const bool deciding = step.does == instruction::action::either;
    const column_vector left = evaluate(step.operands[0], current);
    const selection open =
        select(current.rows, own.lists, [&](row_index row) { return !holds(left, row, deciding); });
    const column_vector right = evaluate(step.operands[1], narrow(current, open));

    for (const row_index row : current.rows) {
      own.vector.nulls[row] = false;
      own.vector.as<bool>()[row] = deciding;
    }
    for (const row_index row : open) {
      const bool is_decided = holds(right, row, deciding);
      own.vector.nulls[row] = !is_decided && (left.nulls[row] || right.nulls[row]);
      own.vector.as<bool>()[row] = is_decided == deciding;
    }
  }

  void choose(const instruction& step, const result& own, scope current) {
    const std::size_t size = value_size(step.type);
    const auto take = [&](instruction_id value, scope chosen) {
      const column_vector from = evaluate(value, chosen);
      for (const row_index row : chosen.rows) {
        own.vector.nulls[row] = from.nulls[row];
        move_bytes(own.vector.as<std::byte>() + (row * size), from.as<std::byte>() + (row * size),
                   size);
      }
    };

    scope open = current;
    for (std::size_t index = 0; index + 1 < step.operands.size(); index += 2) {
      const column_vector test = evaluate(step.operands[index], open);
      const auto passes = [&](row_index row) { return holds(test, row, true); };
      take(step.operands[index + 1], narrow(open, select(open.rows, own.lists + rows_, passes)));
      open =
          narrow(open, select(open.rows, own.lists, [&](row_index row) { return !passes(row); }));
    }
    take(step.operands.back(), open);
  }

  const program* code_;
  workspace* space_;
  std::size_t rows_;
  std::vector<result> results_;
  std::vector<column_vector> arguments_;
  std::vector<std::uint64_t> stamps_;  // Identifies the latest scope of each depth.
  std::uint64_t last_stamp_ = 0;
};

}  // namespace outcore::detail
