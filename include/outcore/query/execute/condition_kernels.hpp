// The kernels of conditions: comparisons, tests for null, and the lookup for a long IN.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <outcore/query/expression/node.hpp>
#include <outcore/query/types/key_writer.hpp>
#include <outcore/query/types/time_value.hpp>
#include <outcore/record/bytes.hpp>
#include <outcore/record/hash.hpp>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Compares two keys as `std::string_view::compare` does. Most keys differ in their first eight
/// bytes, so those are compared as one word. That word may include bytes past the end of a short
/// key, and a difference in those bytes is ignored.
[[gnu::always_inline]] inline int compare_keys(std::string_view left,
                                               std::string_view right) noexcept {
  const auto word_of = [](std::string_view key) { return load_word(key.data()); };
  const std::uint64_t first = word_of(left);
  const std::uint64_t second = word_of(right);
  const auto equal_bytes = static_cast<std::size_t>(std::countl_zero(first ^ second)) / 8;
  if (equal_bytes < std::min({left.size(), right.size(), word_bytes})) {
    return (2 * static_cast<int>(first > second)) - 1;
  }
  return left.size() <= word_bytes && left.size() == right.size() ? 0 : left.compare(right);
}

/// Returns a function that says whether the comparison `kind` holds for a result of `compare_keys`.
/// The function has no branch, because the order of two values is often unpredictable.
inline auto verdict_of(operation kind) noexcept {
  const std::array holds{holds_for(kind, -1), holds_for(kind, 0), holds_for(kind, 1)};
  return [holds](int order) {
    return holds[static_cast<std::size_t>(order >= 0) + static_cast<std::size_t>(order > 0)];
  };
}

inline batch_kernel key_comparison_kernel(operation kind) {
  return kernel_of([holds = verdict_of(kind)](std::string_view left, std::string_view right) {
    return holds(compare_keys(left, right));
  });
}

inline batch_kernel decimal_comparison_kernel(operation kind) {
  return kernel_of([holds = verdict_of(kind)](const decimal& left, const decimal& right) {
    return holds(compare_decimals(left, right));
  });
}

/// Tests whether a value of any type is null, or with `is_negated` whether it is not.
inline batch_kernel null_test_kernel(bool is_negated) {
  return [is_negated](const kernel_call& call) {
    for (const row_index row : call.rows) {
      call.result.nulls[row] = false;
      call.result.as<bool>()[row] = call.arguments[0].nulls[row] != is_negated;
    }
  };
}

/// As `null_test_kernel`, but the empty string counts as null.
inline batch_kernel blank_test_kernel(bool is_negated) {
  return kernel_of([is_negated](std::optional<std::string_view> text) {
    return text.value_or("").empty() != is_negated;
  });
}

/// IS DISTINCT FROM. The arguments are `a != b`, `a is null` and `b is null`.
inline bool are_distinct(std::optional<bool> differ, bool lacks_first, bool lacks_second) noexcept {
  return differ.value_or(lacks_first != lacks_second);
}

/// Returns `number`, `date` or `text`, whichever is of the same kind as the key `cell`.
inline std::string_view key_of_like_kind(std::string_view cell, std::string_view number,
                                         std::string_view date, std::string_view text) noexcept {
  if (static_cast<key_tag>(cell.front()) != key_tag::text) {
    return number;
  }
  return is_iso_date(cell.substr(1)) ? date : text;
}

inline decimal microseconds_in(const time_interval& span) noexcept {
  return {length_of(span)};
}
inline bool negation(bool value) noexcept {
  return !value;
}
inline bool is_spelt_true(std::string_view cell) noexcept {
  return cell == "true";
}

/// LEAST and GREATEST. The arguments are the keys of the values, and then the values.
inline batch_kernel extreme_kernel(bool wants_least, std::size_t size) {
  return [=](const kernel_call& call) {
    const std::span keys = call.arguments.first(call.arguments.size() / 2);
    for (const row_index row : call.rows) {
      const column_vector* best = keys.data();
      for (const column_vector& each : keys.subspan(1)) {
        if (!each.nulls[row] &&
            (best->nulls[row] || holds_for(wants_least ? operation::less : operation::greater,
                                           compare_keys(each.texts()[row], best->texts()[row])))) {
          best = &each;
        }
      }
      call.result.nulls[row] = best->nulls[row];
      std::memcpy(call.result.as<std::byte>() + (row * size),
                  best[keys.size()].as<std::byte>() + (row * size), size);
    }
  };
}

/// The keys of the literals of a long IN, in a hash set. All threads share it. It is built in a
/// turn, because reading a date may need the survey of a column, and the set needs the budget.
class literal_set {
 public:
  literal_set(std::shared_ptr<const row> literals, std::unique_ptr<key_writer> writer) noexcept
      : literals_(std::move(literals)), writer_(std::move(writer)) {}

  bool contains(workspace& space, std::string_view key) {
    if (!is_built_) [[unlikely]] {
      build(space);
    }
    return slot_for(key) != 0;
  }

 private:
  [[gnu::noinline]] void build(workspace& space) {
    execution& run = space.take_turn();
    const auto for_each_key = [&](const auto& use) {
      for (const std::string_view literal : *literals_) {
        const std::size_t start = space.text.size();
        writer_->append(space, literal);
        use(space.text.since(start));
        space.text.end_at(space.text.data() + start);
      }
    };

    std::size_t bytes = 1;  // No key starts at 0, which marks a free slot.
    std::size_t count = 0;
    for_each_key([&](std::string_view key) {
      bytes += varint_size(key.size()) + key.size();
      ++count;
    });
    const std::size_t slots = std::bit_ceil(count + (count / 4) + 1);
    run.count_bookkeeping(literals_->internals().size() + bytes + (slots * sizeof(std::uint32_t)));

    slots_.assign(slots, 0);
    *keys_.room_for(bytes) = 0;
    keys_.push_back(0);
    for_each_key([&](std::string_view key) {
      if (std::uint32_t& place = slot_for(key); place == 0) {
        place = static_cast<std::uint32_t>(keys_.size());
        append_cell(keys_, key);
      }
    });
    is_built_ = true;
  }

  /// The slot that has `key`, or the free one where it belongs.
  std::uint32_t& slot_for(std::string_view key) noexcept {
    for (std::size_t index = hash_bytes(std::as_bytes(std::span(key)));; ++index) {
      std::uint32_t& place = slots_[index & (slots_.size() - 1)];
      const char* stored = keys_.data() + place;
      if (place == 0 || take_cell(stored) == key) {
        return place;
      }
    }
  }

  std::shared_ptr<const row> literals_;
  std::unique_ptr<key_writer> writer_;
  std::atomic<bool> is_built_{false};
  byte_buffer keys_;
  std::vector<std::uint32_t> slots_;  // Offsets into `keys_`.
};

}  // namespace outcore::detail
