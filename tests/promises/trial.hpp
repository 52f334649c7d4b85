// Runs a job with a fault, and checks what it has left behind.
#pragma once

#include <atomic>
#include <functional>
#include <outcore/context/context.hpp>
#include <stop_token>

#include "support/helpers.hpp"
#include "support/watched_files.hpp"

namespace promises {

/// Runs `action` at call number `tripping_call` of `pass()`, which all the user code in a job
/// calls. The state is global, because a codec has no state of its own.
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

/// Runs one job again and again in one context, each time with some fault.
class trial {
 public:
  /// A job writes its result to the file that it is given.
  using job_function = std::function<void(oc::context&, const std::filesystem::path&)>;

  /// Runs the job once with no fault, to get the expected result.
  trial(job_function job, oc::context_options options)
      : job_(std::move(job)),
        ctx_(with_watched_files(std::move(options))),
        expected_(run()),
        file_operations_(files_->operations),
        user_calls_(tripwire::calls) {}

  /// The most file operations that are failed in a job on one thread.
  std::int64_t most_file_faults = INT64_MAX;

  /// The numbers of 64 bits that the output consists of, in ascending order.
  [[nodiscard]] const std::vector<std::uint64_t>& expected() const noexcept { return expected_; }

  /// Runs the job, and returns its result in the form of `expected()`.
  std::vector<std::uint64_t> run() {
    test::write_file(directory_ / "output", "old");
    files_->operations = tripwire::calls = 0;
    job_(ctx_, directory_ / "output");
    const std::string bytes = test::read_file(directory_ / "output");
    std::vector<std::uint64_t> words((bytes.size() + 7) / 8);
    std::ranges::copy(bytes, reinterpret_cast<char*>(words.data()));
    std::ranges::sort(words);
    return words;
  }

  /// Runs the job, and returns whether it threw `Error`. If it did not throw, its result must be
  /// right.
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
    files_->failing_operation = tripwire::tripping_call = -1;
    ctx_.set_stop_token({});
    return has_thrown;
  }

  void check_nothing_is_left() {
    REQUIRE(directory_.entries() == 1);
    REQUIRE(ctx_.budget().used() == 0);
    REQUIRE(files_->open_files == 0);
  }

  /// Fails the file operations in turn, or evenly spaced ones if they are too many. On several
  /// threads their number varies, so the job may end before the failing one.
  void fail_file_operations() {
    const std::int64_t step = 1 + (file_operations_ / (has_workers() ? 8 : most_file_faults));
    for (std::int64_t number = 0; number < file_operations_; number += step) {
      CAPTURE(number);
      files_->failing_operation = number;
      CHECK((fails<oc::io_error>() || has_workers()));
    }
  }

  void shorten_and_damage_transfers() {
    files_->longest_transfer = 1000;
    CHECK(!fails<oc::io_error>());
    files_->longest_transfer = SIZE_MAX;

    files_->damages_temporary_reads = true;
    CHECK(fails<oc::io_error>() == (files_->temporaries_created > 0));
    files_->damages_temporary_reads = false;
  }

  void throw_from_user_code() {
    trip_at_many_calls<std::range_error>(has_workers() ? 9 : 60, [] {
      tripwire::action = [] { throw std::range_error("from the user"); };
    });
  }

  void request_stops() {
    trip_at_many_calls<oc::cancelled>(has_workers() ? 6 : 30, [this] {
      const std::stop_source stop;
      ctx_.set_stop_token(stop.get_token());
      tripwire::action = [stop] { std::stop_source(stop).request_stop(); };
    });
  }

 private:
  [[nodiscard]] bool has_workers() const { return ctx_.threads() > 1; }

  oc::context_options with_watched_files(oc::context_options options) const {
    options.file_system = files_;
    return options;
  }

  /// Runs the job about `count` times, and trips the wire at a later call each time.
  template <class Error>
  void trip_at_many_calls(std::int64_t count, const std::function<void()>& set_action) {
    const std::int64_t step = user_calls_ / count;
    REQUIRE(step > 0);
    for (std::int64_t call = 0; call < user_calls_ - step; call += step) {
      CAPTURE(call);
      set_action();
      tripwire::tripping_call = call;
      CHECK(fails<Error>());
    }
  }

  std::shared_ptr<test::watched_files> files_ = std::make_shared<test::watched_files>();
  test::scratch_directory directory_;
  job_function job_;
  oc::context ctx_;
  std::vector<std::uint64_t> expected_;
  std::int64_t file_operations_;  // This count and the next are those of the run with no fault.
  std::int64_t user_calls_;
};

}  // namespace promises
