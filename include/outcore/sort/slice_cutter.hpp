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
  /// Refers to the kernel and to the inputs, which the caller may refill between cuts.
  slice_cutter(const sort_kernel& kernel, std::vector<marked_records*> inputs)
      : kernel_(&kernel),
        layout_(kernel.traits().layout),
        inputs_(std::move(inputs)),
        ends_(inputs_.size()),
        step_ratio_(1.0 / static_cast<double>(std::max<std::size_t>(1, inputs_.size()))) {}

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

    if (ends_[owner_] != inputs_[owner_]->end) {  // Else the input set the length, not the step.
      step_ratio_ = std::min(1.0, static_cast<double>(step) / static_cast<double>(size));
    }
    take(slice);
    slice.output = space.first(size);
    return true;
  }

 private:
  /// The records of one input among which its part of the slice may end.
  struct search {
    marked_records open;
    std::size_t way = 0;

    [[nodiscard]] const std::byte* middle() const noexcept { return open.begin + open.size() / 2; }
  };

  /// Sets `bound_`, `owner_` and `ends_` for a step of so many bytes. Returns the slice's size.
  std::size_t find_ends(std::size_t step) {
    bound_ = nullptr;
    for (std::size_t way = 0; way < inputs_.size(); ++way) {
      const marked_records& input = *inputs_[way];
      ends_[way] = input.begin;
      if (!input.empty()) {
        const record_range seen =
            layout_.record_holding(input, input.begin + std::min(step, input.size()) - 1);
        ends_[way] = seen.begin;
        if (bound_ == nullptr || kernel_->less(seen.begin, bound_)) {
          bound_ = seen.begin;
          owner_ = way;
        }
      }
    }
    if (bound_ == nullptr) {
      return 0;
    }

    search_all();
    std::size_t size = 0;
    for (std::size_t way = 0; way < inputs_.size(); ++way) {
      size += count_between(inputs_[way]->begin, ends_[way]);
    }
    return size;
  }

  /// Moves each of `ends_` back to the first record that comes after the bound. Every step of a
  /// search misses the cache, so all inputs take a step together, and their misses overlap.
  void search_all() {
    searches_.clear();
    for (std::size_t way = 0; way < inputs_.size(); ++way) {
      search each{*inputs_[way], way};
      each.open.end = ends_[way];
      // The first record is tried first: it settles an input whose keys are all elsewhere.
      if (way != owner_ && !each.open.empty() && narrow(each, each.open.begin)) {
        searches_.push_back(each);
      }
    }
    ends_[owner_] = layout_.end_of(bound_);

    while (!searches_.empty()) {
      std::size_t kept = 0;
      for (search each : searches_) {
        if (narrow(each, each.middle())) {
          searches_[kept++] = each;
        }
      }
      searches_.resize(kept);
    }
  }

  /// One step, on the record that holds `probe`. Returns whether the search goes on.
  bool narrow(search& each, const std::byte* probe) {
    const record_range record = layout_.record_holding(each.open, probe);
    if (each.way < owner_ ? !kernel_->less(bound_, record.begin)
                          : kernel_->less(record.begin, bound_)) {
      each.open.begin = record.end;
    } else {
      each.open.end = record.begin;
    }
    ends_[each.way] = each.open.begin;
    __builtin_prefetch(each.middle());
    return !each.open.empty();
  }

  void take(merge_slice& slice) {
    slice.inputs.clear();
    slice.last = bound_;
    for (std::size_t way = 0; way < inputs_.size(); ++way) {
      if (ends_[way] != inputs_[way]->begin) {
        slice.inputs.push_back({inputs_[way]->begin, ends_[way]});
        inputs_[way]->begin = ends_[way];
      }
    }
  }

  const sort_kernel* kernel_;
  framing layout_;
  std::vector<marked_records*> inputs_;
  std::vector<const std::byte*> ends_;
  std::vector<search> searches_;
  double step_ratio_;  // Of the step to the size of the slice, last time.
  const std::byte* bound_ = nullptr;
  std::size_t owner_ = 0;  // The input that the bound is in.
};

}  // namespace outcore::detail
