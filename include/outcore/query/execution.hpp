// What the steps of one run of a plan share: the context, the options, and what has been found out.
#pragma once

#include <cstddef>
#include <map>
#include <outcore/io/context.hpp>
#include <outcore/query/options.hpp>
#include <outcore/query/survey.hpp>
#include <set>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>

namespace outcore::detail {

/// It is used on the caller's thread only.
class execution {
 public:
  execution(context& ctx, query::run_options options) : ctx_(&ctx), options_(std::move(options)) {}

  [[nodiscard]] context& ctx() const noexcept { return *ctx_; }
  [[nodiscard]] const query::run_options& options() const noexcept { return options_; }

  /// The first call for a column reads it, and may make operators spill. The result stays in place.
  const survey& survey_of(const traced_column& column, notation kind) {
    const std::tuple key(column.origin.get(), column.origin_index, kind);
    if (!surveys_.contains(key)) {
      const bool is_told = kind == notation::numbers ? options_.decimal_mark.has_value()
                                                     : options_.date_order.has_value();
      surveys_[key] = survey_column(column, kind, !is_told);
    }
    return surveys_[key];
  }

  /// Each subject is brought up once.
  void warn(const std::string& subject, const std::string& details) {
    if (options_.on_warning && subjects_.insert(subject).second) {
      options_.on_warning(subject + details);
    }
  }

 private:
  context* ctx_;
  query::run_options options_;
  std::map<std::tuple<const table_origin*, std::size_t, notation>, survey> surveys_;
  std::set<std::string> subjects_;
};

/// The file, the line if that is not empty, and the column, for a message.
inline std::string place_of(const traced_column& column, std::string_view line = {}) {
  if (!column.origin) {
    return "column " + shown(column.name);
  }
  return column.origin->name + (line.empty() ? "" : ", line ") + std::string(line) + ", column " +
         std::to_string(column.origin_index + 1) + " (" + shown(column.name) + ")";
}

}  // namespace outcore::detail
