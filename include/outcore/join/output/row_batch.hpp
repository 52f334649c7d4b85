// The batch in which a join hands out its rows.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/join/condition/joined.hpp>
#include <outcore/record/record_batch.hpp>
#include <span>
#include <type_traits>

namespace outcore::detail {

/// The source of one side of a new row. `record` is null if that side is missing.
template <class T>
struct object_side {
  const T* record;

  [[nodiscard]] bool exists() const noexcept { return record != nullptr; }
  [[nodiscard]] const T& object() const noexcept { return *record; }

  /// An upper bound on the heap memory of a copy of the record. It is twice the record's own,
  /// because assignment may double a capacity.
  [[nodiscard]] std::size_t heap() const { return exists() ? 2 * heap_of(*record) : 0; }

  /// Copies the record into `slot`. Returns an upper bound on the heap memory that this added.
  std::size_t overwrite(T& slot) const {
    if constexpr (move_only_record<T>) {
      copy_through_codec(*record, slot);
    } else if constexpr (std::is_copy_assignable_v<T>) {
      slot = *record;
    } else {
      T copy(*record);
      std::destroy_at(std::addressof(slot));
      std::construct_at(std::addressof(slot), std::move(copy));
    }
    return heap();
  }
};

/// Like `object_side`, for a variable-length record that is still encoded.
template <class T>
struct encoded_side {
  std::optional<byte_span> payload;

  [[nodiscard]] bool exists() const noexcept { return payload.has_value(); }
  std::size_t overwrite(T& slot) const { return decode_payload(*payload, slot); }
};

template <join_kind Kind, class Left, class Right, class Row = join_row<Kind, Left, Right>>
class row_batch {
  static_assert(std::default_initializable<Row>,
                "a record that is joined with a variable-length one needs a default constructor");

 public:
  explicit row_batch(context& ctx) : rows_(ctx.budget(), batch_size(ctx), 0) {}

  void clear() { rows_.clear(); }
  [[nodiscard]] bool full() const noexcept { return rows_.full(); }
  [[nodiscard]] std::span<const Row> rows() const noexcept { return rows_.records(); }

  /// Appends a row. `heap` is an upper bound on the heap memory of the two records together.
  template <class LeftSide, class RightSide>
  void add(const LeftSide& left, const RightSide& right, std::size_t heap) {
    rows_.reserve_for(heap);
    rows_.add([&](Row& row) {
      if constexpr (yields_pairs(Kind)) {
        return put<yields_unmatched_right(Kind)>(row.left, left) +
               put<yields_unmatched_left(Kind)>(row.right, right);
      } else {
        return left.overwrite(row);
      }
    });
  }

 private:
  template <bool MayBeMissing, class Slot, class Side>
  static std::size_t put(Slot& slot, const Side& side) {
    if constexpr (!MayBeMissing) {
      return side.overwrite(slot);
    } else if (side.exists()) {
      return side.overwrite(slot ? *slot : slot.emplace());
    } else {
      slot.reset();
      return 0;
    }
  }

  record_batch<Row> rows_;
};

/// Fixed-size rows are constructed in place.
template <join_kind Kind, class Left, class Right, fixed_size_record Row>
class row_batch<Kind, Left, Right, Row> {
 public:
  explicit row_batch(context& ctx)
      : capacity_(divide_up(batch_size(ctx) / 2, sizeof(Row))),
        memory_(allocate(ctx, scratch_shape(capacity_ * sizeof(Row)), "a batch of rows")),
        first_(reinterpret_cast<Row*>(memory_.data())),
        next_(first_) {}

  void clear() noexcept { next_ = first_; }
  [[nodiscard]] bool full() const noexcept { return next_ == first_ + capacity_; }
  [[nodiscard]] std::span<const Row> rows() const noexcept { return {first_, next_}; }

  template <class LeftSide, class RightSide>
  void add(const LeftSide& left, const RightSide& right, std::size_t /*heap*/) {
    construct(next_++, left, right);
  }

  template <class LeftSide, class RightSide>
  static void construct(void* place, const LeftSide& left, const RightSide& right) {
    if constexpr (yields_pairs(Kind)) {
      new (place)
          Row{value<yields_unmatched_right(Kind)>(left), value<yields_unmatched_left(Kind)>(right)};
    } else {
      new (place) Row(left.object());
    }
  }

 private:
  template <bool MayBeMissing, class T>
  static optional_if<MayBeMissing, T> value(const object_side<T>& side) {
    if constexpr (MayBeMissing) {
      return side.exists() ? std::optional<T>(std::in_place, side.object()) : std::nullopt;
    } else {
      return side.object();
    }
  }

  std::size_t capacity_;
  memory_block memory_;
  Row* first_;
  Row* next_;
};

/// Appends the row of two objects to `rows`. Either is null if its side is missing.
template <join_kind Kind, class Left, class Right>
void add_row(row_batch<Kind, Left, Right>& rows, const std::type_identity_t<Left>* left,
             const std::type_identity_t<Right>* right) {
  std::size_t heap = 0;
  if constexpr (!fixed_size_record<join_row<Kind, Left, Right>>) {
    heap = object_side<Left>{left}.heap() + object_side<Right>{right}.heap();
  }
  rows.add(object_side<Left>{left}, object_side<Right>{right}, heap);
}

}  // namespace outcore::detail
