// What the steps of one run of a plan share: the context, the options, and what has been found out.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <outcore/context/context.hpp>
#include <outcore/query/types/census.hpp>
#include <outcore/query/types/options.hpp>
#include <outcore/query/types/survey.hpp>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Any thread may read the options. The other members are for the caller's thread only.
class execution {
 public:
  execution(context& ctx, query::run_options options)
      : ctx_(&ctx), options_(std::move(options)), reservation_(ctx.budget(), 0, purpose) {
    if (options_.decimal_mark.value_or('.') != '.' && options_.decimal_mark != ',') {
      fail<usage_error>("a decimal mark must be '.' or ','");
    }
    if (options_.first_year.value_or(1) < 1 || options_.first_year > 9900) {
      fail<usage_error>("the first year for years of two digits must be from 1 to 9900");
    }
  }

  [[nodiscard]] context& ctx() const noexcept { return *ctx_; }
  [[nodiscard]] const query::run_options& options() const noexcept { return options_; }

  /// The first call for a column reads the column, and may make operators spill. The reference
  /// stays valid as long as the execution does.
  const survey& survey_of(const traced_column& column, notation kind) {
    if (!column.origin) {
      return no_survey_;
    }
    const std::pair key(column.origin, kind);
    if (!surveys_.contains(key)) {
      count_bookkeeping(column.origin->width * sizeof(survey));
    }
    const bool is_told = kind == notation::numbers ? options_.decimal_mark.has_value()
                                                   : options_.date_order.has_value();
    return surveys_.try_emplace(key, *column.origin, kind, !is_told)
        .first->second.of(column.origin_index);
  }

  /// As `survey_of`, but the first call for a table reads all of its columns.
  const census& census_of(const traced_column& column) {
    if (!column.origin) {
      return no_census_;
    }
    if (!censuses_.contains(column.origin)) {
      count_bookkeeping(column.origin->width * sizeof(census));
      censuses_.emplace(column.origin, take_census(*column.origin, options_.null_markers));
    }
    return censuses_[column.origin][column.origin_index];
  }

  /// Charges the budget for memory that grows with the query. That matters only for a very large
  /// query, so the first megabyte is left to the 8 MiB that a process has beside its budget.
  void count_bookkeeping(std::size_t bytes) {
    bookkeeping_ += bytes;
    reservation_.resize(bookkeeping_ - std::min(bookkeeping_, uncounted));
  }

  /// As `count_bookkeeping`, but throws unless the budget also has room for a fifth more than the
  /// total that is counted. The error asks for at least `enough` bytes more than are in use.
  void count_leaving_room(std::size_t bytes, std::size_t enough = 0) {
    const std::size_t needed = bookkeeping_ + bytes + ((bookkeeping_ + bytes) / 5);
    const memory_budget& budget = ctx_->budget();
    if (needed > uncounted + reservation_.size() + budget.obtainable()) {
      budget.refuse(budget.limit() - budget.obtainable() + std::max(needed, enough), purpose);
    }
    count_bookkeeping(bytes);
  }

  /// Counts what a step keeps for `width` columns, `copies` times over. If that would leave no room
  /// for batches of such rows, the error asks for enough to sort, group or store all the columns.
  void count_columns(std::size_t width, std::size_t copies = 1) {
    constexpr std::size_t bytes_a_column = 512;
    constexpr std::size_t enough_for_a_column = 4_KiB;
    count_leaving_room(copies * width * bytes_a_column, width * enough_for_a_column);
  }

  /// Gives a warning, unless there has been one with the same `subject`, or 20 in all.
  void warn(const std::string& subject, const std::string& details,
            std::optional<csv::setting> setting = {}) {
    constexpr std::size_t most_warnings = 20;
    if (options_.on_warning && subjects_.size() < most_warnings &&
        subjects_.insert(subject).second) {
      options_.on_warning({subject + details, setting});
    }
  }

 private:
  static constexpr const char* purpose = "so many columns";
  static constexpr std::size_t uncounted = 1_MiB;

  context* ctx_;
  query::run_options options_;
  std::size_t bookkeeping_ = 0;
  memory_reservation reservation_;
  std::map<std::pair<std::shared_ptr<const table_origin>, notation>, table_survey> surveys_;
  survey no_survey_;
  std::map<std::shared_ptr<const table_origin>, std::vector<census>> censuses_;
  census no_census_;
  std::set<std::string> subjects_;
};

using execution_ptr = std::shared_ptr<execution>;

/// A key that rows are sorted by takes the memory of this many more columns.
inline constexpr std::size_t columns_a_key = 2;

/// The file, and the line if that is not empty, for a message.
inline std::string place_of(const table_origin& table, std::string_view line) {
  if (line.empty()) {
    return table.name;
  }
  return table.locate
             ? table.locate(static_cast<std::uint64_t>(value_of_digits<std::int64_t>(line, 0)))
             : table.name + ", " + table.line_word + ' ' + std::string(line);
}

/// As above, with the column. In a table of several files the column's position may differ from
/// file to file, so its number is left out.
inline std::string place_of(const traced_column& column, std::string_view line = {}) {
  if (!column.origin || column.origin->locate) {
    return (column.origin ? place_of(*column.origin, line) + ", " : "") + "column " +
           shown(column.name);
  }
  return place_of(*column.origin, line) + ", column " + std::to_string(column.origin_index + 1) +
         " (" + shown(column.name) + ")";
}

}  // namespace outcore::detail
