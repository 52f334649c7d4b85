// Generates the tables of the query workloads, and checks their results without the CSV reader.
//
// The largest has the columns of TPC-H's lineitem, with values of the same kinds and ranges. The
// queries in sql/ join it with its orders, their customers, and its parts and suppliers.

#include <array>
#include <charconv>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <functional>
#include <iomanip>
#include <iostream>
#include <random>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "data.hpp"

namespace {

constexpr std::string_view usage = R"(usage:
  lineitem_tool generate FILE SCALE     SCALE 1 is 6 million rows
  lineitem_tool warehouse DIR SCALE     that table as items.csv, and the tables that it refers to
  lineitem_tool digest RESULT

A digest is the number of rows, a hash of their text cells, a weighted sum of their numbers, and for
whole rows of the table "sorted" or "unsorted", by date and price. Only the last depends on the order.
)";

std::string padded(std::int64_t number) {
  return std::to_string(100 + number).substr(1);
}

std::string with_cents(std::int64_t cents) {
  return std::to_string(cents / 100) + '.' + padded(cents % 100);
}

/// `days` count from the first order.
std::string iso_date(std::int64_t days) {
  using namespace std::chrono;
  const year_month_day date(sys_days(year(1992) / 1 / 1) + std::chrono::days(days));
  return std::to_string(int{date.year()}) + '-' + padded(unsigned{date.month()}) + '-' +
         padded(unsigned{date.day()});
}

class item_maker {
 public:
  static constexpr std::int64_t suppliers = 10'000;

  explicit item_maker(double scale) : parts_(1 + static_cast<std::int64_t>(200'000 * scale)) {
    // Comments are cut from one text, so about a quarter of them repeat an earlier one.
    constexpr std::uint64_t vocabulary = 60;
    while (text_.size() < 3'000'000) {
      const std::uint64_t word = bench::scramble(random_() % vocabulary);
      text_ +=
          bench::letters_for(word).substr(0, 4 + (word % 7)) + (random_() % 30 == 0 ? ", " : " ");
    }
  }

  std::int64_t between(std::int64_t least, std::int64_t most) {
    return least +
           static_cast<std::int64_t>(random_() % static_cast<std::uint64_t>(1 + most - least));
  }

  [[nodiscard]] std::int64_t parts() const { return parts_; }

  /// A cell of 10 to `longest` characters, in quotes if it needs them.
  std::string comment(std::int64_t longest) {
    const auto start = static_cast<std::size_t>(between(0, std::ssize(text_) - longest - 1));
    const std::string text = text_.substr(start, static_cast<std::size_t>(between(10, longest)));
    const bool needs_quotes =
        text.find(',') != std::string::npos || text.front() == ' ' || text.back() == ' ';
    return needs_quotes ? '"' + text + '"' : text;
  }

  std::string line(std::int64_t order, std::int64_t number, std::int64_t ordered) {
    constexpr std::array instructions{"DELIVER IN PERSON", "COLLECT COD", "NONE",
                                      "TAKE BACK RETURN"};
    constexpr std::array modes{"REG AIR", "AIR", "RAIL", "SHIP", "TRUCK", "MAIL", "FOB"};
    constexpr std::int64_t today = 1263;
    const std::int64_t part = between(1, parts_);
    const std::int64_t quantity = between(1, 50);
    const std::int64_t shipped = ordered + between(1, 121);
    const std::int64_t received = shipped + between(1, 30);
    const std::string remark = comment(43);

    std::string all;
    for (const std::string& cell : std::vector<std::string>{
             std::to_string(order), std::to_string(part), std::to_string(between(1, suppliers)),
             std::to_string(number), std::to_string(quantity),
             with_cents(quantity * (90'000 + (part / 10 % 20'001) + (100 * (part % 1000)))),
             with_cents(between(0, 10)), with_cents(between(0, 8)),
             received > today ? "N" : (between(0, 1) == 0 ? "R" : "A"), shipped > today ? "O" : "F",
             iso_date(shipped), iso_date(ordered + between(30, 90)), iso_date(received),
             instructions[random_() % instructions.size()], modes[random_() % modes.size()]}) {
      (all += cell) += ',';
    }
    return all + remark;
  }

 private:
  std::mt19937_64 random_{1};
  std::int64_t parts_;
  std::string text_;
};

std::ofstream new_table(const std::filesystem::path& path, std::string_view header) {
  std::ofstream file;
  file.exceptions(std::ios::failbit | std::ios::badbit);
  file.open(path);
  file << header << '\n';
  return file;
}

/// `on_order` is told the key and the day of each order.
void generate_items(const std::filesystem::path& path, double scale,
                    const std::function<void(std::int64_t, std::int64_t)>& on_order) {
  std::ofstream file = new_table(
      path,
      "orderkey,partkey,suppkey,linenumber,quantity,price,discount,tax,returnflag,linestatus,"
      "shipdate,commitdate,receiptdate,shipinstruct,shipmode,comment");
  item_maker items(scale);
  for (std::int64_t order = 1; order <= static_cast<std::int64_t>(1'500'000 * scale); ++order) {
    const std::int64_t ordered = items.between(0, 2405);
    on_order(4 * order, ordered);
    for (std::int64_t number = 1, count = items.between(1, 7); number <= count; ++number) {
      file << items.line(4 * order, number, ordered) << '\n';
    }
  }
  file.close();
}

