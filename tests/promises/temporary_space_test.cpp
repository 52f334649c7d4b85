// Tests how much temporary space a job takes, which directories hold it, and `temp_limit`.
#include <map>
#include <outcore/sort.hpp>

#include "support/helpers.hpp"
#include "support/watched_files.hpp"

TEST_CASE("temporary space: a sort takes at most 1.15 times its data, in any number of passes") {
  const std::vector<std::string> texts = test::random_strings(60'000, 120, 1);
  double bytes = 0;
  for (const std::string& text : texts) {
    bytes += static_cast<double>(text.size() + 1);
  }
  for (const auto& [memory, fan_in] :
       {std::pair(64_KiB, 2U), {64_KiB, 0}, {256_KiB, 3}, {1_MiB, 2}}) {
    oc::context ctx({.memory = memory, .threads = 2, .max_fan_in = fan_in});
    CHECK(std::ranges::is_sorted(test::collect(oc::sort(ctx, texts))));
    CHECK(ctx.stats().merge_passes > 1);
    CHECK(static_cast<double>(ctx.stats().peak_temp_bytes) <= 1.15 * bytes);
  }
}

TEST_CASE("temporary space: a job that needs more than the limit fails, and the next one works") {
  const std::vector<test::item> items = test::random_items(200'000, 1000);
  const std::size_t bytes = items.size() * sizeof(test::item);
  oc::context ctx({.memory = 256_KiB, .threads = 2, .temp_limit = bytes * 2 / 3});
  const auto sorted = [&](std::size_t count) {
    return test::collect(oc::stable_sort(ctx, std::span(items).first(count), test::by_key));
  };

  CHECK(test::contains(test::message_of<oc::io_error>([&] { return sorted(items.size()); }),
                       "more than their limit of " + std::to_string(bytes * 2 / 3)));
  CHECK(ctx.budget().used() == 0);
  CHECK(sorted(items.size() / 2).size() == items.size() / 2);
}

TEST_CASE("temporary space: several directories get equal shares") {
  class kept_files : public test::watched_files {
   public:
    file_pointer create_temporary(const path& directory, oc::file_options options) override {
      file_pointer made = watched_files::create_temporary(directory, options);
      files.emplace(directory, made.get());
      return made;
    }

    std::map<path, oc::file*> files;
  };

  const std::array<test::scratch_directory, 3> directories;
  const auto kept = std::make_shared<kept_files>();
  kept->longest_transfer = 300'000;
  oc::context ctx({.memory = 2_MiB,
                   .threads = 2,
                   .temp_dir = directories[0] / "",
                   .more_temp_dirs = {directories[1] / "", directories[2] / ""},
                   .file_system = kept});
  const std::vector<test::item> items = test::random_items(900'000, 1000);

  auto next = oc::stable_sort(ctx, items, test::by_key).begin();
  REQUIRE(kept->files.size() == 3);
  for (const auto& [directory, part] : kept->files) {
    CHECK(part->size() >= 3_MiB);
    CHECK(part->size() <= 5_MiB);
  }
  CHECK(test::collect(std::ranges::subrange(next, decltype(next)())) == test::sorted_by_key(items));
}
