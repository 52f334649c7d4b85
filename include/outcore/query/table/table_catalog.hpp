// Finds the tables of a database by name, and runs each change to a table as a transaction.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <outcore/query/table/database_file.hpp>
#include <outcore/query/table/table_record.hpp>
#include <outcore/storage/btree.hpp>
#include <outcore/storage/heap_file.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore {
namespace query {

/// Thrown when a database has no table of the given name.
class unknown_table : public unknown_name {
 public:
  using unknown_name::unknown_name;
};

/// The most bytes in the name of a table. Such a name fits in a B+ tree's key at any page size.
inline constexpr std::size_t longest_table_name = 128;

}  // namespace query

namespace detail {

using byte_tree = btree<std::string, std::string>;

/// The catalog shows only committed tables. A table's record is read from the file on demand, and
/// is shared for as long as anyone holds it.
class table_catalog {
 public:
  table_catalog(context& ctx, const std::optional<std::filesystem::path>& path,
                const query::database_options& options)
      : ctx_(&ctx), file_(ctx, path, options) {}

  [[nodiscard]] context& ctx() const noexcept { return *ctx_; }
  [[nodiscard]] std::size_t page_size() const noexcept { return file_.options().page_size; }
  [[nodiscard]] std::size_t frames() const noexcept { return file_.options().most_frames; }

  [[nodiscard]] std::vector<std::string> names() {
    std::vector<std::string> all;
    if (file_.current().contains(tree_name)) {
      const byte_tree tables(file_.current(), tree_name);
      for (auto next = tables.begin(); next != tables.end();
           next = tables.upper_bound(all.back())) {
        all.push_back(next.key());
      }
    }
    return all;
  }

  /// Returns the record of the table `name`, or null if there is no such table.
  [[nodiscard]] table_ptr find(const std::string& name) {
    std::erase_if(in_use_, [](const auto& each) { return each.second.expired(); });
    if (const auto known = in_use_.find(name); known != in_use_.end()) {
      return known->second.lock();
    }
    const std::string bytes = read_pieces(name);
    if (bytes.empty()) {
      return nullptr;
    }
    table_ptr table = std::make_shared<const table_record>(
        decode_table(bytes, table_subject(name) + " in " + file_.name()));
    in_use_[name] = table;
    return table;
  }

  [[nodiscard]] table_ptr get(const std::string& name) {
    table_ptr table = find(name);
    if (!table) {
      fail<query::unknown_table>(
          "there is no " + table_subject(name) + "; " + offered("tables", names()), name);
    }
    return table;
  }

  /// As `get(name)`, for a plan that was built when the table had `columns`. Throws `usage_error`
  /// if the names or the types of the columns have changed since.
  [[nodiscard]] table_ptr get(const std::string& name, const query::schema& columns) {
    table_ptr table = get(name);
    const auto is_same = [](const stored_column& now, const query::column& then) {
      return now.name == then.name && now.type == then.type;
    };
    if (!std::ranges::equal(table->columns, columns.internals(), is_same)) {
      fail<usage_error>({table_subject(name), " has got other columns since the plan was built"});
    }
    return table;
  }

  /// As `get(name)`, for a plan that was built from the record `seen`. Throws `usage_error` if the
  /// columns, or the notation of their numbers or dates, have changed since.
  [[nodiscard]] table_ptr get(const std::string& name, const table_record& seen) {
    table_ptr table = get(name);
    if (table.get() != &seen && !get(name, seen.schema())->is_read_like(seen)) {
      fail<usage_error>({table_subject(name),
                         " has got another notation of numbers or dates since the plan was built"});
    }
    return table;
  }

  [[nodiscard]] heap_file<row> rows_of(const table_record& table) {
    return {file_.current(), table.rows_name()};
  }

  [[nodiscard]] byte_tree index_of(const table_record& table, std::uint64_t column) {
    return {file_.current(), table.index_name(column)};
  }

  /// Empties the buffer pool, so that a measurement does not depend on what ran before.
  void drop_cache() {
    if (!is_changing_) {
      file_.roll_back();
    }
  }

  /// Gives `table` an unused number. The names of its heap file and indexes are made from that
  /// number.
  void give_number(table_record& table) {
    for (table.number = next_number_; file_.current().contains(table.rows_name());) {
      ++table.number;
    }
    next_number_ = table.number + 1;
  }

  [[nodiscard]] bool can_change() const noexcept {
    return !is_changing_ && file_.options().mode != open_mode::read_only;
  }

  void check_can_change(const std::string& name) const {
    if (name.empty() || name.size() > query::longest_table_name) {
      fail<usage_error>({"the name of a table has 1 to ", query::longest_table_name, " bytes, and ",
                         shown(name), " has ", name.size()});
    }
    if (file_.options().mode == open_mode::read_only) {
      fail<usage_error>({"cannot change ", file_.name(), ": it was opened read-only"});
    }
  }

  /// Calls `make`, and commits the result as the table `name`. An empty result drops the table. If
  /// the new record has a different number from the old one, the old heap file and indexes are
  /// removed. If anything throws, the database is unchanged.
  void change(const std::string& name, const std::function<std::optional<table_record>()>& make) {
    check_can_change(name);
    if (is_changing_) {
      fail<usage_error>({"cannot change ", table_subject(name), " during another change"});
    }
    const table_ptr old = find(name);
    try {
      is_changing_ = true;
      replace(name, old.get(), make());
      ctx_->check_cancelled();
      file_.current().commit();
      is_changing_ = false;
    } catch (...) {
      is_changing_ = false;
      file_.roll_back();
      throw;
    }
    if (old) {
      old->is_outdated = true;
    }
    in_use_.erase(name);
  }

 private:
  /// The B+ tree that holds the tables' records. Each record is split into several entries, all
  /// with the table's name as their key, so that the tree needs no large buffer.
  static constexpr const char* tree_name = "outcore.tables";

  std::string read_pieces(const std::string& name) {
    std::string bytes;
    if (file_.current().contains(tree_name)) {
      const byte_tree tables(file_.current(), tree_name);
      for (const auto& [key, piece] : tables.equal_range(name)) {
        bytes += piece;
      }
    }
    return bytes;
  }

  void replace(const std::string& name, const table_record* old,
               const std::optional<table_record>& table) {
    if (old != nullptr && (!table || table->number != old->number)) {
      file_.current().internals()->remove(old->rows_name(), old->has_large_rows != 0);
      for (const stored_index& index : old->indexes) {
        file_.current().remove(old->index_name(index.column));
      }
    }

    byte_tree tables(file_.current(), tree_name);
    tables.erase(name);
    const std::string bytes = table ? encode_table(*table) : "";
    const std::size_t piece =
        std::min(page_size(), 8_KiB) - sizeof(page_id);  // One page of a blob.
    for (std::size_t start = 0; start < bytes.size(); start += piece) {
      tables.insert(name, bytes.substr(start, piece));
    }
  }

  context* ctx_;
  database_file file_;
  std::map<std::string, std::weak_ptr<const table_record>> in_use_;
  std::uint64_t next_number_ = 0;  // The next search for an unused table number starts here.
  bool is_changing_ = false;
};

using catalog_ptr = std::shared_ptr<table_catalog>;

}  // namespace detail
}  // namespace outcore
