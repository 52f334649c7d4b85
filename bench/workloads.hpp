// The sort workloads: for each, its record, its order and its standard size.
#pragma once

#include <cstdint>
#include <functional>
#include <outcore/outcore.hpp>
#include <string>
#include <string_view>
#include <type_traits>

#include "records.hpp"

namespace bench {

template <class T, class Order>
struct workload {
  using record = T;
  static constexpr bool is_text = std::is_same_v<T, std::string>;

  std::string_view name;
  std::uint64_t bytes;  // The standard size of the input file.
  Order order;

  static outcore::stream<T> read(outcore::context& ctx, const std::string& path) {
    if constexpr (is_text) {
      return outcore::read_lines(ctx, path);
    } else {
      return outcore::read_raw<T>(ctx, path);
    }
  }

  template <class Range>
  static void write(outcore::context& ctx, Range&& records, const std::string& path) {
    if constexpr (is_text) {
      outcore::write_lines(ctx, records, path);
    } else {
      outcore::write_raw(ctx, records, path);
    }
  }

  void sort(outcore::context& ctx, const std::string& input, const std::string& output) const {
    write(ctx, outcore::sort(ctx, read(ctx, input), order), output);
  }
};

template <class T, class Order>
workload<T, Order> make_workload(std::string_view name, std::uint64_t bytes, Order order) {
  return {name, bytes, order};
}

template <class Visitor>
void for_each_workload(const Visitor& visit) {
  using namespace outcore::literals;
  const auto opaque = [](const key_value& left, const key_value& right) {
    return left.key < right.key;
  };

  visit(make_workload<std::uint64_t>("sort-u64", 1_GiB, std::less{}));
  visit(make_workload<key_value>("sort-kv", 1_GiB, outcore::by(&key_value::key)));
  visit(make_workload<key_value>("sort-kv-lambda", 1_GiB, opaque));
  visit(make_workload<wide_record>("sort-100", 1'000'000'000, outcore::by(&wide_record::key)));
  visit(make_workload<std::string>("sort-lines", 1'010'000'000, std::less{}));
}

}  // namespace bench
