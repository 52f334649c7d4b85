// A sequence of records kept on disk, to be read many times, from any place and in both directions.
#pragma once

#include <cstdint>
#include <memory>
#include <outcore/io/backward_source.hpp>
#include <outcore/spill/run_source.hpp>
#include <outcore/stream/operator_source.hpp>
#include <utility>
#include <vector>

namespace outcore {
namespace detail {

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

  /// The records from index `first` up to, but not including, `last`, as a run that shares this
  /// one's data and positions. With variable-length records, finding each end takes a few reads.
  /// Throws `usage_error` unless `first <= last <= size()`.
  [[nodiscard]] run slice(std::uint64_t first, std::uint64_t last) const {
    detail::check_slice(first, last, size());
    if (first == last) {
      return {};
    }
    if constexpr (fixed_size_record<T>) {
      return between({stored_.begin + (first * sizeof(T)), first_ + first},
                     {stored_.begin + (last * sizeof(T)), first_ + last});
    } else {
      detail::record_seeker seeker(seekable());
      return between(seeker.place_of(first_ + first), seeker.place_of(first_ + last));
    }
  }

  /// The records from index `first` to the end.
  [[nodiscard]] run slice(std::uint64_t first) const { return slice(first, size()); }

  /// The records from the last to the first. Each traversal reads them once.
  [[nodiscard]] stream<T> reversed() const { return detail::backward_source<T>::make(seekable()); }

  /// Like `begin()`, for an operator that reads whole batches. Does not fetch the first batch.
  [[nodiscard]] std::shared_ptr<batch_source<T>> open() const {
    return empty() ? stream<T>().open() : std::make_shared<detail::run_source<T>>(*ctx_, stored_);
  }

  // The rest is for the library's own use.

  [[nodiscard]] detail::seekable_records seekable() const {
    if (empty()) {
      return {};
    }
    return {.ctx = ctx_,
            .layout = detail::framing::of<T>(),
            .bytes = detail::make_shared_as<const detail::byte_source, detail::run_bytes>(
                *ctx_, stored_.sectors),
            .readable = detail::round_up(stored_.end, ctx_->policy().sector),
            .begin = {stored_.begin, first_},
            .end = {stored_.end, first_ + size()},
            .largest = stored_.largest,
            .landmarks = stored_.index};
  }

  [[nodiscard]] run between(detail::record_place first, detail::record_place last) const {
    run part = *this;
    part.stored_.begin = first.position;
    part.stored_.end = last.position;
    part.stored_.count = last.number - first.number;
    part.first_ = first.number;
    return part;
  }

 private:
  friend struct detail::run_access;

  context* ctx_ = nullptr;
  detail::stored_run stored_;
  std::uint64_t first_ = 0;  // How many of the written records come before this slice of them.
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
