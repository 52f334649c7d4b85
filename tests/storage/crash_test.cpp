// A crash or a failure at every write and sync of a store, through the file interface.
#include <functional>
#include <outcore/storage.hpp>

#include "support/sample_store.hpp"

using test::sample_store;

namespace {

/// One file in memory, with a disk behind it that gets its writes for certain only at a sync.
class simulated_disk : public oc::posix_file_system {
 public:
  struct write {
    std::uint64_t offset;
    std::string bytes;
  };

  explicit simulated_disk(const std::string& content) : cached(content), synced(content) {}

  std::string cached;
  std::string synced;
  std::vector<write> unsynced;
  std::function<void()> before_operation = [] {};

  static void apply(std::string& content, std::uint64_t offset, std::string_view bytes) {
    content.resize(std::max<std::size_t>(content.size(), offset + bytes.size()));
    content.replace(offset, bytes.size(), bytes);
  }

  /// What a loss of power may leave: any of the unsynced writes, also in part.
  std::string after_power_loss(test::random_engine& random) const {
    constexpr std::size_t part = 128;
    std::string content = synced;
    for (const write& each : unsynced) {
      const std::uint64_t fate = random() % 3;
      for (std::size_t offset = 0; fate > 0 && offset < each.bytes.size(); offset += part) {
        if (fate == 1 || random() % 2 == 0) {
          apply(content, each.offset + offset, std::string_view(each.bytes).substr(offset, part));
        }
      }
    }
    return content;
  }

  std::unique_ptr<oc::file> open_locked(const std::filesystem::path& /*path*/, bool /*is_writer*/,
                                        oc::file_options /*options*/) override {
    return std::make_unique<simulated_file>(*this);
  }

 private:
  class simulated_file : public oc::file {
   public:
    explicit simulated_file(simulated_disk& disk) : disk_(&disk) {}

    [[nodiscard]] std::string name() const override { return "a simulated file"; }
    [[nodiscard]] std::optional<std::uint64_t> size() override { return disk_->cached.size(); }
    void commit() override {}

    std::size_t read_some(std::uint64_t offset, std::span<std::byte> buffer) override {
      return disk_->cached.copy(reinterpret_cast<char*>(buffer.data()), buffer.size(),
                                std::min<std::size_t>(offset, disk_->cached.size()));
    }

    /// A header takes two calls, so that a failure can come between them.
    std::size_t write_some(std::uint64_t offset, std::span<const std::byte> bytes) override {
      disk_->before_operation();
      const std::string taken(
          oc::detail::as_text_view(bytes).substr(0, offset % 4096 == 0 ? 256 : 4096));
      apply(disk_->cached, offset, taken);
      disk_->unsynced.push_back({offset, taken});
      return taken.size();
    }

    void sync() override {
      disk_->before_operation();
      disk_->synced = disk_->cached;
      disk_->unsynced.clear();
    }

   private:
    simulated_disk* disk_;
  };
};

constexpr std::uint32_t steps = 5;
const oc::store_options few_frames{.page_size = 512, .most_frames = 6};

std::string empty_store() {
  const test::scratch_directory directory;
  oc::context ctx({.memory = 1_MiB});
  const oc::store file(ctx, directory / "store", few_frames);
  return test::read_file(directory / "store");
}

/// The number of steps that `content` holds. It must be whole, and able to take the next step.
std::uint32_t steps_in(const std::string& content) {
  static const std::vector<std::string> summaries = sample_store::summaries(steps + 1);
  oc::context ctx({.memory = 1_MiB, .file_system = std::make_shared<simulated_disk>(content)});
  std::uint32_t step = 0;
  {
    oc::store file(ctx, "any");
    sample_store sample(file);
    step = static_cast<std::uint32_t>(std::ranges::find(summaries, sample.summary()) -
                                      summaries.begin());
    REQUIRE(step <= steps);
    sample.take_step(step + 1);
    file.commit();
  }
  REQUIRE(sample_store(oc::store(ctx, "any")).summary() == summaries[step + 1]);
  return step;
}

/// Commits each step, and counts those that have returned.
void run_steps(const std::shared_ptr<simulated_disk>& disk, std::uint32_t& committed) {
  oc::context ctx({.memory = 1_MiB, .file_system = disk});
  std::optional<oc::store> file;
  try {
    sample_store sample(file.emplace(ctx, "any", few_frames));
    for (; committed < steps; ++committed) {
      sample.take_step(committed + 1);
      file->commit();
    }
  } catch (const oc::io_error&) {
    if (file) {
      CHECK_THROWS_AS(file->commit(), oc::io_error);
    }
  }
}

}  // namespace

TEST_CASE("crash: a kill or a loss of power at any write or sync leaves a commit") {
  const auto disk = std::make_shared<simulated_disk>(empty_store());
  test::random_engine random(1);
  std::uint32_t committed = 0;
  std::size_t crashes = 0;
  std::size_t found_the_new_one = 0;

  disk->before_operation = [&] {
    for (const std::string& content : {disk->cached, disk->synced, disk->after_power_loss(random),
                                       disk->after_power_loss(random)}) {
      const std::uint32_t found = steps_in(content);
      REQUIRE((found == committed || found == committed + 1));
      found_the_new_one += found - committed;
      ++crashes;
    }
  };
  run_steps(disk, committed);
  CHECK(steps_in(disk->synced) == steps);
  CHECK(crashes > 500);
  CHECK(found_the_new_one >= steps);
}

TEST_CASE(
    "crash: after any write or sync has failed, the file is at the last commit that returned") {
  const std::string start = empty_store();
  test::random_engine random(1);
  bool has_failed = true;
  for (int failing = 0; has_failed; ++failing) {
    CAPTURE(failing);
    const auto disk = std::make_shared<simulated_disk>(start);
    std::uint32_t committed = 0;
    int operations = 0;
    has_failed = false;

    disk->before_operation = [&] {
      if (has_failed && random() % 16 == 0) {  // One failure must not make a later crash worse.
        REQUIRE(steps_in(disk->after_power_loss(random)) - committed <= 1);
      }
      if (operations++ == failing) {
        has_failed = true;
        throw oc::io_error("an injected failure");
      }
    };
    run_steps(disk, committed);
    REQUIRE(steps_in(disk->cached) == committed);
  }
}

TEST_CASE("crash: a kill, and then a loss of power under the next writer, leave a commit") {
  const auto disk = std::make_shared<simulated_disk>(empty_store());
  test::random_engine random(1);
  std::uint32_t committed = 0;

  disk->before_operation = [&] {
    const auto after_kill = std::make_shared<simulated_disk>(disk->synced);
    after_kill->cached = disk->cached;
    after_kill->unsynced = disk->unsynced;
    oc::context ctx({.memory = 1_MiB, .file_system = after_kill});
    sample_store(oc::store(ctx, "any", few_frames)).take_step(steps + 1);
    for (int loss = 0; loss < 4; ++loss) {
      REQUIRE(steps_in(after_kill->after_power_loss(random)) - committed <= 1);
    }
  };
  run_steps(disk, committed);
  CHECK(committed == steps);
}
