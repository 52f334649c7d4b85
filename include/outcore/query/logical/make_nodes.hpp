// Makes the nodes of a logical plan, and works out their columns.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <map>
#include <outcore/csv/reader.hpp>
#include <outcore/csv/sampler.hpp>
#include <outcore/query/execute/join_keys.hpp>
#include <outcore/query/expression/binding.hpp>
#include <outcore/query/logical/logical_plan.hpp>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail::logical {

/// Throws if `execution::count_columns` would refuse `width` columns. A plan is counted against the
/// budget only when it runs, so this check keeps a step that is too wide from being built at all.
inline void check_width(context& ctx, std::size_t width, std::size_t copies = 1) {
  execution(ctx, {}).count_columns(width, copies);
}

/// As above, in the context that `columns` were read in.
inline void check_width(const query::schema& columns, std::size_t width, std::size_t copies) {
  for (const traced_column& column : columns.internals()) {
    if (column.origin) {
      return check_width(*column.origin->ctx, width, copies);
    }
  }
}

inline node_ptr scan_file(const csv::reader& file) {
  check_width(file.ctx(), file.columns().size());
  query::schema columns;
  for (const std::string& name : file.columns()) {
    columns.internals().push_back({{name}});
  }
  table_origin origin{
      &file.ctx(),      file.name(),      0,
      file.delimiter(), file.is_stored(), std::bind_front(&csv::reader::preview, file)};
  origin.sample = std::bind_front(sample_rows, file.internals());
  if (file.internals().is_of_many()) {
    origin.locate = std::bind_front(&file_set::place_of, file.internals());
    origin.mixes_delimiters = !file.internals().are_all([&](const file_start& each) {
      return each.columns()->size() < 2 || each.style().delimiter == file.delimiter();
    });
  }
  return make({traced(std::move(columns), origin),
               {},
               scan{origin, std::bind_front(&csv::reader::select, file)}});
}

inline node_ptr scan_rows(context& ctx, query::schema columns, const stream<row>& rows,
                          const std::string& name) {
  const auto select = [&ctx, name, width = columns.size()](const stream<row>& source,
                                                           std::vector<std::size_t> selected) {
    return select_checked(ctx, source, name, width, std::move(selected));
  };
  const table_origin origin{&ctx,
                            name,
                            0,
                            ',',
                            rows.is_stored(),
                            std::bind_front(select, rows.is_stored() ? rows : stream<row>())};
  return make(
      {traced(std::move(columns), origin), {}, scan{origin, std::bind_front(select, rows)}});
}

inline node_ptr scan_table(const catalog_ptr& tables, const std::string& name) {
  const stored_table source{tables, name, tables->get(name)};
  return make({source.traced_columns(), {}, table{source}});
}

/// For a filter, a sort or a limit, whose columns are those of its input.
template <class Step>
node_ptr on_top_of(const node_ptr& input, Step step) {
  return make({input->columns, {input}, std::move(step)});
}

/// A term with no name is called as it is written.
inline node_ptr projected(const node_ptr& input, const std::vector<named_expression>& terms) {
  query::schema columns;
  project step;
  for (const auto& [value, name] : terms) {
    traced_column& added = columns.internals().emplace_back(column_for(*value));
    added.name = name.value_or(added.name);
    step.values.push_back(value);
  }
  return make({with_new_ids(std::move(columns)), {input}, std::move(step)});
}

/// One term for each column.
inline std::vector<named_expression> all_columns(const query::schema& columns) {
  std::vector<named_expression> terms;
  terms.reserve(columns.size());
  for (std::size_t index = 0; index < columns.size(); ++index) {
    terms.push_back({column_of(columns, index)});
  }
  return terms;
}

/// Returns `right`, with new ids for its columns if `left` has any of them, as in a self-join.
inline node_ptr apart_from(const node& left, const node_ptr& right) {
  std::set<column_id> ids;
  for (const traced_column& column : left.columns.internals()) {
    ids.insert(column.id);
  }
  const bool overlaps = std::ranges::any_of(
      right->columns.internals(), [&](const traced_column& each) { return ids.contains(each.id); });
  return overlaps ? projected(right, all_columns(right->columns)) : right;
}

/// A right name that the left has too gets "_right", and a number if that is taken as well.
inline query::schema joined_columns(query::schema left, const query::schema& right) {
  const bool are_numbered = has_numbered_columns(left) && has_numbered_columns(right);
  const std::vector<std::string> left_names = left.names();
  std::set<std::string> taken(left_names.begin(), left_names.end());
  std::map<std::string, std::size_t>
      last_numbers;  // For each left name, the last number that was tried.
  for (const std::string& name : taken) {
    last_numbers.emplace(name, 0);
  }
  for (const query::column& each : right.internals()) {
    taken.insert(each.name);
  }

  for (traced_column added : right.internals()) {
    if (are_numbered) {
      added.name = std::to_string(left.size() + 1);
    } else if (const auto shared = last_numbers.find(added.name); shared != last_numbers.end()) {
      do {
        added.name =
            shared->first + "_right" + (++shared->second > 1 ? std::to_string(shared->second) : "");
      } while (!taken.insert(added.name).second);
    }
    left.internals().push_back(std::move(added));
  }
  return left;
}

/// The cells of the result are read as those of the first input are.
inline node_ptr merged(std::vector<node_ptr> inputs, merge step) {
  query::schema columns = with_new_ids(inputs.front()->columns);
  std::map<const table_origin*, std::shared_ptr<const table_origin>> renamed;
  for (traced_column& column : columns.internals()) {
    column.is_always_null = false;
    if (column.origin && !column.origin->locate && inputs.size() > 1) {
      std::shared_ptr<const table_origin>& origin = renamed[column.origin.get()];
      if (!origin) {
        table_origin copy = *column.origin;
        // A row's line number does not say which input it is from.
        copy.name = "an input of a merge";
        origin = std::make_shared<const table_origin>(std::move(copy));
      }
      column.origin = origin;
    }
  }
  return make({std::move(columns), std::move(inputs), std::move(step)});
}

inline void check_as_of(const join& step) {
  const auto unequal = std::find_if_not(step.keys.begin(), step.keys.end() - 1, is_equality);
  if (unequal != step.keys.end() - 1) {
    fail<usage_error>({"the keys beside the times of an as-of join must be equalities, and ",
                       written(*unequal->comparison), " is none"});
  }
  if (yields_unmatched_right(step.kind)) {
    fail<usage_error>(
        "an as-of join is inner, left, semi or anti: to keep the unmatched rows of the other "
        "input, exchange the inputs");
  }
  if (step.algorithm && step.algorithm != join_algorithm::sort_merge) {
    fail<usage_error>("an as-of join needs the merge join");
  }
}

inline node_ptr joined(const node_ptr& left, const node_ptr& right, join step) {
  if (step.is_as_of) {
    check_as_of(step);
    step.algorithm = join_algorithm::sort_merge;
  }
  if (step.algorithm == join_algorithm::grace_hash &&
      std::ranges::none_of(step.keys, is_equality)) {
    fail<usage_error>("a hash join needs an equality: use the merge or the loop join");
  }
  return make(
      {yields_pairs(step.kind) ? joined_columns(left->columns, right->columns) : left->columns,
       {left, right},
       std::move(step)});
}

}  // namespace outcore::detail::logical
