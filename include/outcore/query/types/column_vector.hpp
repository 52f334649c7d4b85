// The form in which values pass between the operations of a query: a batch of rows, by columns.
//
// An operation is a loop over one or two arrays, so choosing it costs once for a batch and not once
// for a row. A filter moves no values. It only shortens the selection, the list of the rows that
// later operations visit.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <outcore/query/types/data_type.hpp>
#include <outcore/query/types/workspace.hpp>
#include <span>
#include <string_view>

namespace outcore::detail {

/// The position of a row in its batch.
using row_index = std::uint16_t;

/// The rows of a batch that are still of interest, in ascending order.
using selection = std::span<const row_index>;

/// One value and one null flag for each row of a batch. Only selected rows have either, and a row
/// that is null has no value. So null differs from the empty string.
struct column_vector {
  void* values = nullptr;
  bool* nulls = nullptr;

  /// `T` must be the type that holds the vector's `data_type`.
  template <class T>
  [[nodiscard]] T* as() const noexcept {
    return static_cast<T*>(values);
  }
  [[nodiscard]] std::string_view* texts() const noexcept { return as<std::string_view>(); }
};

/// One application of an operation to a batch.
struct kernel_call {
  selection rows;
  std::span<const column_vector> arguments;
  column_vector result;
  workspace& space;
  std::shared_ptr<void>& state;  // What the kernel keeps for one thread. It is null at first.
};

/// Sets the result for each selected row. Several threads call a kernel at once. It may be called
/// again for the same rows, so it must have no side effects, except in a turn (see workspace.hpp).
using batch_kernel = std::function<void(const kernel_call&)>;

}  // namespace outcore::detail
