// Every operator, with a fault at each of its file operations and all through its user's code.
#include <atomic>
#include <functional>
#include <outcore/outcore.hpp>

#include "support/helpers.hpp"
#include "support/watched_files.hpp"

namespace {

/// The code of a user calls `pass`. It is global, since a codec has no state.
struct tripwire {
  static inline std::atomic<std::int64_t> calls{0};
  static inline std::int64_t tripping_call = -1;
  static inline std::function<void()> action;

  static void pass() {
    if (calls.fetch_add(1, std::memory_order_relaxed) == tripping_call) {
      action();
    }
  }
};

struct memo {
  std::uint64_t key = 0;
  std::string text;
};

}  // namespace

template <>
struct oc::codec<memo> {
  static void encode(oc::encoder& out, const memo& value) {
    tripwire::pass();
    out.write(value.key);
    out.write(value.text);
  }

  static void decode(oc::decoder& in, memo& value) {
    tripwire::pass();
    in.read(value.key);
    in.read(value.text);
  }
};

namespace {

struct key_of_memo {
  std::uint64_t operator()(const memo& value) const {
    tripwire::pass();
    return value.key;
  }
};

struct memo_order {
  bool operator()(const memo& left, const memo& right) const {
    return key_of_memo{}(left) < right.key;
  }
};

struct total_length {
  static std::uint64_t start() { return 0; }
  static void add(std::uint64_t& total, const memo& value) { combine(total, value.text.size()); }
  static std::uint64_t finish(std::uint64_t total) { return total; }

  static void combine(std::uint64_t& total, std::uint64_t later) {
    tripwire::pass();
    total += later;
  }
};

struct memo_at {
  std::uint64_t count;

  memo operator()(std::uint64_t index) const {
    tripwire::pass();
    return {index * 7919 % (count - (count / 4)), std::string(20 + (index % 90), 'x')};
  }
};

std::uint64_t digest_of(const memo& value) {
  return oc::detail::scramble((value.key << 8U) + value.text.size());
}

/// The results go to a file as numbers, so that the writer is part of each job.
class job {
 public:
  job(oc::context& ctx, std::uint64_t count, std::filesystem::path output)
      : ctx_(&ctx), count_(count), output_(std::move(output)) {}

  void sort() const { write(oc::stable_sort(*ctx_, memos(), oc::by(key_of_memo{}))); }
  void sort_by_comparator() const { write(oc::stable_sort(*ctx_, memos(), memo_order{})); }
  void top_k() const { write(oc::top_k(*ctx_, memos(), count_ / 2, memo_order{})); }
  void distinct() const { write(oc::distinct(*ctx_, memos(), memo_order{})); }
  void set_union() const { write(oc::set_union(*ctx_, memos(), memos(2), memo_order{})); }

  void merge() const {
    std::vector<oc::stream<memo>> parts;
    for (const std::uint64_t part : {2U, 3U, 4U}) {
      parts.push_back(oc::stable_sort(*ctx_, memos(part), memo_order{}));
    }
    write(oc::merge(*ctx_, parts, memo_order{}));
  }

  void hash_join() const { write_pairs(oc::grace_hash_join(*ctx_, memos(), memos(2), on_key())); }
  void merge_join() const { write_pairs(oc::sort_merge_join(*ctx_, memos(), memos(2), on_key())); }

  void loop_join() const {
    const std::uint64_t part = count_ > 5000 ? 100 : 3;
    write_pairs(oc::block_nested_loop_join(*ctx_, memos(2), memos(part), on_key()));
  }

  void group_by() const {
    const auto key = [](const memo& value) {
      return std::to_string(key_of_memo{}(value)) + value.text;
    };
    write(oc::group_by(*ctx_, memos(), key, total_length{}),
          [](const auto& group) { return digest_of({std::get<1>(group), std::get<0>(group)}); });
  }

  void tree() const {
    oc::btree<std::uint64_t, memo> entries(*ctx_);
    for (const memo& value : memos(count_ > 5000 ? 2 : 3)) {
      entries.insert(value.key / 100, value);
    }
    write(entries, [](const auto& entry) { return digest_of(entry.second); });
  }

 private:
  using memo_range =
      std::ranges::transform_view<std::ranges::iota_view<std::uint64_t, std::uint64_t>, memo_at>;

  [[nodiscard]] memo_range memos(std::uint64_t part = 1) const {
    return memo_range(std::views::iota(std::uint64_t{0}, count_ / part), memo_at{count_ / part});
  }

  static auto on_key() -> decltype(oc::on(key_of_memo{}, key_of_memo{})) {
    return oc::on(key_of_memo{}, key_of_memo{});
  }

  template <class Range, class Digest = decltype(&digest_of)>
  void write(const Range& results, Digest digest = digest_of) const {
    oc::write_raw(*ctx_, results | std::views::transform(digest), output_);
  }

  void write_pairs(const oc::stream<oc::joined<memo, memo>>& pairs) const {
    write(pairs,
          [](const auto& pair) { return digest_of(pair.left) + (3 * digest_of(pair.right)); });
  }

