// The record that a query hands to the sort, the joins and the group-by: a row behind its key.
//
// Whatever the columns and their rules, the key is one string that memcmp orders. So each of the
// library's templates is instantiated once, and never looks inside a row.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/query/expression/evaluator.hpp>
#include <outcore/query/expression/term_reader.hpp>
#include <outcore/query/step/map_rows.hpp>
#include <outcore/sort/typed/sort_scheme.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace outcore::detail {

struct keyed_row {
  byte_buffer key;
  row cells;
};

template <>
struct default_codec<keyed_row> : members<&keyed_row::key, &keyed_row::cells> {};

template <>
struct payload_view<keyed_row> {
  static void show(byte_span payload, keyed_row& record) noexcept {
    const char* next = as_text_view(payload).data();
    record.key.borrow(take_cell(next));
    record.cells.internals().borrow(take_cell(next));
  }
};

[[gnu::always_inline]] inline std::size_t heap_owned_by(const keyed_row& record) noexcept {
  return record.key.heap() + heap_owned_by(record.cells);
}

/// An empty key is null: in a join, it matches nothing.
struct key_of_row {
  std::optional<std::string_view> operator()(const keyed_row& record) const noexcept {
    return record.key.size() == 0 ? std::nullopt : std::optional(record.key.view());
  }
};

template <>
inline constexpr bool starts_with_key<keyed_row, key_order<key_of_row>> = true;

inline stream<row> without_keys(const execution_ptr& run, const stream<keyed_row>& records) {
  return map_records<row>(
      run, records, [](execution& /*run*/, const keyed_row& record, const auto& emit) {
        emit([&](row& cells) { cells.internals().borrow(record.cells.internals().view()); });
      });
}

/// The rule that a key asks for, or else its type does, or else `otherwise`.
constexpr key_rule rule_for(query::collation asked, query::value_type type,
                            key_rule otherwise) noexcept {
  constexpr std::array rules{key_rule::text, key_rule::number, key_rule::date, key_rule::nocase};
  return asked == query::collation::automatic ? rule_for(type, otherwise)
                                              : rules[static_cast<std::size_t>(asked) - 1];
}

inline std::string suffix_for(query::collation rule) {
  return rule == query::collation::automatic
             ? ""
             : ':' + std::string(collation_names[static_cast<std::size_t>(rule)]);
}

inline std::string written_key(const key_expression& key) {
  return written(*key.value) + suffix_for(key.options.collation) +
         (key.options.descending ? ":desc" : "");
}

/// Makes one key of several bound ones.
class key_maker {
 public:
  /// `usual` is the rule for cells of any type.
  key_maker(const std::vector<key_expression>& keys, const query::schema& columns, slot_list& slots,
            key_rule usual) {
    std::vector<part> parts;
    parts.reserve(keys.size());
    for (const auto& [value, options] : keys) {
      const key_rule rule = rule_for(options.collation, value->type, usual);
      parts.push_back({evaluator(*value, columns, slots, rule), options.descending});
    }
    model_ = std::make_shared<const std::vector<part>>(std::move(parts));
  }

  /// Overwrites `key`.
  void make(execution& run, const split_row& cells, byte_buffer& key) {
    if (parts_.size() != model_->size()) [[unlikely]] {
      run.count_bookkeeping(model_->size() * ((2 * sizeof(part)) + (2 * sizeof(expression_node))));
      parts_ = *model_;
    }
    key.clear();
    for (part& each : parts_) {
      const std::size_t start = key.size();
      if (!each.value.append_key(run, cells, key)) {
        append_tag(key, key_tag::null);
      } else if (each.is_descending) {
        invert_from(key, start);
      }
    }
  }

 private:
  struct part {
    evaluator value;
    bool is_descending;
  };

  std::shared_ptr<const std::vector<part>> model_;
  std::vector<part> parts_;  // A copy, made for the first row: there may be one for every column.
};

}  // namespace outcore::detail
