// Builds an inverted index of the text files in a folder, in 16 MiB of memory.
//
//   inverted_index FOLDER
//
// It prints a line for each word: the word, then each file that contains it, with a count.
#include <algorithm>
#include <cctype>
#include <filesystem>
#include <iostream>
#include <outcore/outcore.hpp>
#include <string>
#include <utility>
#include <vector>

namespace oc = outcore;
namespace fs = std::filesystem;
using namespace oc::literals;

using Posting = std::pair<std::string, std::size_t>;  // A word, and the number of its file.

// Bytes beyond ASCII count as letters, which keeps words in UTF-8 whole.
static void push_words(const std::string& line, std::size_t file, oc::sorter<Posting>& postings) {
  std::string word;
  for (const char character : line + ' ') {
    const auto byte = static_cast<unsigned char>(character);
    if (std::isalnum(byte) != 0 || byte >= 0x80) {
      word += static_cast<char>(std::tolower(byte));
    } else if (!word.empty()) {
      postings.push({std::exchange(word, {}), file});
    }
  }
}

int main(int argc, char** argv) try {
  if (argc != 2) {
    std::cerr << "usage: inverted_index FOLDER\n";
    return 2;
  }
  std::vector<fs::path> files;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(argv[1])) {
    if (entry.is_regular_file()) {
      files.push_back(entry.path());
    }
  }
  std::ranges::sort(files);

  oc::context ctx({.memory = 16_MiB});
  oc::sorter<Posting> postings(ctx);
  for (std::size_t file = 0; file < files.size(); ++file) {
    try {
      for (const std::string& line : oc::read_lines(ctx, files[file])) {
        push_words(line, file, postings);
      }
    } catch (const oc::format_error& error) {
      std::cerr << "inverted_index: skipping a file: " << error.what() << '\n';
    }
  }

  const auto counts =
      oc::group_by(ctx, oc::presorted(ctx, postings.finish()), std::identity{}, oc::agg::count());
  const auto word_of = [](const auto& row) -> const std::string& { return std::get<0>(row).first; };
  for (const auto& [word, places] : oc::groups(ctx, oc::presorted(ctx, counts), word_of)) {
    std::cout << word;
    for (const auto& [posting, count] : places) {
      std::cout << '\t' << files[posting.second].lexically_relative(argv[1]).string() << ':'
                << count;
    }
    std::cout << '\n';
  }
  if (!std::cout.flush()) {
    throw std::runtime_error("cannot write standard output");
  }
} catch (const std::exception& error) {
  std::cerr << "inverted_index: " << error.what() << '\n';
  return 1;
}
