// What the steps of one run of a plan share: the context, the options, and what has been found out.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <outcore/context/context.hpp>
#include <outcore/query/types/options.hpp>
#include <outcore/query/types/survey.hpp>
#include <set>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// Any thread may read the options. The other members are for the caller's thread only.
class execution {
 public:
  execution(context& ctx, query::run_options options)
      : ctx_(&ctx), options_(std::move(options)), reservation_(ctx.budget(), 0, "so many columns") {
    if (options_.decimal_mark.value_or('.') != '.' && options_.decimal_mark != ',') {
      fail<usage_error>("a decimal mark must be '.' or ','");
    }
  }

  [[nodiscard]] context& ctx() const noexcept { return *ctx_; }
  [[nodiscard]] const query::run_options& options() const noexcept { return options_; }

  /// The first call for a column reads it, and may make operators spill. The result stays in place.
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

  /// For what a plan keeps for each column. That matters only with thousands of them, so the first
  /// megabyte is left to the 8 MiB that a process has beside its budget.
  void count_bookkeeping(std::size_t bytes) {
    bookkeeping_ += bytes;
    reservation_.resize(bookkeeping_ - std::min(bookkeeping_, 1_MiB));
  }

  /// Each subject is brought up once, and only the first few are.
  void warn(const std::string& subject, const std::string& details,
            std::optional<csv::setting> setting = {}) {
    constexpr std::size_t most_warnings = 20;
    if (options_.on_warning && subjects_.size() < most_warnings &&
        subjects_.insert(subject).second) {
      options_.on_warning({subject + details, setting});
    }
  }

 private:
  context* ctx_;
  query::run_options options_;
  std::size_t bookkeeping_ = 0;
  memory_reservation reservation_;
  std::map<std::pair<std::shared_ptr<const table_origin>, notation>, table_survey> surveys_;
  survey no_survey_;
  std::set<std::string> subjects_;
};

using execution_ptr = std::shared_ptr<execution>;

/// Counts what a plan keeps for `width` columns, in the schemas and the slots of a few steps.
inline void count_columns(execution& run, std::size_t width) {
  constexpr std::size_t bytes_a_column = 512;
  run.count_bookkeeping(width * bytes_a_column);
}

/// A key that rows are sorted by takes the memory of this many more columns.
inline constexpr std::size_t columns_a_key = 3;

/// The file, the line if that is not empty, and the column, for a message.
inline std::string place_of(const traced_column& column, std::string_view line = {}) {
  if (!column.origin) {
    return "column " + shown(column.name);
  }
  const std::string on_line =
      std::string(", ") + column.origin->line_word + ' ' + std::string(line);
  return column.origin->name + (line.empty() ? "" : on_line) + ", column " +
         std::to_string(column.origin_index + 1) + " (" + shown(column.name) + ")";
}

}  // namespace outcore::detail
