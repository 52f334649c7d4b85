// Counts the k-mers of several FASTA files in 64 MiB of memory, with a thread for each file.
//
//   count_kmers K FILE...
//
// A k-mer is a stretch of K bases of one sequence. The program prints each k-mer and its count, in
// alphabetical order. K is at most 32, so that a k-mer fits in a number at two bits a base.
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <functional>
#include <future>
#include <iostream>
#include <outcore/group.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace oc = outcore;
using namespace oc::literals;

constexpr std::string_view bases = "ACGTacgt";

// Runs on a thread of its own. It reads with std::ifstream, because only the main thread may use
// the context.
static void push_kmers(const std::string& path, unsigned k,
                       oc::sorter_producer<std::uint64_t> producer) {
  const std::uint64_t mask = ~std::uint64_t{0} >> (64 - (2 * k));
  std::uint64_t kmer = 0;
  std::uint64_t length = 0;  // The bases since the last break in the sequence.

  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    line.erase(0, line.starts_with("\xEF\xBB\xBF") ? 3 : 0);  // A byte order mark.
    line.erase(line.find_last_not_of("\r \t") + 1);
    // A header starts a new sequence, and an unknown base such as N breaks the current one.
    for (const char letter : line.starts_with('>') ? std::string_view("N") : line) {
      const std::size_t base = bases.find(letter);
      length = base == std::string_view::npos ? 0 : length + 1;
      kmer = ((kmer << 2U) | (base % 4)) & mask;
      if (length >= k) {
        producer.push(kmer);
      }
    }
  }
  if (!file.eof()) {
    throw std::runtime_error("cannot read " + path);
  }
  producer.close();
}

int main(int argc, char** argv) try {
  const std::vector<std::string> args(argv + 1, argv + argc);
  const auto k = static_cast<unsigned>(args.size() < 2 ? 0 : std::strtoul(argv[1], nullptr, 10));
  if (k < 1 || k > 32) {
    std::cerr << "usage: count_kmers K FILE...    where K is from 1 to 32\n";
    return 2;
  }

  oc::context ctx({.memory = 64_MiB});
  oc::sorter<std::uint64_t> kmers(ctx);
  std::vector<std::future<void>> readers;
  for (std::size_t index = 1; index < args.size(); ++index) {
    readers.push_back(std::async(std::launch::async, push_kmers, args[index], k, kmers.producer()));
  }
  for (std::future<void>& reader : readers) {
    reader.get();
  }

  std::string text(k, ' ');
  for (const auto& [kmer, count] :
       oc::group_by(ctx, oc::presorted(ctx, kmers.finish()), std::identity{}, oc::agg::count())) {
    for (unsigned place = 0; place < k; ++place) {
      text[k - 1 - place] = bases[(kmer >> (2 * place)) % 4];
    }
    std::cout << text << '\t' << count << '\n';
  }
} catch (const std::exception& error) {
  std::cerr << "count_kmers: " << error.what() << '\n';
  return 1;
}
