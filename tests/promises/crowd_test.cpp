// Tests the results, I/O and memory of hundreds or thousands of operators on one context.
#include <functional>
#include <map>
#include <sstream>

#include "support/child_process.hpp"
#include "support/crowds.hpp"

namespace crowds {
namespace {

std::uint64_t bytes_written(const oc::context& ctx) {
  return ctx.stats().pages_written * ctx.page_size();
}

/// The size that the line `name` of /proc/self/status gives, in bytes.
std::size_t process_status(const std::string& name) {
  const std::string status = test::read_file("/proc/self/status");
  return std::stoull(status.substr(status.find(name) + name.size())) * 1_KiB;
}

/// Makes the code of this program and of its libraries resident. It holds hundreds of other tests,
/// and how much of it a job would bring in depends on the kernel's read-ahead.
void touch_mapped_files() {
  std::istringstream maps(test::read_file("/proc/self/maps"));
  for (std::string line; std::getline(maps, line);) {
    std::istringstream fields(line);
    std::uintptr_t start = 0;
    std::uintptr_t end = 0;
    char dash = 0;
    std::string access;
    fields >> std::hex >> start >> dash >> end >> access;
    const bool is_readable_file = access.starts_with('r') && line.find('/') != std::string::npos;
    for (; is_readable_file && start < end; start += 4_KiB) {
      // NOLINTNEXTLINE(performance-no-int-to-ptr): the kernel gives addresses as numbers
      [[maybe_unused]] const char first = *reinterpret_cast<const volatile char*>(start);
    }
  }
}

/// Runs `job` in a child process. Returns whether its result is right and its peak RSS is within
/// bounds. RSS may grow by the budget, plus the part of the 8 MiB allowance that is not needed for
/// a program's code.
bool stays_in_budget(std::size_t memory, const std::function<bool(oc::context&)>& job) {
  constexpr std::size_t left_of_allowance = 3_MiB;
  return test::status_of_child([&] {
           touch_mapped_files();
           test::write_file("/proc/self/clear_refs", "5");  // This resets the peak.
           const std::size_t before = process_status("VmRSS:");
           oc::context ctx({.memory = memory, .threads = 2});
           const bool is_right = job(ctx);
           const std::size_t added = process_status("VmHWM:") - before;
           std::fprintf(stderr, "%zu KiB in a budget of %zu KiB\n", added / 1_KiB, memory / 1_KiB);
           return is_right && added <= memory + left_of_allowance;
         }) == 0;
}

/// One operator of a random kind, which is filled and read a little at a time. Its result must be
/// `numbers(count, seed)`, in any order.
class member {
 public:
  member(oc::context& ctx, number seed, number count) : ctx_(&ctx), seed_(seed), count_(count) {
    if (seed % kinds == 0) {
      sorter_.emplace(ctx);
    } else if (seed % kinds == 1) {
      writer_.emplace(ctx);
    } else if (seed % kinds == 2) {
      vector_.emplace(ctx);
    }
  }

  /// Pushes or reads up to `steps` records. Returns false once the result has been read to its end.
  bool advance(number steps) {
    for (; steps > 0 && pushed_ < count_ && seed_ % kinds <= 2; --steps) {
      const number value = numbers(count_, seed_)[static_cast<std::ptrdiff_t>(pushed_++)];
      sorter_ ? sorter_->push(value) : writer_ ? writer_->push(value) : vector_->push_back(value);
    }
    if (steps > 0 && !reader_) {
      reader_ = start().begin();
    }
    for (; steps > 0 && *reader_ != end; --steps, ++*reader_, ++read_) {
      sum_ += **reader_;
    }
    if (steps > 0) {
      std::ranges::for_each(numbers(count_, seed_), [&](number value) { sum_ -= value; });
      REQUIRE((read_ == count_ && sum_ == 0));
    }
    return steps == 0;
  }

 private:
  static constexpr number kinds = 10;
  static inline const oc::batch_iterator<number> end;

  oc::stream<number> start() {
    oc::context& ctx = *ctx_;
    const oc::stream<number> input = oc::as_stream(ctx, numbers(count_, seed_));
    const auto as_text = std::views::transform(record_of<std::string>);
    const auto as_number =
        std::views::transform([](const std::string& text) { return value_of(text); });
    const std::identity same;
    switch (seed_ % kinds) {
      case 0:
        return sorter_->finish();
      case 1:
        return oc::as_stream(ctx, writer_->finish());
      case 2:
        return oc::as_stream(ctx, std::move(*vector_));
      case 3:
        return oc::as_stream(ctx, oc::sort(ctx, input | as_text) | as_number);
      case 4:
        return oc::sort(ctx, semi_join(ctx, count_, seed_));
      case 5:
        return oc::grace_hash_join(ctx, oc::sort(ctx, input), input, oc::on(same, same), oc::semi);
      case 6:
        return oc::sort_merge_join(ctx, input, input, oc::on(same, same), oc::semi);
      case 7:
        return oc::as_stream(ctx,
                             oc::group_by(ctx, input, same, oc::agg::count()) | std::views::keys);
      case 8:
        return oc::distinct(ctx, input);
      default:
        return oc::top_k(ctx, input, count_);
    }
  }

