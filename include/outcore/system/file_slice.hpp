// A stretch of a file as a file of its own. A slice of a `raw_view` is read through one, and so is
// each rank's part of a file that several processes share.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/system/file.hpp>
#include <span>
#include <string>
#include <utility>

namespace outcore::detail {

[[noreturn]] inline void fail_cut_short(const file& input) {
  fail<io_error>({"cannot read ", input.name(), ": it was cut short while it was being read"});
}

class file_slice final : public file {
 public:
  file_slice(std::shared_ptr<file> whole, std::uint64_t begin, std::uint64_t end) noexcept
      : whole_(std::move(whole)), begin_(begin), size_(end - begin) {}

  [[nodiscard]] std::string name() const override {
    return begin_ == 0 ? whole_->name() : message({whole_->name(), " from byte ", begin_, " on"});
  }

  [[nodiscard]] std::optional<std::uint64_t> size() override { return size_; }

  std::size_t read_some(std::uint64_t offset, std::span<std::byte> buffer) override {
    const std::size_t count =
        std::min<std::uint64_t>(buffer.size(), size_ - std::min(size_, offset));
    if (whole_->read(begin_ + offset, buffer.first(count)) < count) {
      fail_cut_short(*whole_);
    }
    return count;
  }

  std::size_t write_some(std::uint64_t offset, std::span<const std::byte> bytes) override {
    return whole_->write_some(begin_ + offset, bytes);
  }

  void sync() override { whole_->sync(); }

  /// On a network file system, other machines see the bytes only after a sync.
  void commit() override { sync(); }

 private:
  std::shared_ptr<file> whole_;
  std::uint64_t begin_;
  std::uint64_t size_;
};

}  // namespace outcore::detail
