// The sort, vector and priority queue workloads with STXXL. The environment variable STXXLCFG names
// the configuration file that sets STXXL's disk.
//
//   stxxl_peer sort-u64|sort-kv|sort-kv-lambda|sort-100 INPUT OUTPUT MEMORY_MIB
//   stxxl_peer vector-fill|vector-scan SCALE plain|buffered MEMORY_MIB
//   stxxl_peer queue-fill|queue-wiggle|queue-forward SCALE
//
// A plain vector is used through push_back and its iterators, a buffered one through STXXL's
// asynchronous writer and reader.
#include <cstdint>
#include <cstring>
#include <fstream>
#include <iostream>
#include <memory>
#include <numeric>
#include <stdexcept>
#include <string>
#include <stxxl/priority_queue>
#include <stxxl/sorter>
#include <stxxl/vector>
#include <vector>

#include "../queue_jobs.hpp"
#include "../records.hpp"
#include "../storage_jobs.hpp"

namespace bench {

/// STXXL's priority queue needs this for its debugging messages.
static std::ostream& operator<<(std::ostream& out, const key_value& record) {
  return out << record.key;
}

}  // namespace bench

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

/// STXXL requires a comparator to provide a smallest and a largest record, as sentinels.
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

using number_vector = stxxl::VECTOR_GENERATOR<std::uint64_t, 4, 8, block_bytes>::result;

void fill(number_vector& numbers, std::uint64_t size, bool is_buffered) {
  if (is_buffered) {
    numbers.resize(size);
    number_vector::bufwriter_type writer(numbers);
    for (std::uint64_t index = 0; index < size; ++index) {
      writer << bench::number_at(index);
    }
    writer.finish();
    return;
  }
  for (std::uint64_t index = 0; index < size; ++index) {
    numbers.push_back(bench::number_at(index));
  }
}

std::uint64_t scan(const number_vector& numbers, bool is_buffered) {
  std::uint64_t sum = 0;
  if (is_buffered) {
    for (number_vector::bufreader_type reader(numbers); !reader.empty(); ++reader) {
      sum += *reader;
    }
    return sum;
  }
  return std::accumulate(numbers.begin(), numbers.end(), sum);
}

void run_vector(std::uint64_t size, bool is_buffered, std::size_t memory, bool times_fill) {
  const bench::stopwatch filling;
  const std::size_t cached_pages = std::max<std::size_t>(1, memory / block_bytes / 4);
  number_vector numbers(number_vector::size_type{0}, cached_pages);
  fill(numbers, size, is_buffered);
  const double fill_seconds = filling.seconds();

  const bench::stopwatch scanning;
  const std::uint64_t sum = scan(numbers, is_buffered);
  bench::report(numbers.size(), sum, times_fill ? fill_seconds : scanning.seconds());
}

/// STXXL's queue pops its largest record, and needs a sentinel that is smaller than any.
struct is_later {
  bool operator()(const key_value& left, const key_value& right) const {
    return left.key > right.key;
  }
  static key_value min_value() { return order<key_value>::max_value(); }
};

/// The queue's memory is fixed when it is compiled. With its two pools, it has 128 MiB.
void run_priority_queue(const std::string& workload, const std::string& scale) {
  constexpr std::size_t pool_bytes = 16U << 20U;
  constexpr std::size_t most_kibirecords = 1U << 17U;
  using queue_type =
      stxxl::PRIORITY_QUEUE_GENERATOR<key_value, is_later, 96U << 20U, most_kibirecords>::result;
  const auto queue = std::make_unique<queue_type>(pool_bytes, pool_bytes);
  bench::run_queue(*queue, workload, bench::queue_size(workload, scale));
}

}  // namespace

int main(int argc, char** argv) try {
  const std::string workload = argc == 5 ? argv[1] : "";
  const std::size_t memory = argc == 5 ? std::stoul(argv[4]) << 20U : 0;

  if (argc == 3) {
    run_priority_queue(argv[1], argv[2]);
  } else if (workload == "sort-u64") {
    sort_file<std::uint64_t>(argv[2], argv[3], memory);
  } else if (workload == "sort-kv" || workload == "sort-kv-lambda") {
    sort_file<key_value>(argv[2], argv[3], memory);
  } else if (workload == "sort-100") {
    sort_file<wide_record>(argv[2], argv[3], memory);
  } else if (workload == "vector-fill" || workload == "vector-scan" ||
             workload == "vector-iterate") {
    run_vector(bench::vector_size(argv[2]), argv[3] == std::string("buffered"), memory,
               workload == "vector-fill");
  } else {
    std::cerr << "usage: stxxl_peer sort-u64|sort-kv|sort-100 INPUT OUTPUT MEMORY_MIB\n"
                 "       stxxl_peer vector-fill|vector-scan SCALE plain|buffered MEMORY_MIB\n"
                 "       stxxl_peer queue-fill|queue-wiggle|queue-forward SCALE\n";
    return 2;
  }
} catch (const std::exception& error) {
  std::cerr << "stxxl_peer: " << error.what() << '\n';
  return 1;
}
