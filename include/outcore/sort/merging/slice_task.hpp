// Merges one slice that the caller has cut, on one or several threads.
//
// Each cut costs a search in every input. If the caller made one cut for each of many threads, the
// cuts would soon take longer than the merging. So the caller cuts long slices, and the task for
// each cuts it again into parts, which any thread may merge.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/sort/job/sort_job.hpp>
#include <outcore/sort/merging/slice_cutter.hpp>
#include <outcore/sort/slice/record_moves.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

class slice_task {
 public:
  /// A merged part. Combining may have left only the first `kept.size` bytes of its output.
  struct part : merge_slice {
    reduced_records kept;
  };

  /// As `slice_cutter::cut`, for a slice of `count` parts that each have about `part_size` bytes.
  /// `spare` is null, or as long as `space`. Returns the size of the slice, or 0 if there is none.
  std::size_t cut(slice_cutter& cutter, std::size_t count, std::size_t part_size,
                  std::span<std::byte> space, std::byte* spare) {
    parts_.resize(1);
    marked_.clear();
    part_size_ = part_size;
    part& whole = parts_.front();
    whole.spare = spare;
    return cutter.cut(count * part_size, space, whole, count > 1 ? &marked_ : nullptr)
               ? whole.output.size()
               : 0;
  }

  /// Merges the slice, and applies `shrink` to each part unless that is null.
  void run(const sort_job& job, const combiner* shrink) {
    if (!marked_.empty() && parts_.front().output.size() > part_size_ + (part_size_ / 2)) {
      cut_into_parts(*job.kernel);
    }
    job.ctx->workers().spread(parts_.size(), parts_.size(), [&](std::size_t index) {
      part& each = parts_[index];
      if (each.inputs.size() == 1) {
        copy_records(each.inputs.front(), each.output.data());
      } else {
        job.kernel->merge(each);
      }
      each.kept =
          shrink != nullptr ? shrink->combine(each.output) : reduced_records{each.output.size()};
    });
  }

  [[nodiscard]] std::span<const part> parts() const noexcept { return parts_; }

 private:
  void cut_into_parts(const sort_kernel& kernel) {
    slice_cutter cutter(kernel, marked_.size());
    for (std::size_t way = 0; way < marked_.size(); ++way) {
      cutter.connect(way, marked_[way]);
    }

    // The last part is whatever the cutter leaves, and ends with the same record as the slice.
    part rest = std::move(parts_.front());
    parts_.clear();
    while (rest.output.size() > part_size_ + (part_size_ / 2)) {
      part& next = parts_.emplace_back();
      static_cast<void>(cutter.cut(part_size_, rest.output, next));
      next.spare = rest.spare;
      rest.spare += rest.spare != nullptr ? next.output.size() : 0;
      rest.output = rest.output.subspan(next.output.size());
    }

    rest.inputs.clear();
    for (const marked_records& input : marked_) {
      if (!input.empty()) {
        rest.inputs.push_back(input);
      }
    }
    if (!rest.inputs.empty()) {
      parts_.push_back(std::move(rest));
    }
  }

  std::vector<part> parts_;
  std::vector<marked_records> marked_;
  std::size_t part_size_ = 0;
};

}  // namespace outcore::detail