void generate_warehouse(const std::filesystem::path& folder, double scale) {
  constexpr std::int64_t countries = 25;
  const std::int64_t customers = 3 + static_cast<std::int64_t>(150'000 * scale);
  item_maker values(scale);
  const auto fill = [&](const char* name, std::string_view header, std::int64_t rows, auto cells) {
    std::ofstream file = new_table(folder / name, header);
    for (std::int64_t id = 1; id <= rows; ++id) {
      cells(file << id << ',', id) << ',' << values.comment(80) << '\n';
    }
    file.close();
  };

  fill("countries.csv", "id,name,region,note", countries, [](auto& file, auto id) -> auto& {
    return file << "country " << id << ",region " << id % 5;
  });
  fill("suppliers.csv", "id,name,country,note", item_maker::suppliers,
       [&](auto& file, auto id) -> auto& {
         return file << "supplier " << id << ',' << values.between(1, countries);
       });
  fill("customers.csv", "id,name,country,segment,balance,note", customers,
       [&](auto& file, auto id) -> auto& {
         return file << "customer " << id << ',' << values.between(1, countries) << ",segment "
                     << values.between(1, 5) << ',' << with_cents(values.between(0, 999'999));
       });
  fill("parts.csv", "id,brand,kind,size,note", values.parts(), [&](auto& file, auto) -> auto& {
    return file << "brand " << values.between(1, 25) << ",kind " << values.between(1, 150) << ','
                << values.between(1, 50);
  });

  // A third of the customers have never ordered.
  std::ofstream orders = new_table(folder / "orders.csv", "id,customer,placed,priority,total,note");
  generate_items(folder / "items.csv", scale, [&](std::int64_t id, std::int64_t day) {
    orders << id << ',' << (3 * values.between(1, customers / 3)) - values.between(1, 2) << ','
           << iso_date(day) << ",priority " << values.between(1, 5) << ','
           << with_cents(values.between(100'000, 50'000'000)) << ',' << values.comment(80) << '\n';
  });
  orders.close();
}

/// Assumes that no cell contains a quote.
std::vector<std::string_view> cells_of(std::string_view line) {
  std::vector<std::string_view> cells;
  while (!line.empty()) {
    const std::size_t quotes = line.front() == '"' ? 1 : 0;
    cells.push_back(line.substr(quotes, line.find(quotes > 0 ? '"' : ',', quotes) - quotes));
    line.remove_prefix(std::min(line.size(), cells.back().size() + (2 * quotes) + 1));
  }
  return cells;
}

/// Programs spell numbers differently, and some round them, so numbers are added and not hashed.
void print_digest(const std::string& path) {
  constexpr std::size_t price = 5;
  constexpr std::size_t shipdate = 10;
  std::ifstream file(path);
  std::string line;
  if (!std::getline(file, line)) {
    throw std::runtime_error("cannot read a header from " + path);
  }

  std::uint64_t rows = 0;
  std::uint64_t texts = 0;
  long double numbers = 0;
  std::pair<std::string, double> last;
  bool is_sorted = true;
  for (; std::getline(file, line); ++rows) {
    const std::vector<std::string_view> cells = cells_of(line);
    std::vector<double> values(cells.size());
    std::uint64_t hash = 0;
    for (std::size_t index = 0; index < cells.size(); ++index) {
      const std::string_view cell = cells[index];
      if (cell.empty() || cell[0] > '9' ||
          std::from_chars(cell.begin(), cell.end(), values[index]).ptr != cell.end()) {
        values[index] = 0;
        hash = bench::scramble(hash + std::hash<std::string_view>{}(cell));
      }
    }
    const std::uint64_t seed =
        cells.size() > 1 ? hash + static_cast<std::uint64_t>(values[0]) : hash;
    for (std::size_t index = 0; index < values.size(); ++index) {
      numbers += values[index] * static_cast<double>(1 + (bench::scramble(seed + index) % 1000));
    }
    texts += hash;
    if (cells.size() > shipdate) {
      std::pair key(std::string(cells[shipdate]), values[price]);
      is_sorted &= key >= last;
      last = std::move(key);
    }
  }
  std::cout << rows << ' ' << texts << ' ' << std::setprecision(15) << numbers
            << (is_sorted ? " sorted\n" : " unsorted\n");
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> args(argv + 1, argv + argc);
  if (args.size() == 3 && args[0] == "generate") {
    generate_items(args[1], std::stod(args[2]), [](std::int64_t, std::int64_t) {});
  } else if (args.size() == 3 && args[0] == "warehouse") {
    generate_warehouse(args[1], std::stod(args[2]));
  } else if (args.size() == 2 && args[0] == "digest") {
    print_digest(args[1]);
  } else {
    std::cerr << usage;
    return 2;
  }
} catch (const std::exception& error) {
  std::cerr << "lineitem_tool: " << error.what() << '\n';
  return 1;
}
