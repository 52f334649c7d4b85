// Finds the table that a name or a path in FROM stands for.
#pragma once

#include <algorithm>
#include <array>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <outcore/query/logical/building_nodes.hpp>
#include <outcore/query/sql/sql_options.hpp>
#include <outcore/query/sql/syntax_tree.hpp>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail::sql {

/// The name of the table in a file such as orders.csv.gz, or nothing if it has another extension.
inline std::optional<std::string> table_in(const std::filesystem::path& file,
                                           const query::sql_options& options) {
  const std::string extension = format_extension(file);
  const std::string name = file.filename().string();
  return std::ranges::count(options.extensions, extension) > 0
             ? std::optional(name.substr(0, folded_name(name).rfind(extension)))
             : std::nullopt;
}

/// The files of the directory that are tables, by the name of the table. The result is empty if the
/// directory cannot be read.
inline std::multimap<std::string, std::filesystem::path> tables_in(
    const query::sql_options& options) {
  const std::filesystem::path& directory = options.directory;
  std::multimap<std::string, std::filesystem::path> found;
  std::error_code failure;
  for (std::filesystem::directory_iterator next(directory.empty() ? "." : directory, failure), end;
       !failure && next != end; next.increment(failure)) {
    if (const std::optional<std::string> name = table_in(next->path(), options)) {
      found.emplace(*name, directory / next->path().filename());
    }
  }
  return found;
}

/// The one of `names` that is `wanted`, or else the first that differs from it only in case.
inline std::optional<std::string> matching_name(const std::vector<std::string>& names,
                                                const std::string& wanted) {
  auto found = std::ranges::find(names, wanted);
  found = found != names.end() ? found : std::ranges::find(names, folded_name(wanted), folded_name);
  return found != names.end() ? std::optional(*found) : std::nullopt;
}

template <class Map>
std::vector<std::string> keys_of(const Map& map) {
  std::vector<std::string> keys;
  for (const auto& [key, value] : map) {
    if (keys.empty() || keys.back() != key) {
      keys.push_back(key);
    }
  }
  return keys;
}

/// The names of all tables that a query could name, in order.
inline std::vector<std::string> table_names(const query::sql_options& options) {
  std::set<std::string> all;
  for (const std::vector<std::string>& names :
       {keys_of(options.tables), keys_of(tables_in(options)),
        options.database ? options.database->names() : std::vector<std::string>()}) {
    all.insert(names.begin(), names.end());
  }
  return {all.begin(), all.end()};
}

/// A file is opened once, however often a statement names it. Each use has columns with new ids.
class table_finder {
 public:
  /// Keeps references to its arguments.
  table_finder(context& ctx, const query::sql_options& options) noexcept
      : ctx_(&ctx), options_(&options) {}

  logical::node_ptr by_name(const std::string& name) {
    if (const auto own = matching_name(keys_of(options_->tables), name)) {
      logical::node_ptr& source = plans_[*own];
      source = source ? source
                      : logical::as_shared(options_->tables.at(*own).internals())
                            ->as<logical::shared>()
                            ->source;
      return logical::use_of(source);
    }
    if (const auto stored =
            options_->database ? matching_name(options_->database->names(), name) : std::nullopt) {
      return options_->database->scan(*stored).internals();
    }
    const auto files = tables_in(*options_);
    if (const auto file = matching_name(keys_of(files), name)) {
      const auto [first, last] = files.equal_range(*file);
      if (std::next(first) != last) {
        const auto [one, two] = std::minmax(first->second, std::next(first)->second);
        fail<usage_error>({"the table ", shown(name), " may be '", one.string(), "' or '",
                           two.string(), "': write the path of one, in single quotes"});
      }
      return read({first->second});
    }
    if (table_in(name, *options_)) {
      return by_path(name);
    }
    fail<usage_error>({"there is no table ", shown(name), "; ",
                       offered("tables", table_names(*options_)),
                       "; the path of a file goes in single quotes"});
  }

  logical::node_ptr by_path(const std::filesystem::path& path) {
    return read(options_->find_files ? options_->find_files(path) : std::vector{path});
  }

 private:
  /// A pipe can be read only once, so its uses share its rows.
  logical::node_ptr read(const std::vector<std::filesystem::path>& paths) {
    logical::node_ptr& scan = files_[paths];
    if (!scan) {
      csv::read_options reading = options_->reading;
      if (reading.on_warning) {
        reading.on_warning =
            [warn = reading.on_warning,
             said = std::make_shared<std::set<std::string>>()](const csv::warning& next) {
              said->insert(next.message).second ? warn(next) : void();
            };
      }
      scan = options_->scanner(*ctx_, paths, reading).internals();
    }
    const auto* const step = scan->as<logical::scan>();
    return step == nullptr || !step->origin.is_previewed_whole
               ? logical::use_of(scan)
               : logical::make({with_new_ids(scan->columns), {}, scan->step});
  }

  context* ctx_;
  const query::sql_options* options_;
  std::map<std::string, logical::node_ptr> plans_;
  std::map<std::vector<std::filesystem::path>, logical::node_ptr> files_;
};

}  // namespace outcore::detail::sql
