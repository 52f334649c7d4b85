// Turns the sorted partial states of a group-by into one row for each group.
//
// A median or a count of distinct values has no state of a fixed size. Instead, each value goes
// through the same sort as a record of its own. That record's key is the group's key, then a byte
// that names the aggregated expression (the "field"), then the value's key. The record's state
// counts how often the value occurs. So the sort yields a group's own state first, which has the
// number of values, and then the values in order.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/query/execute/accumulators.hpp>
#include <outcore/query/execute/keyed_row.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// A result that needs the values of a field in order.
struct ranked_result {
  char field = 0;                     // The byte that follows the group's key.
  std::optional<decimal> fraction{};  // For a quantile. Otherwise the distinct values are counted.
  std::size_t count_cell = 0;         // For a quantile, the accumulator that counts the values.
};

/// Works out one `ranked_result` for one group.
class ranking {
 public:
  ranking(const ranked_result& wanted, const row& state) : wanted_(&wanted) {
    const std::string_view count = wanted.fraction ? state[wanted.count_cell] : "";
    if (!count.empty() && packed_decimal::unpack(count).digits > 0) {
      position_ = packed_decimal::unpack(count) + decimal{-1};
      position_ = position_ * decimal{wanted.fraction->digits, wanted.fraction->exponent, true};
      lower_ = position_.exponent >= 0
                   ? add_zeros(position_, position_.exponent).digits
                   : position_.digits / ten_to_the(std::min(-position_.exponent, most_digits));
    }
  }

  /// Takes the next value of any field, which occurs `count` times.
  void add(std::string_view key, wide_integer count) {
    if (key.front() != wanted_->field) {
      return;
    }
    const wide_integer first = std::exchange(seen_, seen_ + (wanted_->fraction ? count : 1));
    for (const int step : {0, 1}) {
      const bool is_needed =
          wanted_->fraction && (step == 0 || compare_decimals(position_, {lower_}) != 0);
      if (is_needed && first <= lower_ + step && lower_ + step < seen_) {
        neighbours_[static_cast<std::size_t>(step)] = number_in_key(key.substr(1));
      }
    }
  }

  /// Appends the result as the cell of a total. A quantile is interpolated between its neighbours.
  void finish(byte_buffer& cells) const {
    decimal result{seen_};
    if (wanted_->fraction && !neighbours_[0]) {
      cells.push_back(0);
      return;
    }
    if (wanted_->fraction) {
      const decimal low{neighbours_[0]->digits, neighbours_[0]->exponent, true};
      result = without_last_zeros(
          low + ((neighbours_[1].value_or(low) + -low) * (position_ + decimal{-lower_})));
    }
    cells.end_at(packed_decimal::write_cell(result, cells.room_for(packed_decimal::longest)));
  }

 private:
  const ranked_result* wanted_;
  decimal position_;  // The position of the quantile among the values, counted from 0.
  wide_integer lower_ = 0;
  wide_integer seen_ = 0;
  std::array<std::optional<decimal>, 2> neighbours_;
};

/// Each row has the group's key, the cells of its state, and a cell for each ranked result.
class group_rows final : public batch_source<row> {
 public:
  /// Without `has_keys` there is one row, even if there are no partial states.
  group_rows(context& ctx, std::vector<accumulator> accumulators, std::vector<ranked_result> ranked,
             bool has_keys, std::shared_ptr<batch_source<keyed_row>> partials)
      : accumulators_(std::move(accumulators)),
        ranked_(std::move(ranked)),
        owes_a_row_(!has_keys),
        open_group_(ctx.budget(), 0, "the state of one group"),
        rows_(ctx.budget(), batch_size(ctx), 0),
        input_(ctx, std::move(partials)) {}

 private:
  /// The sort has already combined most groups into one record each. Such a record is just copied.
  std::span<const row> produce() override {
    rows_.clear();
    while (!rows_.full() && (!input_.peek().empty() || owes_a_row_)) {
      const std::span<const keyed_row> unread = input_.peek();
      if (ranked_.empty() && unread.size() > 1 && !has_key(unread[1], unread[0].key.view())) {
        add_row(unread[0].key.view(), unread[0].cells);
        input_.consume_before(&unread[1]);
      } else {
        fold_group();
      }
      owes_a_row_ = false;
    }
    return rows_.records();
  }

  static bool has_key(const keyed_row& partial, std::string_view key) noexcept {
    return partial.key.size() == key.size() &&
           are_same_bytes(partial.key.data(), key.data(), key.size());
  }

  /// Takes all records with the next key into `folded`.
  void fold(keyed_row& folded) {
    constexpr std::size_t worth_telling = 256;
    folded = input_.peek().front();
    for (input_.consume_before(input_.peek().data() + 1);
         !input_.peek().empty() && has_key(input_.peek().front(), folded.key.view());
         input_.consume_before(input_.peek().data() + 1)) {
      const std::string_view own = folded.cells.internals().view();
      const std::string_view added = input_.peek().front().cells.internals().view();
      merged_.clear();
      char* const out = merged_.room_for(own.size() + added.size() +
                                         (accumulators_.size() * packed_decimal::longest));
      merged_.end_at(merge_states(accumulators_, own, added, out));
      std::swap(merged_, folded.cells.internals());
    }
    open_group_.resize(
        round_up(heap_owned_by(group_) + heap_owned_by(value_) + merged_.heap(), worth_telling));
  }

  void fold_group() {
    if (input_.peek().empty()) {
      group_.cells.internals().assign(std::string(accumulators_.size(), '\0'));
    } else {
      fold(group_);
    }

    rankings_.clear();
    for (const ranked_result& each : ranked_) {
      rankings_.emplace_back(each, group_.cells);
    }
    while (!ranked_.empty() && !input_.peek().empty() &&
           input_.peek().front().key.view().starts_with(group_.key.view())) {
      fold(value_);
      for (ranking& each : rankings_) {
        each.add(value_.key.view().substr(group_.key.size()),
                 packed_decimal::unpack(*value_.cells.begin()).digits);
      }
    }
    for (const ranking& each : rankings_) {
      each.finish(group_.cells.internals());
    }
    add_row(group_.key.view(), group_.cells);
  }

  void add_row(std::string_view key, const row& state) {
    add_filled(rows_, [&](row& result) {
      result.clear();
      result.push_back(key);
      result.internals().append(state.internals().view());
    });
  }

  std::vector<accumulator> accumulators_;
  std::vector<ranked_result> ranked_;
  bool owes_a_row_;
  keyed_row group_;
  keyed_row value_;
  byte_buffer merged_;
  std::vector<ranking> rankings_;
  memory_reservation open_group_;
  record_batch<row> rows_;
  batch_feed<keyed_row> input_;
};

}  // namespace outcore::detail
