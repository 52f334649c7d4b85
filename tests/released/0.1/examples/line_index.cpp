// Keeps the lines of a text file in a store, with an index on their first words.
//
//   line_index build STORE TEXT_FILE    replaces what the store holds, all at once or not at all
//   line_index find STORE WORD          prints the lines that start with that word
#include <iostream>
#include <outcore/outcore.hpp>
#include <string>

namespace oc = outcore;
using namespace oc::literals;

using Lines = oc::heap_file<std::string>;
using Index = oc::btree<std::string, oc::record_id>;

static void build(oc::context& ctx, const char* path, const char* text) {
  oc::store file(ctx, path);
  Lines lines(file, "lines");
  Index index(file, "by first word");
  lines.clear();
  index.clear();

  auto entries = oc::make_sorter<Index::value_type>(ctx);
  for (const std::string& line : oc::read_lines(ctx, text, {.strip_carriage_return = true})) {
    const std::string word = line.substr(0, line.find_first_of(" \t"));
    entries.push({word.substr(0, index.largest_key()), lines.insert(line)});
  }
  index.bulk_load(entries.finish());

  file.commit();
  std::cout << lines.size() << " lines, and an index of " << index.pages() << " page(s)\n";
}

static void find(oc::context& ctx, const char* path, const char* word) {
  const oc::store file(ctx, path, {.mode = oc::open_mode::read_only});
  const Lines lines(file, "lines");
  const Index index(file, "by first word");
  for (const auto& [key, id] : index.equal_range(word)) {
    std::cout << lines.read(id) << '\n';
  }
}

int main(int argc, char** argv) try {
  const std::string command = argc == 4 ? argv[1] : "";
  if (command != "build" && command != "find") {
    std::cerr << "usage: line_index build STORE TEXT_FILE\n       line_index find STORE WORD\n";
    return 2;
  }
  oc::context ctx({.memory = 16_MiB});
  (command == "build" ? build : find)(ctx, argv[2], argv[3]);
} catch (const std::exception& error) {
  std::cerr << "line_index: " << error.what() << '\n';
  return 1;
}
