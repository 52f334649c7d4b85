// A sequence of records kept on disk, to be read many times and from any saved position.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/record/record_batch.hpp>
#include <outcore/spill/run_bytes.hpp>
#include <outcore/spill/stored_run.hpp>
#include <outcore/stream/operator_source.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore {
namespace detail {

/// One traversal of a run, which knows where each record of its batch is.
template <class T>
class run_source final : public batch_source<T>, deferring_source {
 public:
  run_source(context& ctx, const stored_run& run)
      : ctx_(&ctx), reader_(ctx, layout, shape_for(ctx, run), run, spent_sectors::keep) {
    if constexpr (!fixed_size_record<T>) {
      batch_.emplace(ctx.budget(), batch_size(ctx), run.largest.decoded);
    }
  }

  /// The position of the record that has `following` records after it in the batch.
  [[nodiscard]] std::uint64_t position(std::size_t following) const noexcept {
    if constexpr (fixed_size_record<T>) {
      return batch_end_ - ((following + 1) * sizeof(T));
    } else {
      return positions_[positions_.size() - 1 - following];
    }
  }

  [[nodiscard]] context& ctx() const noexcept { return *ctx_; }

  /// The part of the run from `position` on.
  [[nodiscard]] stored_run from(std::uint64_t position) const {
    stored_run rest = reader_.remainder();
    rest.begin = position;
    return rest;
  }

  deferring_source* as_deferring() noexcept override {
    return fixed_size_record<T> && run_bytes::suits(*ctx_) ? static_cast<deferring_source*>(this)
                                                           : nullptr;
  }

 private:
  static constexpr framing layout = framing::of<T>();

  deferred_bytes defer(std::size_t most) override {
    const stored_run run = reader_.remainder();
    const std::size_t size = std::min<std::uint64_t>(most, run.size() - deferred_);
    return {make_shared_as<const byte_source, run_bytes>(*ctx_, run.sectors),
            run.begin + std::exchange(deferred_, deferred_ + size), size};
  }

  static buffer_shape shape_for(context& ctx, const stored_run& run) {
    const std::size_t needed = round_up(run.size() + 1, ctx.policy().sector);
    const std::size_t paged = std::min(stream_buffer_size(ctx), needed);
    const bool reads_ahead = ctx.options().direct_io && run.largest.stored <= paged;
    return shape_for_reading(ctx, layout, run.largest.stored, paged,
                             reads_ahead ? ctx.policy().most_blocks : 1);
  }

  std::span<const T> produce() override {
    if constexpr (fixed_size_record<T>) {
      const record_range block = deferred_ > 0 ? record_range{} : reader_.blocks().take_block();
      batch_end_ = reader_.position() + block.size();
      return as_records<T>({block.begin, block.end});
    } else {
      return decode_batch();
    }
  }

  std::span<const T> decode_batch() {
    marked_records& records = reader_.blocks().records();
    if (records.empty()) {
      reader_.blocks().take_block();
    }

    batch_->clear();
    positions_.clear();
    while (!records.empty() && !batch_->full()) {
      const byte_span payload = sized_bytes(records.begin);
      batch_->add([&](T& record) { return decode_payload(payload, record); });
      positions_.push_back(reader_.position());
      records.begin = payload.data() + payload.size();
    }
    return batch_->records();
  }

  context* ctx_;
  with_own_buffer<stored_run_reader> reader_;
  std::optional<record_batch<T>> batch_;  // Fixed-size records need none.
  std::vector<std::uint64_t> positions_;
  std::uint64_t batch_end_ = 0;
  std::uint64_t deferred_ = 0;
};

struct run_access;

}  // namespace detail

/// A single-pass `batched_iterator` over a run. It holds a buffer and keeps the run's data alive
/// until it reaches the end. The iterator is also a range, which covers the rest of the run.
template <record T>
class run_iterator : public detail::batch_iterator_base<run_iterator<T>, T, detail::run_source<T>> {
 public:
  run_iterator() = default;

