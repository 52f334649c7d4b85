#include <list>
#include <numeric>
#include <outcore/record/record_batch.hpp>
#include <outcore/stream/stream.hpp>

#include "support/helpers.hpp"

namespace {

static_assert(oc::batched_range<oc::stream<int>> && std::ranges::view<oc::stream<int>>);

/// Counts to ten in batches of four, or fails after the first batch.
class counter final : public oc::stream_source<int> {
 public:
  explicit counter(bool fails) : fails_(fails) {}

 private:
  class traversal final : public oc::batch_source<int> {
   public:
    explicit traversal(bool fails) : fails_(fails) {}

   private:
    std::span<const int> produce() override {
      if (next_ > 0 && std::exchange(fails_, false)) {
        throw oc::io_error("a failure");
      }
      const int count = std::min(4, 10 - next_);
      std::iota(batch_.begin(), batch_.end(), std::exchange(next_, next_ + count));
      return std::span(batch_).first(static_cast<std::size_t>(count));
    }

    bool fails_;
    int next_ = 0;
    std::array<int, 4> batch_{};
  };

  [[nodiscard]] std::string name() const override { return "the counter"; }

  std::shared_ptr<oc::batch_source<int>> start() override {
    return std::make_shared<traversal>(fails_);
  }

  bool fails_;
};

oc::stream<int> count_to_ten(bool fails = false) {
  return oc::stream<int>(std::make_shared<counter>(fails));
}

template <class Range>
std::vector<std::size_t> batch_sizes(Range&& range) {
  std::vector<std::size_t> sizes;
  oc::for_each_batch(range, [&](auto batch) { sizes.push_back(batch.size()); });
  return sizes;
}

}  // namespace

TEST_CASE("batch: streams and arrays travel in spans, other ranges one at a time") {
  using sizes = std::vector<std::size_t>;
  CHECK(batch_sizes(count_to_ten()) == sizes{4, 4, 2});
  CHECK(batch_sizes(std::vector{1, 2, 3}) == sizes{3});
  CHECK(batch_sizes(std::list{1, 2}) == sizes{1, 1});
  CHECK(batch_sizes(std::vector{true, false}) == sizes{1, 1});
  CHECK(batch_sizes(oc::stream<int>()).empty());
}

TEST_CASE("batch: single steps and batches mix") {
  auto position = count_to_ten().begin();
  CHECK(*position++ == 0);
  CHECK(position.batch().size() == 3);
  position.consume(3);
  CHECK(*position == 4);
}

TEST_CASE("batch: a stream works with the standard views") {
  auto view = count_to_ten() | std::views::filter([](int value) { return value % 3 == 0; }) |
              std::views::transform([](int value) { return -value; }) | std::views::take(3);
  CHECK(test::collect(view) == std::vector{0, -3, -6});
}

TEST_CASE("batch: a second traversal of a single-pass stream is an error") {
  const oc::stream<int> numbers = count_to_ten();
  CHECK(test::collect(numbers).size() == 10);
  CHECK(test::contains(test::message_of<oc::usage_error>([&] { test::collect(numbers); }),
                       "the counter can be read only once"));
}

TEST_CASE("batch: a failure stays a failure, and never becomes the end") {
  auto position = count_to_ten(true).begin();
  position.consume(3);
  CHECK_THROWS_AS(++position, oc::io_error);
  CHECK_THROWS_AS(++position, oc::io_error);
  CHECK((position != oc::stream<int>().end()));
}

TEST_CASE("batch: reused strings never own more than is counted") {
  oc::memory_budget budget(1_MiB);
  oc::detail::record_batch<std::string> batch(budget, 16_KiB, 0);
  test::random_engine random(1);

  for (int round = 0; round < 500; ++round) {
    batch.clear();
    while (!batch.full()) {
      batch.add_copy(std::string(random() % (random() % 50 == 0 ? 30'000 : 60), 'x'));
    }
    std::size_t owned = 0;
    for (const std::string& text : batch.records()) {
      owned += text.capacity();
    }
    REQUIRE(owned <= budget.used());
  }
}
