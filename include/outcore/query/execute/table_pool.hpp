// The hash tables of one group-by, and the rules for when they grow and when rows bypass them.
//
// A thread borrows a table for each batch, so only as many tables hold memory as threads have
// worked at once. A worker cannot ask the budget for memory. Instead, the caller's thread reserves
// memory in advance whenever it hands out a piece, and the tables grow by drawing on that credit.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <deque>
#include <memory>
#include <outcore/query/execute/state_table.hpp>

namespace outcore::detail {

class table_pool {
 public:
  /// A table, with the counts that give its recent hit rate.
  struct alignas(cache_line) member {
    explicit member(const entry_layout& layout) noexcept : table(layout) {}

    state_table table;
    std::atomic<bool> is_lent{false};
    std::size_t tried = 0;  // Rows that were looked up since the table grew or was last judged.
    std::size_t found = 0;  // Those of them whose group was in the table.
    std::size_t to_pass = 0;
  };

  struct give_back {
    void operator()(member* lent) const noexcept { lent->is_lent = false; }
  };
  using loan = std::unique_ptr<member, give_back>;

  /// Keeps references to both arguments.
  table_pool(context& ctx, const entry_layout& layout)
      : ctx_(&ctx),
        allowance_(ctx.budget().fair_share() / (ctx.policy().buys_speed ? 3 : 16)),
        reservation_(ctx.budget(), 0, "the table of a group-by") {
    for (std::size_t count = 0; count < (can_stage(ctx) ? ctx.threads() : 1); ++count) {
      members_.emplace_back(layout);
    }
  }

  /// Reserves enough that every table can double, as far as the allowance and the other operators
  /// permit. Only the context's thread may call this.
  void extend_credit() {
    const std::size_t wanted =
        std::min(allowance_, (3 * drawn_) + std::min(allowance_ / 2, 256_KiB));
    memory_budget& budget = ctx_->budget();
    if (wanted > reservation_.size() &&
        budget.make_room(wanted - reservation_.size(), allowance_)) {
      reservation_.resize(wanted);
      credit_ = wanted;
    }
  }

  /// Lends the table with the index `preferred` if it is free, and otherwise the first that is.
  /// Updates `preferred`. Returns null if all are in use.
  loan borrow(std::size_t& preferred) noexcept {
    for (std::size_t tries = 0; tries <= members_.size(); ++tries) {
      preferred = tries == 0 ? preferred : tries - 1;
      if (!members_[preferred].is_lent.exchange(true)) {
        return loan(&members_[preferred]);
      }
    }
    return nullptr;
  }

  /// Grows the table until it has `room` free bytes, if growing pays. Returns whether the next
  /// `rows` rows should be looked up in it. A full table costs more than it saves if fewer than a
  /// quarter of the rows find their group, so rows then bypass it for a while.
  bool prepare(member& lent, std::size_t rows, std::size_t room) {
    constexpr std::size_t rows_judged = 8192;
    constexpr std::size_t passed_for_each_tried = 32;
    if (lent.to_pass > 0) {
      lent.to_pass -= std::min(lent.to_pass, rows);
      return false;
    }
    while (lent.table.room() < room && try_to_grow(lent)) {
    }
    if (lent.table.room() < room && lent.tried >= rows_judged) {
      lent.to_pass = 4 * lent.found < lent.tried && !is_promising(lent)
                         ? passed_for_each_tried * lent.tried
                         : 0;
      lent.tried = lent.found = 0;
    }
    return lent.table.size() > 0;
  }

  [[nodiscard]] const std::deque<member>& members() const noexcept { return members_; }

 private:
  /// The most memory of one table. Beyond this size, cache misses make it no faster than the sort.
  [[nodiscard]] std::size_t most_memory() const noexcept {
    return std::min(48_MiB, allowance_ / std::max<std::size_t>(1, tables_in_use_));
  }

  /// Whether growing the table is likely to pay. It is if the table can still grow, and either is
  /// small or would have a hit rate of 40% at its largest size. The hit rate is assumed to be
  /// proportional to the size.
  [[nodiscard]] bool is_promising(const member& lent) const noexcept {
    const std::size_t memory = lent.table.memory_for(lent.table.size());
    return memory < most_memory() - (most_memory() / 4) &&
           (memory < std::min(1_MiB, most_memory() / 8) ||
            5 * lent.found * most_memory() >= 2 * lent.tried * memory);
  }

  bool try_to_grow(member& lent) {
    state_table& table = lent.table;
    const std::size_t old_size = table.size();
    std::size_t size = std::max(2 * old_size, 1_KiB);
    size = table.memory_for(size) <= most_memory() ? size : old_size + (old_size / 2);
    if (size == old_size || table.memory_for(size) > most_memory() || !is_promising(lent)) {
      return false;
    }

    // The old slots stay until the new ones are filled, so they are returned only then.
    const std::size_t old_slots = table.memory_for(old_size) - old_size;
    const std::size_t needed = table.memory_for(size) - old_size;
    if (drawn_.fetch_add(needed) + needed > credit_) {
      drawn_ -= needed;
      return false;
    }
    tables_in_use_ += old_size == 0 ? 1 : 0;
    table.grow(size);
    drawn_ -= old_slots;
    lent.tried = lent.found = 0;
    return true;
  }

  context* ctx_;
  std::size_t allowance_;
  memory_reservation reservation_;
  std::atomic<std::size_t> credit_{0};
  std::atomic<std::size_t> drawn_{0};
  std::atomic<std::size_t> tables_in_use_{0};
  std::deque<member> members_;
};

}  // namespace outcore::detail
