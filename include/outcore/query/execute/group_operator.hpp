// The group-by of a query.
//
//     pipeline ─▶ the threads' tables ──── at the end of the input ────┐
//                      └─ rows that find no room ─▶ the library's combining sort ─▶ group_rows
//
// So groups come in key order, and any number of them fits any budget.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <outcore/group/combiners.hpp>
#include <outcore/query/execute/group_rows.hpp>
#include <outcore/query/execute/pipeline_source.hpp>
#include <outcore/sort/forming/compaction.hpp>
#include <outcore/sort/typed/sort_inlet.hpp>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Merges the partial states of equal keys, where they lie in a chunk or a slice of the sort.
class state_cell_combiner final : public frame_combiner {
 public:
  state_cell_combiner(const context& ctx, std::shared_ptr<const sort_kernel> order,
                      std::vector<accumulator> accumulators)
      : frame_combiner(std::move(order)),
        accumulators_(std::move(accumulators)),
        most_grown_(std::min(64_KiB, ctx.options().memory / 64)) {}

  [[nodiscard]] std::size_t most_grown() const noexcept override { return most_grown_; }

 private:
  /// Leaves the records unmerged if the result would not fit in the bytes that they occupy, or
  /// would be larger than `most_grown()`. `group_rows` merges such records after the sort.
  [[gnu::flatten]] void reduce(record_range equal, output& out) const override {
    std::array<char, 1024> small;  // NOLINT(*-member-init)
    std::vector<char> large;
    std::span<char> room = small;
    std::string_view key;
    std::string_view state;
    std::size_t largest = 0;
    for (const std::byte* frame = equal.begin; frame != equal.end; frame = layout.end_of(frame)) {
      const char* next = as_text_view(sized_bytes(frame)).data();
      key = take_cell(next);
      const std::string_view added = take_cell(next);
      largest = std::max(largest, added.size());
      if (frame == equal.begin) {
        state = added;
        continue;
      }
      // Each merge reads the state from one half of `room`, and writes it to the other half.
      if (const std::size_t most =
              state.size() + added.size() + (accumulators_.size() * packed_decimal::longest);
          2 * most > room.size()) [[unlikely]] {
        std::vector<char> larger(3 * most);
        state = {larger.data(), std::ranges::copy(state, larger.data()).out};
        room = large = std::move(larger);
      }
      char* const half = room.data() + (state.data() == room.data() ? room.size() / 2 : 0);
      state = {half, merge_states(accumulators_, state, added, half)};
    }

    const std::size_t content =
        varint_size(key.size()) + key.size() + varint_size(state.size()) + state.size();
    const record_bounds size{varint_size(content) + content,
                             sizeof(keyed_row) + byte_buffer::heap_for_size(key.size()) +
                                 byte_buffer::heap_for_size(state.size())};
    if (size.stored > equal.size() || (state.size() > largest && size.decoded > most_grown_))
        [[unlikely]] {
      while (!equal.empty()) {
        equal.begin = out.keep(equal.begin);
      }
      return;
    }
    // The key comes from the last frame, so writing the lengths before it cannot overwrite it.
    char* place = start_cell(start_cell(reinterpret_cast<char*>(out.next()), content), key.size());
    move_bytes(place, key.data(), key.size());
    move_bytes(start_cell(place + key.size(), state.size()), state.data(), state.size());
    out.commit(size.stored);
    out.written.grown.include(size);
  }

  std::vector<accumulator> accumulators_;
  std::size_t most_grown_;
};

/// Reads the entries of a pool's hash tables as rows of two cells. The first cell is a group's key.
/// The second is a view that starts at the group's entry.
class table_entries final : public column_reader, piece_cursor {
 public:
  /// The slots that no reader has taken yet.
  struct position {
    const table_pool* tables;
    const entry_layout* layout;
    std::size_t table = 0;
    std::size_t slot = 0;
  };

  explicit table_entries(position& shared) noexcept : shared_(&shared) {}

  [[nodiscard]] piece_cursor& piece() noexcept override { return *this; }
  [[nodiscard]] std::uint64_t first_ordinal() const noexcept override { return 0; }