  oc::context* ctx_;
  number seed_;
  number count_;
  number pushed_ = 0;
  number read_ = 0;
  number sum_ = 0;
  std::optional<oc::sorter<number>> sorter_;
  std::optional<oc::run_writer<number>> writer_;
  std::optional<oc::vector<number>> vector_;
  std::optional<oc::batch_iterator<number>> reader_;
};

/// Keeps up to 300 operators live, and creates, advances and drops them at random.
bool runs_at_random(oc::context& ctx, std::uint64_t seed) {
  test::random_engine random(seed);
  std::vector<std::unique_ptr<member>> live(300);
  std::size_t finished = 0;
  for (number step = 0; step < 12'000; ++step) {
    std::unique_ptr<member>& chosen = live[random() % live.size()];
    if (!chosen) {
      const number count = random() % (random() % 8 == 0 ? 100'000 : 12'000);
      chosen = std::make_unique<member>(ctx, random() >> 40U, count);
    } else if (random() % 40 == 0) {
      chosen.reset();
    } else if (!chosen->advance(1 + (random() % 3000))) {
      chosen.reset();
      ++finished;
    }
  }
  live.clear();
  return finished > 300 && ctx.budget().used() == 0 &&
         ctx.stats().peak_memory <= ctx.budget().limit();
}

}  // namespace

TEST_CASE("crowd: 200 sorters whose data fits in memory create no file") {
  oc::context ctx({.memory = 16_MiB, .threads = 2});
  CHECK(deals_to_buckets<oc::sorter<number>, number>(ctx, 200, 8_MiB / sizeof(number)));
  CHECK(bytes_written(ctx) == 0);
}

TEST_CASE_TEMPLATE("crowd: buckets with 32 KiB each take I/O and space in proportion to their data",
                   T, number, std::string) {
  constexpr std::size_t buckets = 1000;
  constexpr std::size_t bytes = 100_MiB;
  constexpr number count = bytes / (std::same_as<T, number> ? 8 : 20);
  constexpr std::size_t most_sorted = 3 * bytes;
  for (const bool sorts : {true, false}) {
    CAPTURE(sorts);
    oc::context ctx({.memory = buckets * 32_KiB, .threads = 2});
    CHECK((sorts ? deals_to_buckets<oc::sorter<T>, T>
                 : deals_to_buckets<oc::run_writer<T>, T>)(ctx, buckets, count));
    CHECK(bytes_written(ctx) < (sorts ? most_sorted : bytes * 5 / 4));
    CHECK(ctx.stats().peak_temp_bytes < bytes * 3 / 2);
  }
}

TEST_CASE("crowd: 32 KiB each is enough on many threads, and with a few long records") {
  constexpr std::size_t buckets = 300;
  constexpr number count = 2'000'000;
  const auto padding = [](number index) { return std::string(index % 5003 == 0 ? 3500 : 15, ' '); };
  oc::context ctx({.memory = buckets * 32_KiB, .threads = 64});
  std::deque<oc::sorter<std::string>> all;
  while (all.size() < buckets) {
    all.emplace_back(ctx);
  }
  number sum = 0;
  for (number index = 0; const number each : numbers(count)) {
    all[each % buckets].push(std::to_string(each) + padding(index++));
    sum += each;
  }
  std::vector<oc::batch_iterator<std::string>> readers;
  readers.reserve(buckets);
  for (oc::sorter<std::string>& each : all) {
    readers.push_back(each.finish().begin());
  }
  CHECK(sum_in_turn(std::move(readers), true) == sum);
  CHECK(bytes_written(ctx) < 8 * count * 36);
}

TEST_CASE("crowd: a merge that is spilled again and again stays stable, and stops writing") {
  const std::vector<test::item> items = test::random_items(600'000, 1000);
  const std::vector<test::item> expected = test::sorted_by_key(items);
  oc::context ctx({.memory = 2_MiB, .threads = 2});
  std::vector<test::item> sorted;
  for (const test::item& each : oc::stable_sort(ctx, items, test::by_key)) {
    if (sorted.size() % 500 == 0) {
      ctx.budget().make_room(ctx.budget().limit());
    }
    sorted.push_back(each);
  }
  CHECK((sorted == expected));
  CHECK(bytes_written(ctx) < 4 * items.size() * sizeof(test::item));
}

TEST_CASE("crowd: buckets with too little memory are refused early, with a budget that is enough") {
  constexpr std::size_t buckets = 2000;
  for (const auto job : {deals_to_buckets<oc::sorter<number>, number>,
                         deals_to_buckets<oc::run_writer<number>, number>}) {
    std::size_t needed = 0;
    oc::context small({.memory = 2_MiB, .threads = 2});
    try {
      job(small, buckets, 1'000'000);
    } catch (const oc::budget_error& error) {
      needed = error.needed();
    }
    REQUIRE(needed > 0);
    CHECK(needed <= buckets * 40_KiB);
    CHECK(bytes_written(small) < 32_MiB);
    oc::context enough({.memory = needed, .threads = 2});
    CHECK(job(enough, buckets, 1'000'000));
  }
}

TEST_CASE("crowd: 600 sorts or 100 joins that are read in turn do not keep evicting one another") {
  oc::context ctx({.memory = 16_MiB, .threads = 2});
  CHECK(sorts_in_turn(ctx, 600, 10'000));
  CHECK(bytes_written(ctx) < 4 * sizeof(number) * 600 * 10'000);

  oc::context other({.memory = 8_MiB, .threads = 2});
  CHECK(joins_in_turn(other, 100, 30'000));
  CHECK(bytes_written(other) < 4 * sizeof(number) * 100 * 60'000);
}

TEST_CASE("crowd: a hash join gives its table back while it pulls its probe input") {
  oc::context ctx({.memory = 4_MiB, .threads = 2});
  std::size_t largest = 0;
  const auto greedy = [&, seen = number{0}](number value) mutable {
    if (++seen % 50'000 == 0) {
      largest = std::max(largest, oc::memory_block(ctx.budget(), 3_MiB, "the input").size());
    }
    return value;
  };
  const auto rows =
      oc::grace_hash_join(ctx, numbers(100'000), numbers(400'000) | std::views::transform(greedy),
                          oc::on(std::identity{}, std::identity{}), oc::full_outer);
  std::size_t pairs = 0;
  std::size_t singles = 0;
  for (const auto& row : rows) {
    ++(row.left && row.left == row.right ? pairs : singles);
  }
  CHECK((pairs == 100'000 && singles == 300'000 && largest == 3_MiB));
}

TEST_CASE("crowd: a group-by gives its table back") {
  // States this large make the table take a third of the budget.
  using histogram = std::array<number, 128>;
  struct counting {
    static histogram start() { return {}; }
    static void add(histogram& state, number /*record*/) { ++state[0]; }
    static void combine(histogram& state, const histogram& later) { state[0] += later[0]; }
    static number finish(const histogram& state) { return state[0]; }
  };
  oc::context ctx({.memory = 4_MiB, .threads = 2});
  const auto greedy = [&](number index) {
    const oc::memory_block most(ctx.budget(), index % 30'000 == 29'999 ? 3500_KiB : 0, "the input");
    return index % 1000;
  };
  const auto keys = std::views::iota(number{0}, number{100'000}) | std::views::transform(greedy);
  const auto groups = test::collect(oc::group_by(ctx, keys, std::identity{}, counting{}));
  CHECK(groups.size() == 1000);
  CHECK(std::ranges::count(groups | std::views::values, 100) == 1000);
}

TEST_CASE(
    "crowd: hundreds of operators of all kinds are created, filled, read and dropped at random") {
  for (const std::uint64_t seed : {1U, 2U, 3U}) {
    CAPTURE(seed);
    oc::context ctx({.memory = seed * 16_MiB, .threads = seed == 3 ? 64 : seed});
    CHECK(runs_at_random(ctx, seed));
  }
}

TEST_CASE("crowd: peak RSS stays within the budget and its allowance" *
          doctest::skip(!test::can_measure_memory())) {
  CHECK(stays_in_budget(64_MiB, [](oc::context& ctx) {
    return deals_to_buckets<oc::sorter<number>, number>(ctx, 4096, 40'000);
  }));
  CHECK(stays_in_budget(64_MiB, [](oc::context& ctx) {
    return deals_to_buckets<oc::sorter<std::string>, std::string>(ctx, 2048, 6'000'000);
  }));
  CHECK(stays_in_budget(64_MiB, [](oc::context& ctx) {
    return deals_to_buckets<oc::run_writer<number>, number>(ctx, 4096, 12'000'000);
  }));
  CHECK(stays_in_budget(48_MiB, [](oc::context& ctx) { return wiggles_queues(ctx, 1000, 8000); }));
  CHECK(stays_in_budget(24_MiB, [](oc::context& ctx) { return fills_queues(ctx, 2048, 6000); }));
  CHECK(stays_in_budget(8_MiB, [](oc::context& ctx) { return joins_in_turn(ctx, 100, 30'000); }));
  CHECK(stays_in_budget(16_MiB, [](oc::context& ctx) { return sorts_in_turn(ctx, 600, 10'000); }));
  CHECK(stays_in_budget(16_MiB, [](oc::context& ctx) { return runs_at_random(ctx, 4); }));
  CHECK(stays_in_budget(64_KiB, [](oc::context& ctx) {
    return deals_to_buckets<oc::sorter<std::string>, std::string>(ctx, 1, 4'000'000);
  }));
}

}  // namespace crowds
