// Raw files: plain arrays of structs with no header, in the machine's own byte order.
#pragma once

#include <cstdint>
#include <memory>
#include <outcore/core/ownership.hpp>
#include <outcore/io/file_input.hpp>
#include <outcore/io/file_output.hpp>
#include <outcore/record/batch.hpp>
#include <ranges>
#include <span>
#include <string>
#include <utility>

namespace outcore {
namespace detail {

template <class T>
consteval bool check_raw_record() {
  static_assert(fixed_size_record<T>,
                "a raw file holds trivially copyable records with no pointers or views: for text, "
                "use read_lines and write_lines");
  return fixed_size_record<T>;
}

inline void check_raw_size(const std::string& name, std::uint64_t size, std::size_t record_size) {
  if (size % record_size != 0) {
    fail<format_error>({name, " holds ", size, " bytes, which is no multiple of the record size, ",
                        record_size, " bytes: it is cut short, or holds another type"});
  }
}

template <class T>
class raw_source final : public batch_source<T>, deferring_source {
 public:
  raw_source(context& ctx, std::unique_ptr<file> source)
      : input_(ctx, std::move(source), sizeof(T)) {
    check_size(input_.size().value_or(0));
  }

  deferring_source* as_deferring() noexcept override { return this; }

 private:
  deferred_bytes defer(std::size_t most) override { return input_.defer(most); }

  std::span<const T> produce() override {
    const byte_span block = input_.next();
    if (block.empty()) {
      check_size(input_.bytes_read() + input_.leftover());
    }
    return as_records<T>(block);
  }

  void check_size(std::uint64_t size) const { check_raw_size(input_.name(), size, sizeof(T)); }

  file_input input_;
};

}  // namespace detail

/// The records of a raw file. Each `begin()` opens the file again, but a pipe can be read only
/// once. Reading takes one buffer from the budget. A size that is not a multiple of `sizeof(T)` is
/// a `format_error`, which is thrown at `begin()` for a file and at the end for a pipe.
template <class T>
[[nodiscard]] stream<T> read_raw(context& ctx, input_endpoint input) {
  if constexpr (detail::check_raw_record<T>()) {
    return stream<T>(detail::make_shared_as<stream_source<T>, detail::file_stream_source<T>>(
        ctx, std::move(input), sizeof(T), [&ctx](std::unique_ptr<file> opened) {
          return detail::make_shared_as<batch_source<T>, detail::raw_source<T>>(ctx,
                                                                                std::move(opened));
        }));
  } else {
    return {};
  }
}

/// Writes `records` as a raw file, and returns their number. The output file appears whole or not
/// at all, and may be the file that `records` reads.
template <std::ranges::input_range Range>
std::uint64_t write_raw(context& ctx, Range&& records, const output_endpoint& output) {
  using value = std::ranges::range_value_t<Range>;
  std::uint64_t count = 0;
  if constexpr (detail::check_raw_record<value>()) {
    detail::file_output out(ctx, output.create(ctx),
                            detail::has_batches<Range> || detail::is_array_like<Range>);
    for_each_batch(records, [&](std::span<const value> batch) {
      out.append(std::as_bytes(batch));
      count += batch.size();
    });
    out.commit();
  }
  return count;
}

}  // namespace outcore
