// The containers of a context share a temporary store, but not their failures.
#include <outcore/outcore.hpp>

#include "support/helpers.hpp"

namespace {

/// Asks for a stop at its `stop_at`th look.
struct stop_at_look {
  int* looks;
  int stop_at;

  [[nodiscard]] bool stop_requested() const noexcept { return ++*looks >= stop_at; }
};

/// Fails when it is asked to spill.
class failing_holder final : public oc::memory_holder {
 public:
  failing_holder(oc::memory_budget& budget, std::size_t bytes)
      : memory_holder(budget), held_(budget, bytes, "a test") {
    enlist();
  }

 private:
  [[nodiscard]] std::size_t spillable_memory() const noexcept override { return held_.size(); }
  void spill() override { throw oc::cancelled(); }
  void abandon() noexcept override { held_ = {}; }

  oc::memory_reservation held_;
};

constexpr auto many_numbers = std::views::iota(0, 40'000);

}  // namespace

TEST_CASE("temporary store: a cancelled change leaves every container whole") {
  oc::context ctx({.memory = 64_KiB, .threads = 1});
  oc::vector<int> bystander(ctx);
  bystander.append_range(many_numbers);
  oc::vector<int> numbers(ctx);
  oc::btree<int, std::string> tree(ctx);
  oc::heap_file<std::string> heap(ctx);
  const std::string large(9000, 'x');

  int added = 0;
  for (int stop_at = 1; stop_at < 60; ++stop_at) {
    int looks = 0;
    ctx.set_stop_token(stop_at_look{&looks, stop_at});
    const auto add_for_ever = [&] {
      for (;; ++added) {
        numbers.resize(numbers.size() + 700, 1);
        heap.insert(large);
        tree.insert(added * 7919 % 1000, added % 4 == 0 ? large : "small");
      }
    };
    CHECK_THROWS_AS(add_for_ever(), oc::cancelled);
    ctx.set_stop_token({});
  }

  CHECK(std::ranges::equal(std::as_const(bystander), many_numbers));
  CHECK(std::ranges::count(std::as_const(numbers), 1) == numbers.size());
  CHECK(std::ranges::count(heap, large) == heap.size());
  CHECK(std::ranges::distance(tree) == added);
  CHECK(added > 20);
}

TEST_CASE("temporary store: a change that finds no memory breaks only its own container") {
  oc::context ctx({.memory = 64_KiB, .threads = 1});
  oc::vector<int> bystander(ctx);
  bystander.append_range(many_numbers);
  oc::vector<int> unlucky(ctx);
  {
    const oc::memory_reservation all(ctx.budget(), ctx.budget().obtainable(), "a test");
    CHECK_THROWS_AS(unlucky.push_back(1), oc::budget_error);
  }
  CHECK_THROWS_AS(unlucky.push_back(1), oc::budget_error);
  CHECK(std::ranges::equal(std::as_const(bystander), many_numbers));
}

TEST_CASE("temporary store: an operator that fails as it makes room breaks no container") {
  oc::context ctx({.memory = 128_KiB, .threads = 1});
  failing_holder other(ctx.budget(), 100_KiB);
  oc::vector<int> numbers(ctx);
  numbers.append_range(many_numbers);
  CHECK(std::ranges::equal(std::as_const(numbers), many_numbers));
}