  /// The position of the current record, or of the end of the run, to pass to `run::at`. Positions
  /// increase along the run, but are not consecutive.
  [[nodiscard]] std::uint64_t position() const noexcept {
    const detail::run_source<T>* const reader = this->source();
    return reader == nullptr ? end_position_ : reader->position(this->batch().size() - 1);
  }

  /// Starts a new traversal at the current record, with a buffer of its own. This iterator does not
  /// move.
  [[nodiscard]] run_iterator begin() const {
    const detail::run_source<T>* const reader = this->source();
    return reader == nullptr ? end() : run_iterator(reader->ctx(), reader->from(position()));
  }

  [[nodiscard]] run_iterator end() const noexcept { return run_iterator(end_position_); }

 private:
  template <record>
  friend class run;

  explicit run_iterator(std::uint64_t end_position) noexcept : end_position_(end_position) {}

  run_iterator(context& ctx, const detail::stored_run& stored)
      : run_iterator::batch_iterator_base(std::make_shared<detail::run_source<T>>(ctx, stored)),
        end_position_(stored.end) {}

  std::uint64_t end_position_ = 0;
};

/// An immutable sequence of records in temporary space. A run holds no memory from the budget, and
/// any number of iterators can read it at once. A run is a view: its copies share the data, which
/// is freed with the last copy or iterator. An operator or a standard view that is given a run
/// keeps a copy of it. A run must not outlive its context.
template <record T>
class run : public detail::shared_view {
 public:
  using iterator = run_iterator<T>;
  using value_type = T;

  /// An empty run.
  run() = default;

  [[nodiscard]] std::uint64_t size() const noexcept { return stored_.sectors ? stored_.count : 0; }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  [[nodiscard]] static constexpr bool is_rereadable() noexcept { return true; }
  [[nodiscard]] static constexpr bool is_stored() noexcept { return true; }

  /// Takes a buffer from the budget, and reads the first records into it.
  [[nodiscard]] iterator begin() const { return empty() ? end() : at(stored_.begin); }

  [[nodiscard]] iterator end() const noexcept { return iterator(stored_.end); }

  /// Like `begin()`, but starts at a `position()` of an iterator over this run. Throws
  /// `usage_error` for a number that cannot be such a position.
  [[nodiscard]] iterator at(std::uint64_t position) const {
    if (position == stored_.end) {
      return end();
    }
    const bool inside = !empty() && position >= stored_.begin && position < stored_.end;
    if (!inside || (fixed_size_record<T> && (position - stored_.begin) % sizeof(T) != 0)) {
      detail::fail<usage_error>({position, " is no position in this run"});
    }
    detail::stored_run rest = stored_;
    rest.begin = position;
    return iterator(*ctx_, rest);
  }

  /// Like `begin()`, for an operator that reads whole batches. Does not fetch the first batch.
  [[nodiscard]] std::shared_ptr<batch_source<T>> open() const {
    return empty() ? stream<T>().open() : std::make_shared<detail::run_source<T>>(*ctx_, stored_);
  }

 private:
  friend struct detail::run_access;

  context* ctx_ = nullptr;
  detail::stored_run stored_;
};

namespace detail {

/// Converts between typed and untyped runs.
struct run_access {
  template <class T>
  static run<T> make(context& ctx, stored_run stored) {
    run<T> result;
    result.ctx_ = &ctx;
    result.stored_ = std::move(stored);
    result.stored_.level = 0;
    return result;
  }

  template <class T>
  static std::vector<run<T>> make_all(context& ctx, std::vector<stored_run> stored) {
    std::vector<run<T>> runs;
    runs.reserve(stored.size());
    for (stored_run& each : stored) {
      runs.push_back(make<T>(ctx, std::move(each)));
    }
    return runs;
  }

  /// Converts to untyped runs, and leaves out the empty ones.
  template <class T>
  static std::vector<stored_run> take_all(std::vector<run<T>> runs) {
    std::vector<stored_run> stored;
    for (run<T>& each : runs) {
      if (!each.empty()) {
        stored.push_back(std::move(each.stored_));
      }
    }
    return stored;
  }
};

}  // namespace detail
}  // namespace outcore
