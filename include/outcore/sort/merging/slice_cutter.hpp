// Cuts sorted inputs into slices that can be merged independently.
//
// A slice consists of all remaining records up to a chosen record, called its bound. A binary
// search in each input finds them, and their total size is the exact length of the slice's output.
// Equal records are ordered by input, then by position. So a cut can fall among equal keys, and the
// merge is stable.
//
// To find a bound, the cutter looks a fixed number of bytes ahead in every input, called the step,
// and takes the smallest record that it sees there. With k inputs, the slice is then between one
// and k steps long. The step is adjusted from slice to slice, so the first bound usually gives
// about the length that is wanted.
//
// Every cut visits all inputs, so a slice must never be much shorter than wanted: a merge of k
// inputs that is cut into single records takes k comparisons a record. Adjusting the step cannot
// guarantee that, because one more record of step can add k records to the slice. So a slice that
// is too long is shortened by selection: as in quickselect, records of the slice are tried as the
// bound until one gives a good length.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/record/hash.hpp>
#include <outcore/sort/job/sort_kernel.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

class slice_cutter {
 public:
  /// Keeps a reference to `kernel`. Each of the `ways` inputs must be connected before the first
  /// cut.
  slice_cutter(const sort_kernel& kernel, std::size_t ways)
      : kernel_(&kernel),
        layout_(kernel.traits().layout),
        inputs_(ways),
        searching_(ways),
        step_ratio_(1.0 / static_cast<double>(std::max<std::size_t>(1, ways))) {}

  /// Makes `records` the input numbered `way`. The cutter keeps a reference to them, and the caller
  /// may refill them between cuts.
  void connect(std::size_t way, marked_records& records) noexcept {
    inputs_[way].records = &records;
  }

  [[nodiscard]] std::size_t inputs() const noexcept { return inputs_.size(); }

  /// Takes from half to twice `wanted` bytes from the inputs into `slice`, whose output becomes the
  /// start of `space`. The slice is shorter only if it uses up an input, or the next record is too
  /// large. Returns false if the inputs are empty, or the next record does not fit in `space`.
  bool cut(std::size_t wanted, std::span<std::byte> space, merge_slice& slice) {
    return cut(wanted, space, slice, nullptr);
  }

  /// If `marked` is not null, it gets the slice's inputs with their marks, to be cut again.
  bool cut(std::size_t wanted, std::span<std::byte> space, merge_slice& slice,
           std::vector<marked_records>* marked) {
    const std::size_t most = std::min(2 * wanted, space.size());
    const std::size_t aim = std::min(wanted, space.size() - (space.size() / 16));

    std::size_t size = find_long_enough(aim);
    if (size > most) {
      size = shorten(size, aim, most);
    }
    if (size == 0 || size > space.size()) {
      return false;
    }
    take(slice, marked);
    slice.output = space.first(size);
    return true;
  }

 private:
  struct input {
    marked_records* records = nullptr;
    marked_records open;    // The records that the binary search has yet to decide on.
    record_range possible;  // In `shorten`: the records not yet known to be in or out of the slice.

    /// Where this input's part of the slice ends. Valid once `open` is empty.
    [[nodiscard]] const std::byte* end() const noexcept { return open.begin; }
  };

  /// Lengthens the step until the slice has half of `aim` bytes or uses up an input. Returns the
  /// slice's size.
  std::size_t find_long_enough(std::size_t aim) {
    const auto step_for_aim = [&] {
      return 1 + static_cast<std::size_t>(static_cast<double>(aim) * step_ratio_);
    };
    for (std::size_t step = step_for_aim();;) {
      const std::size_t size = find_ends(step);
      if (size == 0 || inputs_[owner_].end() == inputs_[owner_].records->end) {
        return size;
      }
      step_ratio_ = std::min(1.0, static_cast<double>(step) / static_cast<double>(size));
      if (size >= aim / 2) {
        return size;
      }
      const std::size_t past_bound =
          1 + count_between(inputs_[owner_].records->begin, inputs_[owner_].end());
      step = std::max(step_for_aim(), past_bound);
    }
  }

  /// Sets the bound and each input's end for a step of `step` bytes. Returns the slice's size.
  std::size_t find_ends(std::size_t step) {
    const auto ahead_in = [step](const marked_records& records) {
      return records.begin + std::min(step, records.size()) - 1;
    };
    for (const input& each : inputs_) {
      if (!each.records->empty()) {
        layout_.prefetch_holder(*each.records, ahead_in(*each.records));
      }
    }

    bound_ = nullptr;
    for (std::size_t way = 0; way < inputs_.size(); ++way) {
      marked_records& open = inputs_[way].open = *inputs_[way].records;
      if (!open.empty()) {
        open.end = layout_.record_holding(open, ahead_in(open)).begin;
        if (bound_ == nullptr || kernel_->less(open.end, bound_)) {
          bound_ = open.end;
          owner_ = way;
        }
      }
    }
    return bound_ == nullptr ? 0 : search_all();
  }

