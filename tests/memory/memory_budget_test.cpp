#include <bit>
#include <cstring>
#include <functional>
#include <memory>
#include <outcore/memory/memory_holder.hpp>

#include "support/helpers.hpp"

namespace {

class hoarder final : public oc::memory_holder {
 public:
  hoarder(oc::memory_budget& budget, std::size_t bytes) : memory_holder(budget) {
    run_step([&] { block_ = oc::memory_block(budget, bytes, "a hoard"); });
  }

  using memory_holder::run_step;
  int spills = 0;
  bool fails = false;
  std::function<void()> on_spill;

 private:
  [[nodiscard]] std::size_t spillable_memory() const noexcept override { return block_.size(); }

  void spill() override {
    if (fails) {
      throw oc::io_error("the disk is full");
    }
    if (on_spill) {
      on_spill();
    }
    ++spills;
    block_ = {};
  }

  void abandon() noexcept override { block_ = {}; }

  oc::memory_block block_;
};

}  // namespace

TEST_CASE("budget: counts blocks and reservations until they go") {
  oc::memory_budget budget(1_MiB);
  {
    const oc::memory_block block(budget, 100_KiB, "a block");
    oc::memory_reservation reservation(budget, 10, "a count");
    reservation.resize(30);
    CHECK(budget.used() == 100_KiB + 30);
    reservation.resize(5);
    CHECK(budget.available() == 924_KiB - 5);
  }
  CHECK(budget.used() == 0);
  CHECK(budget.peak() == 100_KiB + 30);
}

TEST_CASE("budget: a refusal gives the purpose and the number needed") {
  oc::memory_budget budget(1000);
  const oc::memory_reservation held(budget, 600, "first");
  CHECK_THROWS_WITH_AS(oc::memory_block(budget, 500, "a table"),
                       "a memory budget of 1100 bytes is needed for a table, but the budget is "
                       "1000 bytes",
                       oc::budget_error);
  CHECK(budget.used() == 600);
}

TEST_CASE("budget: a block keeps its contents when it changes size") {
  oc::memory_budget budget(8_MiB);
  oc::memory_block block(budget, 100, "a block");
  std::memset(block.data(), 7, 100);
  for (const std::size_t size : {5_KiB, 64_KiB, 8_MiB, 40_KiB, std::size_t{100}}) {
    block.resize(size);
    CHECK(budget.used() == size);
    CHECK(std::ranges::count(block.bytes().first(100), std::byte{7}) == 100);
  }
}

TEST_CASE("budget: a large block starts on a huge page, and is whole") {
  oc::memory_budget budget(16_MiB);
  for (const std::size_t size : {2_MiB, 2_MiB + 1, 4_MiB + 8_KiB}) {
    const oc::memory_block block(budget, size, "a test");
    CHECK(std::bit_cast<std::uintptr_t>(block.data()) % 2_MiB == 0);
    CHECK(block.size() == size);
    std::memset(block.data(), 1, size);
  }
}

TEST_CASE("budget: a block can shrink to a part that stays in place") {
  oc::memory_budget budget(1_MiB);
  oc::memory_block block(budget, 1_MiB, "a block");
  const std::span<std::byte> part = block.bytes().subspan(300'001, 5000);
  std::ranges::fill(part, std::byte{9});
  const std::size_t cost = block.cost_of_keeping(part);
  block.keep_only(part);
  CHECK(budget.used() == cost);
  CHECK((cost >= 5000 && cost <= 64_KiB));
  CHECK(std::ranges::count(part, std::byte{9}) == 5000);
}

TEST_CASE("budget: the largest holder spills first, and no more than must") {
  oc::memory_budget budget(1000);
  hoarder small(budget, 200);
  hoarder large(budget, 700);
  CHECK(budget.fair_share() == 500);

  CHECK_FALSE(budget.make_room(300, 700));
  const oc::memory_reservation essential(budget, 500, "a buffer");
  CHECK(large.spills == 1);
  CHECK(small.spills == 0);
  small.run_step([&] { CHECK_FALSE(budget.make_room(400)); });
}

TEST_CASE("budget: a failed spill reaches the caller, and the holder stays failed") {
  oc::memory_budget budget(1000);
  hoarder holder(budget, 900);
  holder.fails = true;
  CHECK_THROWS_AS(budget.make_room(500), oc::io_error);
  CHECK_THROWS_AS(holder.run_step([] {}), oc::io_error);
}

TEST_CASE(
    "budget: the limit holds if a reservation's own holder shrinks or resets it as it grows") {
  for (const bool resets : {false, true}) {
    oc::memory_budget budget(1000);
    hoarder holder(budget, 200);
    oc::memory_reservation own(budget, 700, "a test");
    holder.on_spill = [&] { resets ? void(own = {}) : own.resize(0); };
    const oc::memory_reservation essential(budget, 100, "a test");

    CHECK_THROWS_AS(own.resize(950), oc::budget_error);
    CHECK(budget.peak() <= 1000);
    own.resize(900);
    CHECK(budget.available() == 0);
  }
}

TEST_CASE("budget: a spill may destroy other holders") {
  oc::memory_budget budget(1000);
  hoarder large(budget, 500);
  auto middle = std::make_unique<hoarder>(budget, 300);
  hoarder small(budget, 200);
  large.on_spill = [&] { middle.reset(); };
  CHECK(budget.make_room(1000));
  CHECK(small.spills == 1);
}
