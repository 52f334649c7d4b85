// Limits all files together to the speed of one slow disk, to simulate one on a fast machine.
#pragma once

#include <algorithm>
#include <chrono>
#include <memory>
#include <mutex>
#include <outcore/sort.hpp>
#include <thread>
#include <utility>

namespace bench {

/// The simulated disk serves reads and writes one after another. Idle time does not make later
/// requests faster.
class slow_disk final : public outcore::posix_file_system {
 public:
  explicit slow_disk(double bytes_per_second) : rate_(bytes_per_second) {}

  std::unique_ptr<outcore::file> open_input(const std::filesystem::path& path,
                                            outcore::file_options options) override {
    return std::make_unique<slow_file>(*this, posix_file_system::open_input(path, options));
  }

  std::unique_ptr<outcore::file> create_output(const std::filesystem::path& path,
                                               outcore::file_options options) override {
    return std::make_unique<slow_file>(*this, posix_file_system::create_output(path, options));
  }

  std::unique_ptr<outcore::file> create_temporary(const std::filesystem::path& directory,
                                                  outcore::file_options options) override {
    return std::make_unique<slow_file>(*this,
                                       posix_file_system::create_temporary(directory, options));
  }

 private:
  using clock = std::chrono::steady_clock;

  class slow_file final : public outcore::file {
   public:
    slow_file(slow_disk& disk, std::unique_ptr<outcore::file> real)
        : disk_(&disk), real_(std::move(real)) {}

    [[nodiscard]] std::string name() const override { return real_->name(); }
    std::optional<std::uint64_t> size() override { return real_->size(); }
    void sync() override { real_->sync(); }
    void commit() override { real_->commit(); }

    std::size_t read_some(std::uint64_t offset, std::span<std::byte> buffer) override {
      const clock::time_point asked = clock::now();
      return disk_->wait_for(real_->read_some(offset, buffer), asked);
    }

    std::size_t write_some(std::uint64_t offset, std::span<const std::byte> bytes) override {
      const clock::time_point asked = clock::now();
      return disk_->wait_for(real_->write_some(offset, bytes), asked);
    }

    void discard(std::uint64_t offset, std::uint64_t size) noexcept override {
      real_->discard(offset, size);
    }

   private:
    slow_disk* disk_;
    std::unique_ptr<outcore::file> real_;
  };

  /// Sleeps until the simulated disk would have transferred `bytes`, and returns `bytes`.
  std::size_t wait_for(std::size_t bytes, clock::time_point asked) {
    constexpr std::chrono::microseconds latency(100);
    const std::chrono::duration<double> busy(static_cast<double>(bytes) / rate_);

    std::unique_lock lock(mutex_);
    free_at_ = std::max(free_at_, asked + latency) + std::chrono::ceil<clock::duration>(busy);
    const clock::time_point done = free_at_;
    lock.unlock();

    std::this_thread::sleep_until(done);
    return bytes;
  }

  double rate_;
  std::mutex mutex_;
  clock::time_point free_at_;
};

}  // namespace bench
