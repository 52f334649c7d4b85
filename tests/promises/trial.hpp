// Runs a job with a fault, and checks what it has left behind.
#pragma once

#include <stop_token>

#include "promises/jobs.hpp"
#include "support/watched_files.hpp"

namespace promises {

/// Packs each run of equal bytes as its length and its value.
class run_length_compressor final : public oc::compressor {
 public:
  std::size_t compress(std::span<const std::byte> page, std::span<std::byte> packed) override {
    tripwire::pass();
    std::size_t size = 0;
    for (std::size_t count = 0; !page.empty(); page = page.subspan(count)) {
      for (count = 1; count < std::min<std::size_t>(255, page.size()) && page[count] == page[0];) {
        ++count;
      }
      if (size + 2 > packed.size()) {
        return 0;
      }
      packed[size++] = static_cast<std::byte>(count);
      packed[size++] = page[0];
    }
    return size;
  }

  bool decompress(std::span<const std::byte> packed, std::span<std::byte> page) override {
    tripwire::pass();
    for (; packed.size() >= 2 && std::to_integer<std::size_t>(packed[0]) <= page.size();
         packed = packed.subspan(2)) {
      std::ranges::fill(page.first(std::to_integer<std::size_t>(packed[0])), packed[1]);
      page = page.subspan(std::to_integer<std::size_t>(packed[0]));
    }
    return packed.empty() && page.empty();
  }
};

inline const oc::compression run_lengths{[] { return std::make_unique<run_length_compressor>(); }};

/// Runs one operation again and again in one context, each time with some fault.
class trial {
 public:
  /// Runs the operation once with no fault, to get the expected result. A large trial uses worker
  /// threads, and a small trial has many passes.
  trial(operation chosen, bool is_large, const oc::compression& compression = {})
      : operation_(chosen),
        count_(is_large ? 40'000 : 1500),
        ctx_({.memory = is_large ? 2_MiB : 64_KiB,
              .threads = is_large ? 3U : 1U,
              .compression = compression,
              .file_system = files}),
        expected_(run()),
        file_operations(files->operations),
        user_calls(tripwire::calls) {}

  /// Runs the operation, and returns whether it threw `Error`. If it did not throw, its result must
  /// be right.
  template <class Error>
  bool fails() {
    bool has_thrown = false;
    try {
      REQUIRE(run() == expected_);
    } catch (const Error&) {
      REQUIRE(test::read_file(directory_ / "output") == "old");
      has_thrown = true;
    }
    check_nothing_is_left();
    files->failing_operation = tripwire::tripping_call = -1;
    ctx_.set_stop_token({});
    return has_thrown;
  }

  /// Runs the operation with a sort order that has the fault `kind`. Returns the result, or no
  /// value if the library noticed the fault.
  std::optional<std::vector<std::uint64_t>> run_in(disorder kind) {
    std::optional<std::vector<std::uint64_t>> result;
    rank::fault = kind;
    try {
      result = run();
    } catch (const oc::format_error& error) {
      CHECK(test::contains(error.what(), "out of order"));
    }
    rank::fault = disorder::none;
    check_nothing_is_left();
    return result;
  }

  [[nodiscard]] const std::vector<std::uint64_t>& expected() const noexcept { return expected_; }

  void stop_at(std::int64_t call) {
    const std::stop_source stop;
    ctx_.set_stop_token(stop.get_token());
    tripwire::tripping_call = call;
    tripwire::action = [stop] { std::stop_source(stop).request_stop(); };
  }

  std::shared_ptr<test::watched_files> files = std::make_shared<test::watched_files>();

 private:
  void check_nothing_is_left() {
    REQUIRE(directory_.entries() == 1);
    REQUIRE(ctx_.budget().used() == 0);
    REQUIRE(files->open_files == 0);
  }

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
  std::int64_t file_operations;  // This count and `user_calls` are those of the run with no fault.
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
  for (const operation spilling : {&job::sort, &job::hash_join}) {
    INFO("with compression");
    trial made(spilling, true, run_lengths);
    action(made, true);
    REQUIRE(!made.fails<oc::error>());
  }
}

}  // namespace promises
