// The protocol by which the library's operators share a budget.
#include <list>
#include <outcore/memory/memory_grant.hpp>

#include "support/helpers.hpp"

namespace {

/// Gives back exactly what it is asked for, and counts how often the budget looks at it.
class grant_owner final : oc::detail::memory_user {
 public:
  explicit grant_owner(oc::memory_budget& budget)
      : held(budget, 0, "a test"), grant(budget, *this, {.purpose = "a test"}) {}

  bool try_to_take(std::size_t bytes) {
    return grant.run([&] {
      const bool has_room = grant.try_to_grow(bytes);
      held.resize(held.size() + (has_room ? bytes : 0));
      return has_room;
    });
  }

  oc::memory_reservation held;
  oc::detail::memory_grant grant;
  static inline std::size_t looks = 0;

 private:
  [[nodiscard]] std::size_t reclaimable() const noexcept override {
    ++looks;
    return held.size();
  }
  void give_back(std::size_t bytes) override {
    held.resize(held.size() - std::min(held.size(), bytes));
  }
  void abandon() noexcept override { held = {}; }
};

}  // namespace

TEST_CASE("grant: free memory goes to anyone, and beyond that an operator gets only its share") {
  oc::memory_budget budget(900);
  grant_owner first(budget);
  grant_owner second(budget);
  grant_owner third(budget);
  CHECK(first.try_to_take(800));
  CHECK(second.try_to_take(100));
  CHECK(third.try_to_take(250));
  CHECK(first.held.size() == 550);
  CHECK(second.held.size() == 100);
  CHECK(third.grant.share() == 300);
  CHECK_FALSE(third.try_to_take(51));
  CHECK_FALSE(first.try_to_take(1));
}

TEST_CASE("grant: a request looks at a few operators, however many there are") {
  constexpr std::size_t count = 5000;
  oc::memory_budget budget(count * 100);
  std::list<grant_owner> owners;
  grant_owner::looks = 0;
  REQUIRE(owners.emplace_back(budget).try_to_take(budget.limit()));
  while (owners.size() < count) {
    REQUIRE(owners.emplace_back(budget).try_to_take(100));
  }
  CHECK(owners.front().held.size() == 100);
  CHECK(grant_owner::looks < 20 * count);
}

TEST_CASE("grant: bookkeeping beyond the allowance is counted with the gaps that it leaves") {
  oc::memory_budget budget(8_MiB);
  grant_owner owner(budget);
  owner.grant.set_bookkeeping(800_KiB);
  CHECK(budget.used() == 0);
  owner.grant.set_bookkeeping(4_MiB);
  CHECK(budget.used() == 4_MiB + 1_MiB - 1_MiB);  // With the gaps, and less the allowance.
}
