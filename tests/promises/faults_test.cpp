// Tests every operator with a fault injected at each of its file operations, and at many points in
// the user code that it calls.
#include <numeric>
#include <set>

#include "promises/jobs.hpp"
#include "promises/run_lengths.hpp"

namespace promises {
namespace {

/// A large trial uses worker threads, and a small trial has many passes.
trial trial_of(operation chosen, bool is_large, const oc::compression& compression = {}) {
  return {[=](oc::context& ctx, const std::filesystem::path& output) {
            (job(ctx, is_large ? 40'000 : 1500, output).*chosen)();
          },
          {.memory = is_large ? 2_MiB : 64_KiB,
           .threads = is_large ? 3U : 1U,
           .compression = compression}};
}

/// Gives each operator the faults, and then checks that its context still works.
void try_each_operator(void (trial::*faults)()) {
  const auto run = [faults](trial made) {
    (made.*faults)();
    REQUIRE(!made.fails<oc::error>());
  };
  for (const auto& each : operations) {
    for (const bool is_large : {false, true}) {
      CAPTURE(each.first);
      CAPTURE(is_large);
      run(trial_of(each.second, is_large));
    }
  }
  for (const operation spilling : {&job::sort, &job::hash_join}) {
    INFO("with compression");
    run(trial_of(spilling, true, run_lengths));
  }
}

/// Runs the job with a sort order that has the fault `kind`. Returns the result, or no value if the
/// library noticed the fault.
std::optional<std::vector<std::uint64_t>> run_in(trial& made, disorder kind) {
  std::optional<std::vector<std::uint64_t>> result;
  rank::fault = kind;
  try {
    result = made.run();
  } catch (const oc::format_error& error) {
    CHECK(test::contains(error.what(), "out of order"));
  }
  rank::fault = disorder::none;
  made.check_nothing_is_left();
  return result;
}

}  // namespace

TEST_CASE("faults: any file operation of any operator may fail") {
  try_each_operator(&trial::fail_file_operations);
}

TEST_CASE("faults: short transfers do no harm, and a damaged spill is an error") {
  try_each_operator(&trial::shorten_and_damage_transfers);
}

TEST_CASE("faults: a user's input, codec, key, order or aggregate may throw on any thread") {
  try_each_operator(&trial::throw_from_user_code);
}

TEST_CASE("faults: any operator can be stopped at any time") {
  try_each_operator(&trial::request_stops);
}

TEST_CASE("faults: an order that contradicts itself loses no record, and every job ends") {
  const std::set<std::string> keeps_all{"sort by a comparator", "merge", "groups",
                                        "priority queue"};
  for (const auto& each : operations) {
    for (const bool is_large : {false, true}) {
      if (is_large && each.first == "merge join") {
        continue;  // The join's window may then hold every record, which takes quadratic time.
      }
      trial made = trial_of(each.second, is_large);
      for (const disorder kind : {disorder::or_equal, disorder::always, disorder::random}) {
        CAPTURE(each.first);
        CAPTURE(is_large);
        CAPTURE(kind);
        const std::optional<std::vector<std::uint64_t>> result = run_in(made, kind);

        if (result && keeps_all.contains(each.first)) {
          CHECK((*result == made.expected()));
        } else if (result && each.first == "top-k") {
          CHECK(result->size() == made.expected().size());
        } else if (result && each.first == "group-by on a class") {
          CHECK(std::reduce(result->begin(), result->end()) ==
                std::reduce(made.expected().begin(), made.expected().end()));
        }
      }
      REQUIRE(!made.fails<oc::error>());
    }
  }
}

}  // namespace promises
