// The library's operators on order, for rows: the first rows of each group, a shuffle, a sample and
// a merge.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <outcore/group/top_k_per_group.hpp>
#include <outcore/query/execute/compiler.hpp>
#include <outcore/query/execute/keyed_row.hpp>
#include <outcore/query/execute/pipeline_source.hpp>
#include <outcore/record/single_record.hpp>
#include <outcore/sort/merge.hpp>
#include <outcore/sort/shuffle.hpp>
#include <outcore/sort/top_k.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Concatenates the key of a group and the key of a row within that group. The size of the group's
/// key is appended. It cannot change the order, because two results that agree on all earlier bytes
/// belong to the same group.
inline std::string_view grouped_key(workspace& space, std::string_view group,
                                    std::string_view order) {
  const std::size_t start = space.text.size();
  space.text.append(group);
  space.text.append(order);
  const auto size = static_cast<std::uint32_t>(group.size());
  space.text.append(as_text_view(bytes_of(size)));
  return space.text.since(start);
}

/// The group's part of a `grouped_key`.
struct group_of_row {
  std::string_view operator()(const keyed_row& record) const noexcept {
    std::uint32_t size = 0;
    std::memcpy(&size, record.key.data() + record.key.size() - sizeof size, sizeof size);
    return record.key.view().substr(0, size);
  }
};

/// The other part of a `grouped_key`.
inline std::string_view order_of_row(const keyed_row& record) noexcept {
  const std::string_view rest = record.key.view().substr(group_of_row{}(record).size());
  return rest.substr(0, rest.size() - sizeof(std::uint32_t));
}

/// Unless a key says otherwise, groups are told apart by their spelling, and rows ordered by value.
inline instruction_id compile_grouped_key(const std::vector<key_expression>& groups,
                                          const std::vector<key_expression>& order,
                                          compiler& code) {
  return code.code().compute(
      "grouped key", data_type::text,
      {code.row_key(groups, key_rule::spelling), code.row_key(order, key_rule::value)},
      kernel_of(&grouped_key));
}

/// `top_k_per_group` for rows with a `grouped_key`, by the same sort as any other keyed rows.
inline stream<keyed_row> first_rows_of_groups(context& ctx, const stream<keyed_row>& records,
                                              std::uint64_t count) {
  using scheme = plain_scheme<keyed_row>;
  return make_unary<keyed_row>("a query", records, [&ctx, count](const stream<keyed_row>& input) {
    sort_inlet<scheme> inlet(
        ctx, scheme(by(key_of_row{})),
        reduce_by_combining(std::make_shared<group_limiter<keyed_row, group_of_row, scheme>>(
            group_of_row{}, count)));
    inlet.push_all(input);
    return std::make_shared<group_heads<keyed_row, group_of_row>>(ctx, group_of_row{}, count,
                                                                  inlet.finish());
  });
}

/// With a limit, the result is the first rows of the full shuffle, which are the rows with the
/// smallest tags.
inline stream<row> shuffle_rows(context& ctx, const stream<row>& rows, std::uint64_t seed,
                                std::optional<std::uint64_t> limit) {
  if (!limit) {
    return outcore::shuffle(ctx, rows, seed);
  }
  auto add_tag = [seed, index = std::uint64_t{0}](const row& cells, const auto& emit) mutable {
    const std::uint64_t tag = big_endian(shuffle_tag(seed, index++));
    emit([&](keyed_row& record) {
      record.key.assign(as_text_view(bytes_of(tag)));
      record.cells.internals().borrow(cells.internals().view());
    });
  };
  const stream<keyed_row> tagged = map_records<keyed_row>(ctx, rows, add_tag);
  return without_keys(ctx, outcore::top_k(ctx, tagged, *limit, by(key_of_row{})));
}

/// One input of a merge. The first cell of each of its keyed rows is the line that the row came
/// from.
struct merge_input {
  pipeline_ptr steps;
  std::shared_ptr<const table_origin>
      origin;  // Of that line. It is null if all columns are computed.
};

/// Passes the rows on without their lines, and throws `format_error` if one is out of order.
inline stream<keyed_row> checked_rows(context& ctx, const stream<keyed_row>& records,
                                      std::shared_ptr<const table_origin> origin) {
  auto check = [origin = std::move(origin), previous = std::string()](const keyed_row& record,
                                                                      const auto& emit) mutable {
    const std::string_view cells = record.cells.internals().view();
    const char* rest = record.cells.internals().data();
    const std::string_view line = take_cell(rest);
    if (record.key.view() < previous) {
      fail<format_error>((origin ? place_of(*origin, line) + ": " : "") +
                         "the rows are out of order: this one belongs before the one above it");
    }
    previous = record.key.view();
    emit([&](keyed_row& checked) {
      checked.key.borrow(record.key.view());
      checked.cells.internals().borrow({rest, cells.data() + cells.size()});
    });
  };
  return map_records<keyed_row>(ctx, records, std::move(check));
}

inline stream<row> merge_in_order(const std::vector<merge_input>& inputs, const execution_ptr& run,
                                  std::span<const stream<row>> rows) {
  context& ctx = run->ctx();
  std::vector<stream<keyed_row>> checked;
  checked.reserve(inputs.size());
  for (std::size_t index = 0; index < inputs.size(); ++index) {
    run->count_columns(inputs[index].steps->code.instructions.size());
    checked.push_back(checked_rows(
        ctx, run_pipeline<keyed_row>(run, inputs[index].steps, rows[index]), inputs[index].origin));
  }
  return without_keys(ctx, checked.size() == 1
                               ? checked.front()
                               : outcore::merge(ctx, std::move(checked), by(key_of_row{})));
}

}  // namespace outcore::detail
