// The boundary between the two halves of the sort.
//
// Deciding when to spill, what to merge and which thread does what does not depend on the record
// type, so that half is ordinary code, compiled once. The inner loops are templates behind this
// interface. A call through it handles a chunk or a slice, or one step of a binary search.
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
  std::byte* spare = nullptr;  // As long as `records`. If null, they are of fixed size.
  std::byte* work = nullptr;   // `work_per_record` for each of them.
};

/// Sorted ranges whose merge is one piece of the output.
struct merge_slice {
  std::vector<record_range>
      inputs;  // None is empty. Of equal records, the earlier input's go first.
  const std::byte* last = nullptr;  // The record that ends the piece.
  std::span<std::byte> output;      // Exactly as long as the inputs together.
  std::byte* spare = nullptr;       // As long again, if the kernel wants it and it can be had.
};

/// What the rest of the sort must know about a kernel.
struct kernel_traits {
  framing layout;
  std::size_t work_per_record = 0;
  bool merges_in_pairs = false;  // It merges faster with spare memory.
  bool decodes = false;          // It compares decoded records, which need heap memory.
  bool leads_with_key = false;   // Each frame starts with its normalised key, behind a size.
  bool concurrent = true;        // Several threads may use it at once.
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

  /// A stable merge of two or more inputs, which it may change.
  virtual void merge(merge_slice& slice) const = 0;

 private:
  kernel_traits traits_;
};

}  // namespace outcore::detail
