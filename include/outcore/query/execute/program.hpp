// A program: the expressions of one pipeline, as a list of instructions that each fill a vector.
//
// Equal instructions are made only once. So a column that three aggregates use is parsed once, and
// an expression that a filter and a projection share is computed once.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <numeric>
#include <optional>
#include <outcore/query/types/column_vector.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// A cell that the rows between two operators must have: a column's, or the number of the line on
/// which that cell was read, for error messages. Each operator asks its input only for the slots
/// that it or its consumer needs, so no column is parsed or spilled in vain.
struct slot {
  column_id column = 0;
  bool is_line = false;

  friend auto operator<=>(const slot&, const slot&) = default;
};

/// One slot for each column, in order.
inline std::vector<slot> all_slots(const query::schema& columns) {
  std::vector<slot> all;
  all.reserve(columns.size());
  for (const traced_column& column : columns.internals()) {
    all.push_back({column.id});
  }
  return all;
}

/// Returns the numbers from 0 to `count - 1`.
inline std::vector<std::size_t> all_indexes(std::size_t count) {
  std::vector<std::size_t> all(count);
  std::iota(all.begin(), all.end(), std::size_t{0});
  return all;
}

/// The index of an instruction in its program.
using instruction_id = std::uint32_t;

struct instruction {
  /// All but `compute` work out their later operands only for the rows that need them. So a
  /// condition can guard a value that would be an error.
  enum class action : std::uint8_t {
    input,    ///< The pipeline's source fills the vector with text.
    compute,  ///< A kernel computes it from all operands.
    both,     ///< AND.
    either,   ///< OR.
    choose    ///< CASE, with operands as those of `operation::choice`.
  };

  action does = action::compute;
  data_type type = data_type::text;
  bool is_constant = false;  // It is the same for all rows, and is computed for one.
  std::vector<instruction_id> operands{};
  batch_kernel run{};

  // The column and the line that a message about a bad value names.
  std::shared_ptr<const traced_column> place{};
  std::optional<instruction_id> line{};
};

struct program {
  std::vector<instruction> instructions;
  std::vector<instruction_id> inputs;
  std::vector<slot> slots;       // What each of `inputs` holds.
  std::size_t state_memory = 0;  // What the kernels keep for each thread.
  bool calls_user_code = false;
};

class program_builder {
 public:
  /// The instruction that holds the cells of `wanted`.
  instruction_id input(slot wanted) {
    const auto [known, is_new] = inputs_.try_emplace(wanted, next_id());
    if (is_new) {
      made_.instructions.push_back({instruction::action::input});
      made_.inputs.push_back(known->second);
      made_.slots.push_back(wanted);
    }
    return known->second;
  }

  /// Adds `step`, unless the program has one with the same `meaning`, type and operands.
  instruction_id add(std::string meaning, instruction step) {
    meaning += as_text_view(std::as_bytes(std::span(step.operands)));
    meaning += static_cast<char>(step.type);
    meaning += std::to_string(step.operands.size());
    const auto [known, is_new] = meanings_.try_emplace(std::move(meaning), next_id());
    if (is_new) {
      made_.instructions.push_back(std::move(step));
    }
    return known->second;
  }

  /// As `add`, for a kernel whose result depends only on its operands.
  instruction_id compute(std::string meaning, data_type type, std::vector<instruction_id> operands,
                         batch_kernel run) {
    const bool is_constant = std::ranges::all_of(
        operands, [this](instruction_id each) { return (*this)[each].is_constant; });
    return add(std::move(meaning), {instruction::action::compute, type, is_constant,
                                    std::move(operands), std::move(run)});
  }

  /// A constant that is `text`, or null of any type.
  instruction_id constant(std::optional<std::string> text, data_type type = data_type::text) {
    std::string meaning = text ? '\'' + *text : "null";
    return compute(std::move(meaning), type, {}, [text = std::move(text)](const kernel_call& call) {
      call.result.nulls[call.rows.front()] = !text;
      if (text) {
        call.result.texts()[call.rows.front()] = *text;
      }
    });
  }

  instruction& operator[](instruction_id id) noexcept { return made_.instructions[id]; }
  [[nodiscard]] program& made() noexcept { return made_; }

 private:
  [[nodiscard]] instruction_id next_id() const noexcept {
    return static_cast<instruction_id>(made_.instructions.size());
  }

  program made_;
  std::map<slot, instruction_id> inputs_;
  std::map<std::string, instruction_id> meanings_;
};

}  // namespace outcore::detail
