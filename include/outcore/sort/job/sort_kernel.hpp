// The interface between the part of a sort that knows the record type and the part that does not.
//
// Deciding when to spill, what to merge and which thread does what does not depend on the record
// type, so that part is ordinary code, compiled once. The inner loops are templates behind this
// interface. One virtual call handles a chunk, a slice, or one step of a binary search.
#pragma once

#include <cstddef>
#include <outcore/record/framing.hpp>
#include <span>
#include <vector>

namespace outcore::detail {

/// Records to sort, with the memory to do it in.
struct unsorted_chunk {
  std::span<std::byte> records;
  std::size_t count = 0;
  std::byte* spare = nullptr;  // As long as `records`, or null to sort fixed-size ones in place.
  std::byte* work = nullptr;   // Scratch memory of `work_per_record` bytes for each record.
};

/// Sorted ranges whose merge is one piece of the output.
struct merge_slice {
  std::vector<record_range>
      inputs;  // None is empty. Of equal records, the earlier input's go first.
  const std::byte* last = nullptr;  // The record that ends the piece.
  std::span<std::byte> output;      // Exactly as long as the inputs together.
  std::byte* spare = nullptr;       // Scratch memory as long as `output`, or null.
};

/// What the rest of the sort must know about a kernel.
struct kernel_traits {
  framing layout;
  std::size_t work_per_record = 0;
  bool merges_in_pairs = false;  // The kernel merges faster with `merge_slice::spare`.
  bool decodes = false;          // The kernel compares decoded records, which need heap memory.
  bool leads_with_key = false;   // Each frame starts with a size and then its normalised key.
  bool concurrent = true;        // Several threads may use the kernel at once.
};

class sort_kernel {
 public:
  explicit sort_kernel(kernel_traits traits) noexcept : traits_(traits) {}
  sort_kernel(const sort_kernel&) = delete;
  sort_kernel& operator=(const sort_kernel&) = delete;
  virtual ~sort_kernel() = default;

  [[nodiscard]] const kernel_traits& traits() const noexcept { return traits_; }

  [[nodiscard]] virtual bool less(const std::byte* left, const std::byte* right) const = 0;

  /// A stable sort of two or more records. Returns whether the result is in `spare`.
  [[nodiscard]] virtual bool sort(const unsorted_chunk& chunk) const = 0;

  /// A stable merge of two or more inputs. It may change the ranges in `slice.inputs`.
  virtual void merge(merge_slice& slice) const = 0;

 private:
  kernel_traits traits_;
};

}  // namespace outcore::detail
