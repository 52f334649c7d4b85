// The sort workloads with stxxl::sorter, from file to file. STXXLCFG names its disk.
//
//   stxxl_sort WORKLOAD INPUT OUTPUT MEMORY_MIB
#include <cstdint>
#include <cstring>
#include <fstream>
#include <iostream>
#include <stdexcept>
#include <string>
#include <stxxl/sorter>
#include <vector>

#include "../records.hpp"

namespace {

using bench::key_value;
using bench::wide_record;

constexpr unsigned block_bytes = 1U << 20U;

bool is_before(std::uint64_t left, std::uint64_t right) {
  return left < right;
}

bool is_before(const key_value& left, const key_value& right) {
  return left.key < right.key;
}

bool is_before(const wide_record& left, const wide_record& right) {
  return std::memcmp(left.key.data(), right.key.data(), left.key.size()) < 0;
}

/// STXXL wants two sentinels beside the comparison.
template <class Record>
struct order {
  bool operator()(const Record& left, const Record& right) const { return is_before(left, right); }
  static Record min_value() { return filled_with(0); }
  static Record max_value() { return filled_with(0xFF); }

  static Record filled_with(int byte) {
    Record record;
    std::memset(&record, byte, sizeof record);
    return record;
  }
};

template <class Record>
void sort_file(const char* input_path, const char* output_path, std::size_t memory) {
  stxxl::sorter<Record, order<Record>, block_bytes> sorter(order<Record>(), memory);
  std::vector<Record> buffer(block_bytes / sizeof(Record));
  char* const bytes = reinterpret_cast<char*>(buffer.data());

  std::ifstream input(input_path, std::ios::binary);
  while (input) {
    input.read(bytes, static_cast<std::streamsize>(buffer.size() * sizeof(Record)));
    const std::size_t count = static_cast<std::size_t>(input.gcount()) / sizeof(Record);
    for (std::size_t index = 0; index < count; ++index) {
      sorter.push(buffer[index]);
    }
  }
  sorter.sort();

  std::ofstream output(output_path, std::ios::binary);
  while (!sorter.empty()) {
    std::size_t count = 0;
    for (; count < buffer.size() && !sorter.empty(); ++sorter) {
      buffer[count++] = *sorter;
    }
    output.write(bytes, static_cast<std::streamsize>(count * sizeof(Record)));
  }

  if (!input.eof() || !output.flush()) {
    throw std::runtime_error("cannot read the input or write the output");
  }
}

}  // namespace

int main(int argc, char** argv) try {
  const std::string workload = argc == 5 ? argv[1] : "";
  const std::size_t memory = argc == 5 ? std::stoul(argv[4]) << 20U : 0;

  if (workload == "sort-u64") {
    sort_file<std::uint64_t>(argv[2], argv[3], memory);
  } else if (workload == "sort-kv" || workload == "sort-kv-lambda") {
    sort_file<key_value>(argv[2], argv[3], memory);
  } else if (workload == "sort-100") {
    sort_file<wide_record>(argv[2], argv[3], memory);
  } else {
    std::cerr << "usage: stxxl_sort sort-u64|sort-kv|sort-100 INPUT OUTPUT MEMORY_MIB\n";
    return 2;
  }
} catch (const std::exception& error) {
  std::cerr << "stxxl_sort: " << error.what() << '\n';
  return 1;
}
