// Cuts sorted inputs into slices that can be merged independently.
//
// Look one step ahead in every input, and take the smallest record seen there as the bound. All
// records up to the bound lie within that step in every input, so a binary search in each finds
// them. They are the next piece of the output, and their total size is its exact length.
//
// Equal records are ordered by input, then by position. So a cut can fall among equal keys, the
// merge is stable, and no distribution of keys makes a slice too large. A slice is between one and
// k steps long; the step is adjusted from slice to slice to give the length that is wanted.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/sort/sort_kernel.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

class slice_cutter {
 public:
  /// Refers to the kernel. Each of the `ways` must be connected before the first cut.
  slice_cutter(const sort_kernel& kernel, std::size_t ways)
      : kernel_(&kernel),
        layout_(kernel.traits().layout),
        inputs_(ways),
        searching_(ways),
        step_ratio_(1.0 / static_cast<double>(std::max<std::size_t>(1, ways))) {}

  /// Refers to `records`, which the caller may refill between cuts.
  void connect(std::size_t way, marked_records& records) noexcept {
    inputs_[way].records = &records;
  }

  [[nodiscard]] std::size_t inputs() const noexcept { return inputs_.size(); }

  /// Takes about `wanted` bytes from the inputs into `slice`, whose output becomes the start of
  /// `space`. Returns false if the inputs are empty, or the next record does not fit.
  bool cut(std::size_t wanted, std::span<std::byte> space, merge_slice& slice) {
    const std::size_t most = std::min(2 * wanted, space.size());
    const auto aim = static_cast<double>(std::min(wanted, space.size() - (space.size() / 16)));
    std::size_t step = 1 + static_cast<std::size_t>(aim * step_ratio_);

    std::size_t size = find_ends(step);
    while (size > most && step > 1) {
      const double shrink = std::min(0.75, aim / static_cast<double>(size));
      step = std::max<std::size_t>(1, static_cast<std::size_t>(shrink * static_cast<double>(step)));
      size = find_ends(step);
    }
    if (size == 0 || size > space.size()) {
      return false;
    }

    // Otherwise the input set the length, not the step.
    if (inputs_[owner_].end() != inputs_[owner_].records->end) {
      step_ratio_ = std::min(1.0, static_cast<double>(step) / static_cast<double>(size));
    }
    take(slice);
    slice.output = space.first(size);
    return true;
  }

 private:
  struct input {
    marked_records* records = nullptr;
    marked_records open;  // Those among which its part of the slice may end.

    /// Where that part ends, once none are open.
    [[nodiscard]] const std::byte* end() const noexcept { return open.begin; }
    [[nodiscard]] const std::byte* middle() const noexcept { return open.begin + open.size() / 2; }
  };

  /// Sets `bound_`, `owner_` and each input's end for a step of so many bytes. Returns the slice's
  /// size.
  std::size_t find_ends(std::size_t step) {
    bound_ = nullptr;
    for (std::size_t way = 0; way < inputs_.size(); ++way) {
      marked_records& open = inputs_[way].open = *inputs_[way].records;
      if (!open.empty()) {
        open.end = layout_.record_holding(open, open.begin + std::min(step, open.size()) - 1).begin;
        if (bound_ == nullptr || kernel_->less(open.end, bound_)) {
          bound_ = open.end;
          owner_ = way;
        }
      }
    }
    if (bound_ == nullptr) {
      return 0;
    }

    search_all();
    std::size_t size = 0;
    for (const input& each : inputs_) {
      size += count_between(each.records->begin, each.end());
    }
    return size;
  }

  /// Finds in each input the first record that comes after the bound. Every step of a search misses
  /// the cache, so all inputs take a step together, and their misses overlap.
  void search_all() {
    marked_records& owned = inputs_[owner_].open;
    owned.begin = owned.end = layout_.end_of(bound_);

    // The first record is tried first: it settles an input whose keys are all elsewhere.
    std::size_t count = 0;
    for (std::size_t way = 0; way < inputs_.size(); ++way) {
      if (!inputs_[way].open.empty() && narrow(way, inputs_[way].open.begin)) {
        searching_[count++] = way;
      }
    }

    while (count > 0) {
      const std::size_t before = std::exchange(count, 0);
      for (std::size_t index = 0; index < before; ++index) {
        const std::size_t way = searching_[index];
        if (narrow(way, inputs_[way].middle())) {
          searching_[count++] = way;
        }
      }
    }
  }

  /// One step, on the record that holds `probe`. Returns whether the search goes on.
  bool narrow(std::size_t way, const std::byte* probe) {
    marked_records& open = inputs_[way].open;
    const record_range record = layout_.record_holding(open, probe);
    if (way < owner_ ? !kernel_->less(bound_, record.begin) : kernel_->less(record.begin, bound_)) {
      open.begin = record.end;
    } else {
      open.end = record.begin;
    }
    __builtin_prefetch(inputs_[way].middle());
    return !open.empty();
  }

  void take(merge_slice& slice) {
    slice.inputs.clear();
    slice.last = bound_;
    for (const input& each : inputs_) {
      if (each.end() != each.records->begin) {
        slice.inputs.push_back({each.records->begin, each.end()});
        each.records->begin = each.end();
      }
    }
  }

  const sort_kernel* kernel_;
  framing layout_;
  std::vector<input> inputs_;
  std::vector<std::size_t> searching_;  // The ways whose searches go on.
  double step_ratio_;                   // Of the step to the size of the slice, last time.
  const std::byte* bound_ = nullptr;
  std::size_t owner_ = 0;  // The input that the bound is in.
};

}  // namespace outcore::detail