  std::size_t load(std::span<const column_vector> cells, std::size_t most) override {
    std::size_t count = 0;
    for (; count < most && !unread_.empty(); unread_ = unread_.subspan(1)) {
      // The address of an entry travels as a view of its first byte.
      cells[1].texts()[count] = {table_->entry_at(unread_.front().entry), 1};
      __builtin_prefetch(cells[1].texts()[count].data());
      __builtin_prefetch(cells[1].texts()[count].data() + shared_->layout->size + cache_line / 2);
      count += unread_.front().entry != 0 ? 1U : 0U;
    }
    for (std::size_t index = 0; index < count; ++index) {
      cells[0].texts()[index] = shared_->layout->key_of(&cells[1].texts()[index].front());
      cells[0].nulls[index] = cells[1].nulls[index] = false;
    }
    return count;
  }

 private:
  piece_size take(std::size_t bytes) override {
    const std::deque<table_pool::member>& all = shared_->tables->members();
    for (; shared_->table < all.size() && shared_->slot == all[shared_->table].table.slots().size();
         ++shared_->table) {
      shared_->slot = 0;
    }
    if (shared_->table == all.size()) {
      return {};
    }
    table_ = &all[shared_->table].table;
    unread_ = table_->slots().subspan(shared_->slot);
    unread_ = unread_.first(
        std::clamp<std::size_t>(bytes / sizeof(state_table::slot), 1, unread_.size()));
    shared_->slot += unread_.size();
    return {unread_.size(), unread_.size_bytes()};
  }

  [[nodiscard]] bool has_more() const noexcept override { return !unread_.empty(); }
  [[nodiscard]] std::size_t memory() const noexcept override { return 0; }

  position* shared_;
  const state_table* table_ = nullptr;
  std::span<const state_table::slot> unread_;
};

/// The pipeline that makes a partial state of each of `table_entries`. It refers to `layout`.
inline pipeline_ptr entry_pipeline(const entry_layout& layout) {
  program_builder code;
  const instruction_id key = code.input({0});
  const instruction_id state =
      code.compute("", data_type::text, {code.input({1})},
                   kernel_of([&layout](workspace& space, std::string_view entry) {
                     const std::size_t start = space.text.size();
                     layout.write_state(&entry.front(), space.text);
                     return space.text.since(start);
                   }));
  return std::make_shared<const pipeline>(
      pipeline{.code = std::move(code.made()), .cells = {0, 1}, .outputs = {{key, state}}});
}

/// Runs `feed` on `rows`, and returns the rows of `group_rows`.
inline stream<row> aggregate_rows(const execution_ptr& run, const pipeline_ptr& feed,
                                  const stream<row>& rows, const std::vector<ranked_result>& ranked,
                                  bool has_keys) {
  const auto start = [=](const stream<row>& input) {
    context& ctx = run->ctx();
    const entry_layout& layout = *feed->groups;
    const plain_scheme<keyed_row> scheme(by(key_of_row{}));
    sort_inlet<plain_scheme<keyed_row>> inlet(
        ctx, scheme,
        reduce_by_combining(
            std::make_shared<state_cell_combiner>(ctx, scheme.kernel(), layout.accumulators)));
    const auto push = [&](const pipeline_ptr& steps, column_source source, table_pool* tables) {
      stream<keyed_row> states =
          opened_stream<keyed_row>("a query", std::make_shared<pipeline_source<keyed_row>>(
                                                  run, steps, std::move(source), true, tables));
      inlet.push_all(states);
    };

    {
      column_source opened = open_columns(ctx, input);
      inlet.former().expect(std::nullopt);
      table_pool tables(ctx, layout);
      push(feed, std::move(opened), &tables);
      table_entries::position unread{&tables, &layout};
      push(entry_pipeline(layout), {[&](std::size_t /*buffer_size*/, std::size_t /*most_rows*/) {
             return make_unique_as<column_reader, table_entries>(unread);
           }},
           nullptr);
    }
    return make_shared_as<batch_source<row>, group_rows>(ctx, layout.accumulators, ranked, has_keys,
                                                         inlet.finish());
  };
  return make_unary<row>("a query", rows, start);
}

}  // namespace outcore::detail
