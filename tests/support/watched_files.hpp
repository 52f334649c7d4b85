// A file system that counts the operations on real files, and can inject faults into them.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <memory>
#include <outcore/system/posix_file_system.hpp>
#include <utility>

namespace test {

class watched_files : public outcore::posix_file_system {
 public:
  std::atomic<int> temporaries_created{0};
  std::atomic<int> open_files{0};
  std::atomic<std::int64_t> operations{0};  ///< Opens, reads, writes, syncs and commits.

  std::int64_t failing_operation = -1;
  std::size_t longest_transfer = SIZE_MAX;
  bool damages_temporary_reads = false;

  using file_pointer = std::unique_ptr<outcore::file>;
  using path = std::filesystem::path;

  file_pointer open_input(const path& name, outcore::file_options options) override {
    count_operation();
    return watch(posix_file_system::open_input(name, options), false);
  }

  file_pointer create_output(const path& name, outcore::file_options options) override {
    count_operation();
    return watch(posix_file_system::create_output(name, options), false);
  }

  file_pointer create_temporary(const path& directory, outcore::file_options options) override {
    count_operation();
    ++temporaries_created;
    return watch(posix_file_system::create_temporary(directory, options), damages_temporary_reads);
  }

 private:
  class watched_file : public outcore::file {
   public:
    watched_file(watched_files& owner, file_pointer real, bool damages)
        : owner_(&owner), real_(std::move(real)), damages_(damages) {
      ++owner_->open_files;
    }

    watched_file(const watched_file&) = delete;
    watched_file& operator=(const watched_file&) = delete;
    ~watched_file() override { --owner_->open_files; }

    [[nodiscard]] std::string name() const override { return real_->name(); }
    [[nodiscard]] std::optional<std::uint64_t> size() override { return real_->size(); }

    void sync() override {
      owner_->count_operation();
      real_->sync();
    }

    std::size_t read_some(std::uint64_t offset, std::span<std::byte> buffer) override {
      owner_->count_operation();
      const std::size_t count = real_->read_some(offset, shorten(buffer));
      if (damages_ && count > 0) {
        buffer.front() ^= std::byte{1};
      }
      return count;
    }

    std::size_t write_some(std::uint64_t offset, std::span<const std::byte> bytes) override {
      owner_->count_operation();
      return real_->write_some(offset, shorten(bytes));
    }

    void commit() override {
      owner_->count_operation();
      real_->commit();
    }

    void discard(std::uint64_t offset, std::uint64_t size) noexcept override {
      real_->discard(offset, size);
    }

   private:
    template <class Span>
    [[nodiscard]] Span shorten(Span bytes) const {
      return bytes.first(std::min(bytes.size(), owner_->longest_transfer));
    }

    watched_files* owner_;
    file_pointer real_;
    bool damages_;
  };

  file_pointer watch(file_pointer real, bool damages) {
    return std::make_unique<watched_file>(*this, std::move(real), damages);
  }

  void count_operation() {
    if (operations++ == failing_operation) {
      throw outcore::io_error("an injected failure");
    }
  }
};

}  // namespace test
