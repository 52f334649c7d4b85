// Generates the files of the CSV workloads, and checks their results without the CSV reader.

#include <charconv>
#include <cmath>
#include <cstdint>
#include <fstream>
#include <functional>
#include <iostream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "data.hpp"

namespace {

using arguments = std::vector<std::string>;

constexpr std::string_view usage = R"(usage:
  csv_tool generate csv-sort|csv-join|csv-group ORDERS CUSTOMERS SHAPE SCALE
  csv_tool digest csv-sort|csv-join|csv-group RESULT

Both print the number of rows of the result, a hash that does not depend on their order or on how
amounts are spelt, and "sorted" unless a sort's rows are out of order.
SCALE 1 is 16 million orders (1 GB) and 4 million customers (190 MB).

shapes: uniform sorted reversed equal few-values zipf zipf-ranks small-range
)";

/// The index of the one column that holds an amount in a workload's result.
std::size_t amount_column(std::string_view workload) {
  return workload == "csv-group" ? 2 : 3;
}

class digest {
 public:
  explicit digest(std::string workload) : workload_(std::move(workload)) {}

  /// Adds one row to the digest. Assumes that no cell up to the amount is quoted.
  void add(std::string_view line) {
    std::size_t before = 0;
    std::size_t start = 0;
    for (std::size_t column = 0; column < amount_column(workload_); ++column) {
      before = std::exchange(start, line.find(',', start) + 1);
    }
    double amount = 0;
    const char* const end = std::from_chars(line.begin() + start, line.end(), amount).ptr;
    const auto cents = static_cast<std::uint64_t>(std::llround(100 * amount));

    const std::hash<std::string_view> hash;
    sum_ += bench::scramble(bench::scramble(hash(line.substr(0, start)) + cents) +
                            hash({end, line.end()}));
    ++rows_;

    std::pair key(std::string(line.substr(before, start - 1 - before)), cents);
    is_sorted_ &= workload_ != "csv-sort" || key >= last_;
    last_ = std::move(key);
  }

  void print(bool minds_order) const {
    std::cout << rows_ << ' ' << sum_ << (is_sorted_ || !minds_order ? " sorted\n" : " unsorted\n");
  }

 private:
  std::string workload_;
  std::uint64_t rows_ = 0;
  std::uint64_t sum_ = 0;
  std::pair<std::string, std::uint64_t> last_;
  bool is_sorted_ = true;
};

std::string word(std::uint64_t key, std::size_t least, std::size_t most) {
  const std::size_t length = least + (bench::scramble(key) % (1 + most - least));
  std::string letters = bench::letters_for(key, length);
  if (letters.size() < length) {
    letters += bench::letters_for(key + 1, length - letters.size());
  }
  letters.resize(length);
  return letters;
}

std::string two_digits(std::uint64_t number) {
  return std::to_string(100 + number).substr(1);
}

std::string amount_of(std::uint64_t cents) {
  return std::to_string(cents / 100) + '.' + two_digits(cents % 100);
}

std::string date_of(std::uint64_t random) {
  return "20" + two_digits(15 + (random % 11)) + '-' + two_digits(1 + ((random >> 8U) % 12)) + '-' +
         two_digits(1 + ((random >> 16U) % 28));
}

std::string customer_line(std::uint64_t id) {
  const std::uint64_t random = bench::scramble(~id);
  return std::to_string(id) + ',' + word(random, 4, 10) + ' ' + word(~random, 6, 14) + ',' +
         word(bench::scramble(random % 50), 6, 13) + ',' + date_of(random);
}

struct order {
  std::uint64_t customer;
  std::uint64_t cents;
  std::string line;
};

/// Makes order `index` of `count`. `shape` is the distribution of the customer, and also of the
/// pair of city and amount. There are 10,000 cities. One note in 16 has a comma, and is therefore
/// quoted.
order make_order(bench::shape shape, std::uint64_t index, std::uint64_t count,
                 std::uint64_t customers) {
  constexpr std::uint64_t cities = 10'000;
  constexpr std::uint64_t amounts = 100'000;
  const std::uint64_t rank =
      bench::key_for(shape, bench::pick(shape, index, count, cities * amounts)) %
      (cities * amounts);
  const std::uint64_t random = bench::scramble(count + index);

  order made{bench::pick(shape, index, count, customers), rank % amounts, word(random, 14, 20)};
  if (random % 16 == 0) {
    made.line = '"' + made.line.replace(5, 2, ", ") + '"';
  }
  made.line = std::to_string(index) + ',' + std::to_string(made.customer) + ',' +
              word(rank / amounts * (~std::uint64_t{0} / cities), 6, 14) + ',' +
              amount_of(made.cents) + ',' + date_of(random) + ',' + made.line;
  return made;
}

std::ofstream create(const std::string& path, const char* header) {
  std::ofstream file;
  file.exceptions(std::ios::failbit | std::ios::badbit);
  file.open(path);
  file << header << '\n';
  return file;
}

void generate(const arguments& args) {
  const std::string& workload = args[1];
  const bench::shape shape = bench::parse_shape(args[4]);
  const auto count = static_cast<std::uint64_t>(16e6 * std::stod(args[5]));
  std::vector<std::pair<std::uint64_t, std::uint64_t>> totals(1 + (count / 4));
  digest expected(workload);

  std::ofstream orders = create(args[2], "id,customer,city,amount,date,note");
  for (std::uint64_t index = 0; index < count; ++index) {
    const order made = make_order(shape, index, count, totals.size());
    orders << made.line << '\n';
    ++totals[made.customer].first;
    totals[made.customer].second += made.cents;
    if (workload != "csv-group") {
      expected.add(made.line + (workload == "csv-join" ? ',' + customer_line(made.customer) : ""));
    }
  }
  orders.close();

  std::ofstream customers = create(args[3], "cid,name,country,since");
  for (std::uint64_t id = 0; id < totals.size(); ++id) {
    // Stepping by this prime visits each customer once, out of order.
    constexpr std::uint64_t prime = 2'654'435'761;
    if (workload == "csv-join") {
      customers << customer_line(id * prime % totals.size()) << '\n';
    } else if (workload == "csv-group" && totals[id].first > 0) {
      expected.add(std::to_string(id) + ',' + std::to_string(totals[id].first) + ',' +
                   amount_of(totals[id].second));
    }
  }
  customers.close();
  expected.print(false);
}

void check(const arguments& args) {
  std::ifstream file(args[2]);
  std::string line;
  if (!std::getline(file, line)) {
    throw std::runtime_error("cannot read a header from " + args[2]);
  }
  digest found(args[1]);
  while (std::getline(file, line)) {
    found.add(line);
  }
  found.print(true);
}

}  // namespace

int main(int argc, char** argv) try {
  const arguments args(argv + 1, argv + argc);
  if (args.size() == 6 && args[0] == "generate") {
    generate(args);
  } else if (args.size() == 3 && args[0] == "digest") {
    check(args);
  } else {
    std::cerr << usage;
    return 2;
  }
} catch (const std::exception& error) {
  std::cerr << "csv_tool: " << error.what() << '\n';
  return 1;
}
