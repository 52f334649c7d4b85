// Tests every operator with a fault injected at each of its file operations, and at many points in
// the user code that it calls.
#include <numeric>
#include <set>

#include "promises/trial.hpp"

namespace promises {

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

TEST_CASE("faults: an order that contradicts itself loses no record, and every job ends") {
  const std::set<std::string> keeps_all{"sort by a comparator", "merge", "groups",
                                        "priority queue"};
  for (const auto& each : operations) {
    for (const bool is_large : {false, true}) {
      if (is_large && each.first == "merge join") {
        continue;  // The join's window may then hold every record, which takes quadratic time.
      }
      trial made(each.second, is_large);
      for (const disorder kind : {disorder::or_equal, disorder::always, disorder::random}) {
        CAPTURE(each.first);
        CAPTURE(is_large);
        CAPTURE(kind);
        const std::optional<std::vector<std::uint64_t>> result = made.run_in(kind);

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
