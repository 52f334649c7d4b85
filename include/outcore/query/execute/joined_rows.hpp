// Puts the two sides of a match together as one row.
//
// The threads that probe a hash or loop join build its rows as frames, while the records are in
// their caches. The next pipeline, or the writer of a file, copies those frames in bulk. So the
// caller does no work for each row, unless a lane's buffer has no room for all rows of its matches.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/join/block/typed_join.hpp>
#include <outcore/join/cost.hpp>
#include <outcore/query/execute/row_rules.hpp>
#include <span>
#include <string_view>
#include <utility>

namespace outcore::detail {

struct row_join {
  join_kind kind = join_kind::inner;
  join_algorithm algorithm = join_algorithm::grace_hash;
  bool keys_are_equal = true;  // If false, a merge join looks for a smaller left key.
  further_comparisons further{};
  std::array<std::size_t, 2> widths{};  // The cells that each side gives the result.
  merge_shape shape = merge_shape::plain;
};

/// The cells of a keyed row in their stored form, or `nullopt` if a match has no such side.
using side_cells = std::optional<std::string_view>;

inline side_cells cells_of(const keyed_row& side) noexcept {
  return side.cells.internals().view();
}

inline side_cells cells_of(const std::optional<keyed_row>& side) noexcept {
  return side ? cells_of(*side) : std::nullopt;
}

/// `frame` is a record in a hash or loop join, or null.
inline side_cells cells_of(const std::byte* frame) noexcept {
  if (frame == nullptr) {
    return std::nullopt;
  }
  const char* next = as_text_view(payload_after_hash(frame)).data();
  take_cell(next);  // The key.
  return take_cell(next);
}

/// The cells of one row of a join. It refers to the cells of both sides.
class joined_row {
 public:
  joined_row(const row_join& join, side_cells left, side_cells right) noexcept
      : parts_{part_of(join, left_side, left), part_of(join, right_side, right)} {}

  joined_row(const row_join& join, const stored_row& match) noexcept
      : joined_row(join, cells_of(match[left_side]), cells_of(match[right_side])) {}

  [[nodiscard]] std::size_t size() const noexcept { return parts_[0].size + parts_[1].size; }

  /// Writes `size()` bytes, and returns their end.
  char* write(char* out) const noexcept {
    for (const part& each : parts_) {
      if (each.cells != nullptr) {
        move_bytes(out, each.cells, each.size);
      } else {
        std::fill_n(out, each.size, '\0');
      }
      out += each.size;
    }
    return out;
  }

  void overwrite(row& result) const {
    result.clear();
    result.internals().end_at(write(result.internals().room_for(size())));
  }

 private:
  struct part {
    const char* cells;  // Null for a missing side, whose cells are null and take one byte each.
    std::size_t size;
  };

  /// Leaves out the leading cells that are there only to be compared.
  static part part_of(const row_join& join, join_side side, side_cells cells) noexcept {
    if (!cells) {
      return {nullptr, join.widths[side]};
    }
    const char* start = cells->data();
    for (std::size_t count = join.further.kinds.size(); count > 0; --count) {
      take_cell(start);
    }
    return {start, count_between(start, cells->data() + cells->size())};
  }

  std::array<part, 2> parts_;
};

/// The output end of a hash or loop join of keyed rows.
class row_join_outlet final : public batch_source<row> {
 public:
  template <class Kernel>
  row_join_outlet(context& ctx, row_join settings, const std::shared_ptr<const Kernel>& kernel,
                  const stream<keyed_row>& left, const stream<keyed_row>& right)
      : settings_(std::move(settings)),
        rows_(ctx.budget(), batch_size(ctx), 0),
        join_(ctx, kernel) {
    join_.add(whole_task(join_.job(), *kernel, left, right, settings_.kind));
  }

  bool offers_frames() noexcept override {
    if (can_stage(*join_.job().ctx)) {
      join_.job().make_rows = [this](std::span<const stored_row> matches,
                                     std::span<std::byte> room) {
        return make_frames(matches, room);
      };
    }
    return join_.job().make_rows != nullptr;
  }

 private:
  [[nodiscard]] made_rows make_frames(std::span<const stored_row> matches,
                                      std::span<std::byte> room) const noexcept {
    made_rows made;
    for (; made.count < matches.size(); ++made.count) {
      prefetch_after(matches, made.count);
      const joined_row next(settings_, matches[made.count]);
      if (framed_row_size(next.size()) > room.size() - made.bytes) {
        break;
      }
      next.write(start_framed_row(reinterpret_cast<char*>(room.data() + made.bytes), next.size()));
      made.bytes += framed_row_size(next.size());
    }
    return made;
  }

  byte_span produce_frames(std::size_t most) override {
    if (unread_.empty()) {
      join_.pull([this](std::span<const stored_row> matches) {
        made_rows made = join_.trade_rows(frames_);
        if (made.count == 0) {
          make_room_for(framed_row_size(joined_row(settings_, matches.front()).size()));
          made = make_frames(matches, frames_.bytes());
        }
        unread_ = {frames_.data(), frames_.data() + made.bytes};
        return made.count;
      });
    }
    const record_range taken = take_records(framing::frames(), unread_, most);
    return {taken.begin, taken.end};
  }

  void make_room_for(std::size_t frame) {
    const std::size_t size = std::max(frame, batch_size(*join_.job().ctx));
    if (frames_.size() < size) {
      frames_ = {};
      frames_ = memory_block(join_.job().budget(), size, "the rows of a join");
    }
  }

  std::span<const row> produce() override {
    rows_.clear();
    join_.pull([this](std::span<const stored_row> matches) {
      std::size_t count = 0;
      for (; count < matches.size() && !rows_.full(); ++count) {
        prefetch_after(matches, count);
        add_filled(rows_,
                   [&](row& result) { joined_row(settings_, matches[count]).overwrite(result); });
      }
      return count;
    });
    return rows_.records();
  }

  row_join settings_;
  record_batch<row> rows_;
  memory_block frames_;
  record_range unread_;  // In `frames_`.
  block_join join_;
};

}  // namespace outcore::detail
