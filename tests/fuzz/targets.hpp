// What the fuzzers run. Any input must give a result or an `outcore::error`.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <functional>
#include <map>
#include <memory>
#include <outcore/io/record_file.hpp>
#include <outcore/query.hpp>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

namespace fuzz {

namespace oc = outcore;
using namespace oc::literals;

/// Every input has the same content, and nothing reaches a disk. A file is full at 1 MiB.
class memory_files final : public oc::file_system {
 public:
  explicit memory_files(std::string_view content) : content_(content) {}

  using file_pointer = std::unique_ptr<oc::file>;
  using path = std::filesystem::path;

  file_pointer open_input(const path& /*name*/, oc::file_options /*options*/) override {
    return std::make_unique<memory_file>(content_);
  }

  file_pointer open_locked(const path& name, bool /*is_writer*/,
                           oc::file_options options) override {
    return open_input(name, options);
  }

  file_pointer create_output(const path& /*name*/, oc::file_options /*options*/) override {
    return std::make_unique<memory_file>("");
  }

  file_pointer create_temporary(const path& name, oc::file_options options) override {
    return create_output(name, options);
  }

  std::optional<std::uint64_t> size_of(const path& /*name*/) override { return content_.size(); }

 private:
  class memory_file final : public oc::file {
   public:
    explicit memory_file(std::string_view content) : content_(content) {}

    [[nodiscard]] std::string name() const override { return "a file"; }
    [[nodiscard]] std::optional<std::uint64_t> size() override { return content_.size(); }
    void sync() override {}
    void commit() override {}

    std::size_t read_some(std::uint64_t offset, std::span<std::byte> buffer) override {
      return content_.copy(reinterpret_cast<char*>(buffer.data()), buffer.size(),
                           std::min<std::size_t>(offset, content_.size()));
    }

    std::size_t write_some(std::uint64_t offset, std::span<const std::byte> bytes) override {
      if (offset > 1_MiB) {
        throw oc::io_error("the disk is full");
      }
      content_.resize(std::max<std::size_t>(content_.size(), offset + bytes.size()));
      std::memcpy(content_.data() + offset, bytes.data(), bytes.size());
      return bytes.size();
    }

   private:
    std::string content_;
  };

