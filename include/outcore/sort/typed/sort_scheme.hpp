// Chooses a sort's scheme: how records of some type and order are stored, and which kernel sorts
// them.
//
//     record           order        stored as        sorted by
//     fixed size       keys         the object       radix sort, on keys worked out as needed
//     fixed size       comparator   the object       merge sort
//     std::string      its own      its bytes        radix sort
//     string and more  that string  the record       radix sort
//     anything else    keys         key and record   radix sort, on the stored keys
//     anything else    comparator   the record       merge sort, on decoded groups
#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <outcore/core/ownership.hpp>
#include <outcore/sort/in_memory/chunk_sort.hpp>
#include <outcore/sort/slice/kernel_choice.hpp>
#include <outcore/sort/slice/pairwise_kernel.hpp>
#include <outcore/sort/typed/decoding_kernel.hpp>
#include <outcore/stream/text_batch.hpp>
#include <string>
#include <utility>

namespace outcore::detail {

/// The kernel for a format that is compared as it is stored.
template <class Format>
class format_kernel : public sort_kernel {
 public:
  explicit format_kernel(Format format = {}, bool concurrent = true)
      : sort_kernel({.layout = Format::layout,
                     .work_per_record = moves_records<Format> ? 0 : 2 * sizeof(sort_entry),
                     .merges_in_pairs =
                         Format::keyed ? suits_vector_merge<Format> && vector_merge::is_available()
                                       : moves_records<Format>,
                     .leads_with_key = std::same_as<Format, frame_format<key_place::first_field>>,
                     .concurrent = concurrent}),
        format_(format) {}

  [[nodiscard]] bool less(const std::byte* left, const std::byte* right) const override {
    return format_.less(left, right);
  }

  [[nodiscard]] bool sort(const unsorted_chunk& chunk) const override {
    return sort_chunk(format_, chunk);
  }

  void merge(merge_slice& slice) const override {
    if constexpr (moves_records<Format> && !Format::keyed) {
      if (slice.spare != nullptr) {
        merge_in_pairs(format_, slice.inputs, slice.output.data(), slice.spare);
        return;
      }
    }
    merge_records(format_, slice);
  }

 private:
  Format format_;
};

/// The kernel for fixed-size records. It owns the order that its format points to.
template <class T, class Order>
class fixed_kernel final : public format_kernel<fixed_format<T, Order>> {
 public:
  explicit fixed_kernel(std::unique_ptr<Order> order)
      : fixed_kernel::format_kernel(fixed_format<T, Order>(*order),
                                    std::predicate<const Order&, const T&, const T&>),
        order_(std::move(order)) {}

 private:
  std::unique_ptr<Order> order_;
};

/// Whether `Order` sorts by a string that the codec of `T` writes first. Such a record needs no
/// separate copy of its key.
template <class T, class Order>
inline constexpr bool starts_with_key = false;

/// Stores records as a `run` does, with no key.
template <class T>
class plain_scheme {
 public:
  using record_type = T;

  /// The bytes reserved between a string's length and its text, or `no_text` if records are not
  /// stored by `write_text_frame`.
  static constexpr std::size_t text_gap = std::same_as<T, std::string> ? 0 : no_text;

  /// `order` must be a result of `resolve_order`.
  template <class Order>
  explicit plain_scheme(Order order) : kernel_(make_kernel(std::move(order))) {}

  [[nodiscard]] const std::shared_ptr<const sort_kernel>& kernel() const noexcept {
    return kernel_;
  }

  static void encode(encoder& out, const T& record) { encode_frame(out, record); }

  /// The part of a frame's content that `decode_payload` takes.
  static byte_span payload(byte_span content) noexcept { return content; }

  template <class Order>
  static constexpr bool is_own_key =
      starts_with_key<T, Order> ||
      (std::same_as<T, std::string> && std::same_as<Order, key_order<std::identity>>);

 private:
  template <class Order>
  static std::shared_ptr<const sort_kernel> make_kernel([[maybe_unused]] Order order) {
    if constexpr (fixed_size_record<T>) {
      return make_shared_as<const sort_kernel, fixed_kernel<T, Order>>(
          std::make_unique<Order>(std::move(order)));
    } else if constexpr (starts_with_key<T, Order>) {
      return std::make_shared<format_kernel<frame_format<key_place::first_field>>>();
    } else if constexpr (is_own_key<Order>) {
      return std::make_shared<format_kernel<frame_format<key_place::whole_frame>>>();
    } else {
      return std::make_shared<decoding_kernel<T, Order>>(std::move(order));
    }
  }

  std::shared_ptr<const sort_kernel> kernel_;
};

/// Stores each record's normalised key, followed by the record.
template <class T, class Order>
class stored_key_scheme {
 public:
  using record_type = T;
  static constexpr std::size_t text_gap = no_text;

  explicit stored_key_scheme(Order order)
      : order_(std::make_shared<const Order>(std::move(order))),
        kernel_(std::make_shared<format_kernel<frame_format<key_place::first_field>>>()) {}

  [[nodiscard]] const std::shared_ptr<const sort_kernel>& kernel() const noexcept {
    return kernel_;
  }

  void encode(encoder& out, const T& record) const {
    out.write_sized([&] {
      out.write_sized([&] {
        key_encoder sink(out);
        normalised_key<Order, T>::write(*order_, sink, record);
      });
      encode_payload(out, record);
    });
  }

  static byte_span payload(byte_span content) noexcept {
    const byte_span key = sized_bytes(content.data());
    return {key.data() + key.size(), content.data() + content.size()};
  }

 private:
  std::shared_ptr<const Order> order_;
  std::shared_ptr<const sort_kernel> kernel_;
};

/// The fastest scheme for `T` and `Order`, which must be a result of `resolve_order`. Copies of a
/// scheme share one order object.
template <class T, class Order>
using sort_scheme = std::conditional_t<!fixed_size_record<T> && normalised_key<Order, T>::exists &&
                                           !plain_scheme<T>::template is_own_key<Order>,
                                       stored_key_scheme<T, Order>, plain_scheme<T>>;

/// Whether records of type `T` can be sorted in `Order`. If not, compilation fails, and reports
/// only the first reason.
template <class T, class Order>
consteval bool check_sortable() {
  if constexpr (check_record<T>()) {
    return check_order<Order, T>();
  } else {
    return false;
  }
}

}  // namespace outcore::detail