  oc::context* ctx_;
  std::uint64_t count_;
  std::filesystem::path output_;
};

using operation = void (job::*)() const;

const std::vector<std::pair<std::string, operation>> operations{
    {"sort", &job::sort},
    {"sort by a comparator", &job::sort_by_comparator},
    {"top-k", &job::top_k},
    {"distinct", &job::distinct},
    {"union", &job::set_union},
    {"merge", &job::merge},
    {"hash join", &job::hash_join},
    {"merge join", &job::merge_join},
    {"loop join", &job::loop_join},
    {"group-by", &job::group_by},
    {"tree", &job::tree}};

/// Runs one operation again and again in one context, each time with some fault.
class trial {
 public:
  /// A large one uses the workers, and a small one has many passes.
  trial(operation chosen, bool is_large)
      : operation_(chosen),
        count_(is_large ? 40'000 : 1500),
        ctx_({.memory = is_large ? 2_MiB : 64_KiB,
              .threads = is_large ? 3U : 1U,
              .file_system = files}),
        expected_(run()),
        file_operations(files->operations),
        user_calls(tripwire::calls) {}

  /// Returns whether it threw. If not, the result must be right.
  template <class Error>
  bool fails() {
    bool has_thrown = false;
    try {
      REQUIRE(run() == expected_);
    } catch (const Error&) {
      REQUIRE(test::read_file(directory_ / "output") == "old");
      has_thrown = true;
    }
    REQUIRE(directory_.entries() == 1);
    REQUIRE(ctx_.budget().used() == 0);
    REQUIRE(files->open_files == 0);
    files->failing_operation = tripwire::tripping_call = -1;
    ctx_.set_stop_token({});
    return has_thrown;
  }

  void stop_at(std::int64_t call) {
    const std::stop_source stop;
    ctx_.set_stop_token(stop.get_token());
    tripwire::tripping_call = call;
    tripwire::action = [stop] { std::stop_source(stop).request_stop(); };
  }

  std::shared_ptr<test::watched_files> files = std::make_shared<test::watched_files>();

 private:
  std::vector<std::uint64_t> run() {
    test::write_file(directory_ / "output", "old");
    files->operations = tripwire::calls = 0;
    (job(ctx_, count_, directory_ / "output").*operation_)();
    oc::context other({.memory = 1_MiB});
    auto digests = test::collect(oc::read_raw<std::uint64_t>(other, directory_ / "output"));
    std::ranges::sort(digests);
    return digests;
  }

  test::scratch_directory directory_;
  operation operation_;
  std::uint64_t count_;
  oc::context ctx_;
  std::vector<std::uint64_t> expected_;

 public:
  std::int64_t file_operations;  // Of the run with no fault.
  std::int64_t user_calls;
};

template <class Action>
void for_each_trial(const Action& action) {
  for (const auto& each : operations) {
    for (const bool is_large : {false, true}) {
      CAPTURE(each.first);
      CAPTURE(is_large);
      trial made(each.second, is_large);
      action(made, is_large);
      REQUIRE(!made.fails<oc::error>());
    }
  }
}

}  // namespace

TEST_CASE("faults: any file operation of any operator may fail") {
  for_each_trial([](trial& made, bool is_large) {
    const std::int64_t step = is_large ? 1 + (made.file_operations / 8) : 1;
    for (std::int64_t number = 0; number < made.file_operations; number += step) {
      CAPTURE(number);
      made.files->failing_operation = number;
      CHECK((made.fails<oc::io_error>() || is_large));
    }
  });
}

TEST_CASE("faults: short transfers do no harm, and a damaged spill is an error") {
  for_each_trial([](trial& made, bool /*is_large*/) {
    made.files->longest_transfer = 1000;
    CHECK(!made.fails<oc::io_error>());
    made.files->longest_transfer = SIZE_MAX;

    made.files->damages_temporary_reads = true;
    CHECK(made.fails<oc::io_error>() == (made.files->temporaries_created > 0));
    made.files->damages_temporary_reads = false;
  });
}

TEST_CASE("faults: a user's input, codec, key, order or aggregate may throw on any thread") {
  for_each_trial([](trial& made, bool is_large) {
    const std::int64_t step = made.user_calls / (is_large ? 9 : 60);
    for (std::int64_t call = 0; call < made.user_calls - step; call += step) {
      CAPTURE(call);
      tripwire::tripping_call = call;
      tripwire::action = [] { throw std::range_error("from the user"); };
      CHECK(made.fails<std::range_error>());
    }
  });
}

TEST_CASE("faults: any operator can be stopped at any time") {
  for_each_trial([](trial& made, bool is_large) {
    const std::int64_t step = made.user_calls / (is_large ? 6 : 30);
    for (std::int64_t call = 0; call < made.user_calls - step; call += step) {
      CAPTURE(call);
      made.stop_at(call);
      CHECK(made.fails<oc::cancelled>());
    }
  });
}