  std::string_view content_;
};

inline oc::context_options reading(std::string_view content) {
  return {.memory = 256_KiB,
          .page_size = 512,
          .threads = 1,
          .file_system = std::make_shared<memory_files>(content)};
}

/// Returns whether it came to its end.
inline bool survives(const std::function<void()>& action) {
  try {
    action();
    return true;
  } catch (const oc::error&) {
    return false;
  }
}

inline std::vector<oc::row> all_of(const oc::stream<oc::row>& rows) {
  std::vector<oc::row> all;
  std::ranges::copy(rows, std::back_inserter(all));
  return all;
}

/// Rows that were read must be written, and read back as they were. Any failure is a `logic_error`.
inline void check_round_trip(const oc::csv::reader& file, const std::vector<oc::row>& rows) try {
  constexpr std::size_t room_for_quotes = 4_MiB;
  oc::context writing({.memory = room_for_quotes, .threads = 1});
  std::ostringstream text;
  oc::csv::write(writing, file.columns(), rows, text, {.delimiter = file.delimiter()});

  // A line of its own comes first, or a header that is spelt like one would be taken for it.
  std::istringstream written(std::string("sep=") + file.delimiter() + '\n' + text.str());
  if (all_of(oc::csv::reader(writing, written, {file.delimiter(), true, 0})) != rows) {
    throw std::logic_error("rows changed on their way through a file");
  }
} catch (const oc::error& failure) {
  throw std::logic_error(std::string("rows did not get through a file: ") + failure.what());
}

/// A file is read, written, read again and sorted.
inline bool csv(std::string_view input) {
  oc::context ctx(reading(input));
  return survives([&] {
    const oc::csv::reader file(ctx, "input");
    check_round_trip(file, all_of(file));
    all_of(oc::query::scan(file).sort().run(ctx));
  });
}

/// A Parquet file is read, filtered by its statistics, and written again. A few bytes can hold any
/// number of equal rows, so only the first are taken.
inline bool parquet(std::string_view input) {
  oc::context ctx(reading(input));
  return survives([&] {
    const oc::parquet::reader file(ctx, "input");
    const oc::query::plan rows = oc::query::scan(file);
    const std::vector<oc::row> first = all_of(rows.limit(2000).run(ctx));
    for (std::size_t index = 1; index <= std::min<std::size_t>(file.columns().size(), 4); ++index) {
      survives(
          [&] { static_cast<void>(rows.where('$' + std::to_string(index) + " > '5'").run(ctx)); });
    }
    oc::parquet::write(ctx, file.columns(), first, "output");
  });
}

/// The input is a script, which goes on after a failure. Tables stay small, so that it is quick.
inline bool statements(std::string_view input) {
  oc::context ctx(reading("a,b,c\n1,x,1.5\n2,,01/02/2025\n02,y,-7\n,x,31/01/2025\n"));
  const oc::query::database tables(ctx);
  std::ostringstream output;
  oc::query::interpreter interpreter(ctx, tables, {.output = output});
  interpreter.run("LOAD t");

  bool has_run = false;
  std::istringstream lines{std::string(input)};
  for (std::string line; std::getline(lines, line);) {
    const auto is_small = [&](const std::string& name) {
      return tables.summary(name).rows < 100 && tables.summary(name).columns.size() < 50;
    };
    if (std::ranges::all_of(tables.names(), is_small)) {
      has_run |= survives([&] { interpreter.run(line); });
    }
  }
  return has_run;
}

/// The input is SQL on one small table. Every statement is parsed and optimised, but a query with
/// many joins is not run.
inline bool sql(std::string_view input) {
  constexpr std::size_t most_joins = 12;
  oc::context ctx(
      {.memory = 2_MiB,
       .threads = 1,
       .file_system = std::make_shared<memory_files>("a,b,c\n1,x,1.5\n2,,3\n02,y,-7\n,x,\n")});
  const oc::query::sql_options options{
      .database = oc::query::database(ctx),
      .tables = {{"t", oc::query::scan(oc::csv::reader(ctx, "input"))}}};
  const auto is_join = [](const oc::query::plan_step& step) {
    return step.description.find(" join") != std::string::npos ||
           step.description == "cross product" || step.description == "union all";
  };
  return survives([&] {
    for (oc::query::sql_script script(ctx, std::string(input), options); !script.at_end();) {
      const std::optional<oc::query::plan> rows = script.run_next().rows;
      if (rows && std::cmp_less_equal(std::ranges::count_if(rows->explain(ctx).steps, is_join),
                                      most_joins)) {
        all_of(rows->limit(1000).run(ctx));
      }
    }
  });
}

/// A database or a record file. The checksums of a store's header are set right, so that changes to
/// that are not simply refused.
inline bool stored(std::string_view input) {
  std::string content(input);
  oc::detail::store_header header;
  for (std::size_t offset = 0; offset <= 4_KiB && content.size() >= 8_KiB && content[3] == 'S';
       offset += 4_KiB) {
    std::memcpy(&header, content.data() + offset, sizeof header);
    header.checksum = oc::detail::checksum_of_header(header);
    std::memcpy(content.data() + offset, &header, sizeof header);
  }

  oc::context ctx(reading(content));
  const bool is_record_file = survives([&] {
    static_cast<void>(std::ranges::distance(oc::read_records<std::string>(ctx, "input")));
  });
  return is_record_file || survives([&] {
           const oc::query::database tables(ctx, "input", {oc::open_mode::read_only});
           for (const std::string& name : tables.names()) {
             all_of(tables.scan(name).run(ctx));
             all_of(tables.scan(name).where("$1 = 77").run(ctx));
           }
         });
}

inline const std::map<std::string, bool (*)(std::string_view)> targets{{"csv", csv},
                                                                       {"parquet", parquet},
                                                                       {"sql", sql},
                                                                       {"statements", statements},
                                                                       {"stored", stored}};

}  // namespace fuzz
