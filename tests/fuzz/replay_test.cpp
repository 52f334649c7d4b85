// The seeds of the fuzzers, as they are and with seeded random changes.
#include "fuzz/targets.hpp"
#include "support/helpers.hpp"

TEST_CASE("fuzz: changed seeds give a result or one of the library's errors") {
  const std::filesystem::path fixtures = OUTCORE_FIXTURES;
  for (const auto& target : fuzz::targets) {
    const auto folder =
        target.first == "stored" ? fixtures : fixtures / "../fuzz/seeds" / target.first;
    for (const auto& entry : std::filesystem::directory_iterator(folder)) {
      CAPTURE(entry.path().string());
      const std::string seed = test::read_file(entry.path());
      CHECK(target.second(seed));

      test::random_engine random(1);  // A folder lists its files in any order.
      for (int round = 0; round < 150; ++round) {
        std::string changed = seed;
        for (int change = 0; change <= round % 4; ++change) {
          const std::size_t place =
              random() % std::min(seed.size(), round % 2 == 0 ? 200 : seed.size());
          changed[place] =
              random() % 2 == 0 ? seed[random() % seed.size()] : static_cast<char>(random());
        }
        CAPTURE(round);
        CHECK_NOTHROW(target.second(changed));
      }
    }
  }
}
