// The model for joins: a plain nested loop, with rows reduced to the indices of their records.
#pragma once

#include <cstdint>
#include <optional>
#include <outcore/join.hpp>
#include <string>
#include <utility>
#include <vector>

#include "support/helpers.hpp"

namespace test {

/// A variable-length record. Its text is `text_for(index)`, so damage to the text can be detected.
struct note {
  std::optional<std::int32_t> key;
  std::uint64_t index = 0;
  std::string text;
};

}  // namespace test

template <>
struct oc::codec<test::note>
    : oc::members<&test::note::key, &test::note::index, &test::note::text> {};

namespace test {

inline std::string text_for(std::uint64_t index) {
  return std::to_string(index).append(index % 401 == 400 ? 2500 : index % 40, 't');
}

/// Notes with the same keys as `items`, except that every ninth has no key.
inline std::vector<note> as_notes(const std::vector<item>& items) {
  std::vector<note> notes;
  notes.reserve(items.size());
  for (const item& each : items) {
    const std::optional key = static_cast<std::int32_t>(each.key);
    notes.push_back({each.index % 9 == 8 ? std::nullopt : key, each.index, text_for(each.index)});
  }
  return notes;
}

using index_pair = std::pair<std::uint64_t, std::uint64_t>;
inline constexpr std::uint64_t missing = UINT64_MAX;
inline constexpr std::uint64_t damaged = UINT64_MAX - 1;

template <class T>
std::uint64_t index_of(const T& record) {
  if constexpr (requires { record.has_value(); }) {
    return record ? index_of(*record) : missing;
  } else if constexpr (std::is_same_v<T, note>) {
    return record.text == text_for(record.index) ? record.index : damaged;
  } else {
    return record.index;
  }
}

template <class Row>
index_pair indices_of(const Row& row) {
  if constexpr (requires { row.left; }) {
    return {index_of(row.left), index_of(row.right)};
  } else {
    return {index_of(row), missing};
  }
}

/// The rows of a join, sorted.
template <class Row>
std::vector<index_pair> rows_of(const oc::stream<Row>& rows) {
  std::vector<index_pair> pairs;
  for (const Row& row : rows) {
    pairs.push_back(indices_of(row));
  }
  std::ranges::sort(pairs);
  return pairs;
}

/// Finds the matches of two inputs whose records are numbered from 0, and gives the rows that each
/// kind of join should return.
class nested_loop {
 public:
  template <class Left, class Right, class Predicate>
  nested_loop(const std::vector<Left>& left, const std::vector<Right>& right,
              const Predicate& matches)
      : left_matched_(left.size()), right_matched_(right.size()) {
    for (const Left& first : left) {
      for (const Right& second : right) {
        if (matches(first, second)) {
          pairs_.emplace_back(first.index, second.index);
          left_matched_[first.index] = true;
          right_matched_[second.index] = true;
        }
      }
    }
  }

  template <oc::join_kind Kind>
  [[nodiscard]] std::vector<index_pair> rows(oc::join_kind_tag<Kind> /*kind*/) const {
    return rows(Kind);
  }

 private:
  [[nodiscard]] std::vector<index_pair> rows(oc::join_kind kind) const {
    using enum oc::join_kind;
    std::vector<index_pair> result =
        kind == semi || kind == anti ? std::vector<index_pair>() : pairs_;
    for (std::uint64_t index = 0; index < left_matched_.size(); ++index) {
      if (left_matched_[index] ? kind == semi
                               : kind == left_outer || kind == full_outer || kind == anti) {
        result.emplace_back(index, missing);
      }
    }
    for (std::uint64_t index = 0; index < right_matched_.size(); ++index) {
      if (!right_matched_[index] && (kind == right_outer || kind == full_outer)) {
        result.emplace_back(missing, index);
      }
    }
    std::ranges::sort(result);
    return result;
  }

  std::vector<index_pair> pairs_;
  std::vector<bool> left_matched_;
  std::vector<bool> right_matched_;
};

template <class Visitor>
void for_each_kind(const Visitor& visit) {
  visit(oc::inner);
  visit(oc::left_outer);
  visit(oc::right_outer);
  visit(oc::full_outer);
  visit(oc::semi);
  visit(oc::anti);
}

/// `records` as a range that can be read once, and whose length is not known.
template <class T>
oc::stream<T> single_pass(oc::context& ctx, const std::vector<T>& records) {
  auto generated = std::views::iota(std::size_t{0}, records.size()) |
                   std::views::transform([&records](std::size_t index) { return records[index]; });
  const oc::stream<T> inner = oc::as_stream(ctx, generated | std::views::all);
  return oc::stream<T>(std::make_shared<oc::detail::single_pass_source<T>>(
      "a test input", [inner] { return inner.open(); }));
}

}  // namespace test
