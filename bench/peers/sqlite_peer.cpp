// The B+ tree workloads with SQLite, in a table without row ids.
//
//   sqlite_peer btree-load|btree-find|btree-find-each SCALE MEMORY_MIB DIR
//
// SQLite runs with one transaction, no journal, an exclusive lock, and many rows in each statement.
// Like outcore, it syncs the loaded file. It looks keys up one at a time, in both btree-find and
// btree-find-each.
#include <sqlite3.h>

#include <cstdint>
#include <iostream>
#include <memory>
#include <stdexcept>
#include <string>

#include "../storage_jobs.hpp"

namespace {

using statement = std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)>;

class database {
 public:
  database(const std::string& path, const std::string& memory_mib) {
    sqlite3* opened = nullptr;
    const int status =
        sqlite3_open_v2(path.c_str(), &opened,
                        SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
    handle_.reset(opened);
    expect(SQLITE_OK, status);
    run("PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = OFF; PRAGMA cache_size = -" +
        std::to_string(std::stoul(memory_mib) * 1024) + "; BEGIN");
  }

  void run(const std::string& text) const {
    expect(SQLITE_OK, sqlite3_exec(handle_.get(), text.c_str(), nullptr, nullptr, nullptr));
  }

  [[nodiscard]] statement prepare(const std::string& text) const {
    sqlite3_stmt* prepared = nullptr;
    expect(SQLITE_OK, sqlite3_prepare_v2(handle_.get(), text.c_str(), -1, &prepared, nullptr));
    return {prepared, sqlite3_finalize};
  }

  void expect(int wanted, int status) const {
    if (status != wanted) {
      throw std::runtime_error(sqlite3_errmsg(handle_.get()));
    }
  }

 private:
  std::unique_ptr<sqlite3, decltype(&sqlite3_close)> handle_{nullptr, sqlite3_close};
};

void insert(const database& target, std::uint64_t first, std::uint64_t end, int rows_at_once) {
  std::string text = "INSERT INTO tree VALUES (?, ?)";
  for (int row = 1; row < rows_at_once; ++row) {
    text += ", (?, ?)";
  }
  const statement rows = target.prepare(text);

  while (first < end) {
    for (int row = 0; row < rows_at_once; ++row) {
      const auto key = static_cast<sqlite3_int64>(bench::number_at(first++));
      sqlite3_bind_int64(rows.get(), (2 * row) + 1, key);
      sqlite3_bind_int64(rows.get(), (2 * row) + 2, key + 1);
    }
    target.expect(SQLITE_DONE, sqlite3_step(rows.get()));
    sqlite3_reset(rows.get());
  }
}

void load(const database& target, std::uint64_t size) {
  constexpr int rows_at_once = 128;
  target.run("CREATE TABLE tree (k INTEGER PRIMARY KEY, v INTEGER) WITHOUT ROWID");
  insert(target, 0, size - (size % rows_at_once), rows_at_once);
  insert(target, size - (size % rows_at_once), size, 1);
  target.run("COMMIT");
}

}  // namespace

int main(int argc, char** argv) try {
  const std::string job = argc == 5 ? argv[1] : "";
  if (!job.starts_with("btree-")) {
    std::cerr << "usage: sqlite_peer btree-load|btree-find|btree-find-each SCALE MEMORY_MIB DIR\n";
    return 2;
  }
  sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
  const std::uint64_t size = bench::tree_size(argv[2]);
  const std::string path = std::string(argv[4]) + "/output";

  const bench::stopwatch loading;
  load(database(path, argv[3]), size);
  const double load_seconds = loading.seconds();

  const bench::stopwatch searching;
  const database loaded(path, argv[3]);
  const statement select = loaded.prepare("SELECT v FROM tree WHERE k = ?");
  std::uint64_t sum = 0;
  bench::random_keys keys(size);
  for (std::uint64_t count = 0; count < keys.count(); ++count) {
    sqlite3_bind_int64(select.get(), 1, static_cast<sqlite3_int64>(keys.next()));
    loaded.expect(SQLITE_ROW, sqlite3_step(select.get()));
    sum += static_cast<std::uint64_t>(sqlite3_column_int64(select.get(), 0));
    sqlite3_reset(select.get());
  }
  bench::report(keys.count(), sum, job == "btree-load" ? load_seconds : searching.seconds());
} catch (const std::exception& error) {
  std::cerr << "sqlite_peer: " << error.what() << '\n';
  return 1;
}