  /// Shortens the slice, which has `size` bytes, to about `aim` and at most `most`. If the first
  /// record is larger than that, the slice is that record. Returns the new size.
  std::size_t shorten(std::size_t size, std::size_t aim, std::size_t most) {
    for (input& each : inputs_) {
      each.possible = {each.records->begin, each.end()};
    }
    const std::byte* accepted = nullptr;  // The bound of the longest slice that was not too long.
    std::size_t low = 0;                  // The size of that slice.
    std::size_t high = size;              // No slice that is longer than this can be accepted.

    while (low < std::max<std::size_t>(1, aim - (aim / 4)) && low < high) {
      choose_bound(high - low, static_cast<double>(aim - low) / static_cast<double>(high - low));
      size = search_all();
      if (size <= most) {
        accepted = bound_;
        low = size;
        for (input& each : inputs_) {
          each.possible.begin = each.end();
        }
      } else {
        high = size - count_between(bound_, inputs_[owner_].end());
        for (input& each : inputs_) {
          each.possible.end = each.end();
        }
        inputs_[owner_].possible.end = bound_;
      }
    }

    for (input& each : inputs_) {
      each.open.begin = each.possible.begin;
    }
    bound_ = accepted;
    return accepted == nullptr ? find_ends(1) : low;
  }

  /// Sets each input's `open` to its `possible` records, which total `bytes`, and chooses one of
  /// them as the bound. An input is drawn at random, weighted by the size of its possible records.
  /// The bound is the record that lies `fraction` of the way through them.
  void choose_bound(std::size_t bytes, double fraction) noexcept {
    for (input& each : inputs_) {
      each.open.begin = each.possible.begin;
      each.open.end = each.possible.end;
    }
    std::size_t place = scramble(++draws_) % bytes;
    for (owner_ = 0; place >= inputs_[owner_].open.size(); ++owner_) {
      place -= inputs_[owner_].open.size();
    }
    const marked_records& open = inputs_[owner_].open;
    const auto offset = static_cast<std::size_t>(fraction * static_cast<double>(open.size()));
    bound_ = layout_.record_holding(open, open.begin + std::min(offset, open.size() - 1)).begin;
  }

  /// Finds in each input the first open record that comes after the bound, and returns the slice's
  /// size. Every step of a search misses the cache, so all inputs take a step together, and their
  /// misses overlap.
  std::size_t search_all() {
    marked_records& owned = inputs_[owner_].open;
    owned.begin = owned.end = layout_.end_of(bound_);

    // Try each input's first record first. That ends the search in an input with nothing to add.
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
        if (narrow(way, layout_.middle_of(inputs_[way].open))) {
          searching_[count++] = way;
        }
      }
    }

    std::size_t size = 0;
    for (const input& each : inputs_) {
      size += count_between(each.records->begin, each.end());
    }
    return size;
  }

  /// Takes one step of the binary search in input `way`, by comparing the bound with the record
  /// that contains the byte at `probe`. Returns whether the search goes on.
  bool narrow(std::size_t way, const std::byte* probe) {
    marked_records& open = inputs_[way].open;
    const record_range record = layout_.record_holding(open, probe);
    if (way < owner_ ? !kernel_->less(bound_, record.begin) : kernel_->less(record.begin, bound_)) {
      open.begin = record.end;
    } else {
      open.end = record.begin;
    }
    layout_.prefetch_holder(open, layout_.middle_of(open));
    return !open.empty();
  }

  void take(merge_slice& slice, std::vector<marked_records>* marked) {
    slice.inputs.clear();
    slice.last = bound_;
    for (const input& each : inputs_) {
      if (each.end() != each.records->begin) {
        slice.inputs.push_back({each.records->begin, each.end()});
        if (marked != nullptr) {
          marked->push_back({slice.inputs.back(), each.records->origin, each.records->marks});
        }
        each.records->begin = each.end();
      }
    }
  }

  const sort_kernel* kernel_;
  framing layout_;
  std::vector<input> inputs_;
  std::vector<std::size_t> searching_;  // The inputs whose binary searches are not finished.
  double step_ratio_;                   // The last step divided by the size of its slice.
  const std::byte* bound_ = nullptr;
  std::size_t owner_ = 0;  // The input that the bound is in.
  std::uint64_t draws_ = 0;
};

}  // namespace outcore::detail
