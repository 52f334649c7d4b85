// Several streams or runs as one.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/record/batch.hpp>
#include <outcore/stream/stream.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The records of several streams or runs, one after another. Only one is open at a time.
template <class T, class Part>
class concatenated_source final : public stream_source<T> {
 public:
  explicit concatenated_source(std::vector<Part> parts) noexcept : parts_(std::move(parts)) {}

  [[nodiscard]] bool is_rereadable() override {
    return std::ranges::all_of(parts_, [](const Part& each) { return each.is_rereadable(); });
  }
  [[nodiscard]] bool is_stored() override {
    return std::ranges::all_of(parts_, [](const Part& each) { return each.is_stored(); });
  }

  [[nodiscard]] std::optional<std::uint64_t> size_hint() override {
    std::optional<std::uint64_t> total = 0;
    for (const Part& each : parts_) {
      const std::optional<std::uint64_t> size = outcore::size_hint(each);
      total = total && size ? std::optional(*total + *size) : std::nullopt;
    }
    return total;
  }

 private:
  class traversal final : public batch_source<T> {
   public:
    explicit traversal(std::vector<Part> parts) noexcept : parts_(std::move(parts)) {}

   private:
    std::span<const T> produce() override {
      std::span<const T> batch = current_ ? current_->next() : std::span<const T>();
      while (batch.empty() && opened_ < parts_.size()) {
        current_.reset();
        current_ = parts_[opened_++].open();
        batch = current_->next();
      }
      return batch;
    }

    std::vector<Part> parts_;
    std::size_t opened_ = 0;
    std::shared_ptr<batch_source<T>> current_;
  };

  [[nodiscard]] std::string name() const override { return "a union of single-pass ranges"; }

  std::shared_ptr<batch_source<T>> start() override {
    return parts_.size() == 1 ? parts_.front().open()
                              : make_shared_as<batch_source<T>, traversal>(parts_);
  }

  std::vector<Part> parts_;
};

template <class Part, class T = typename Part::value_type>
stream<T> concatenated(std::vector<Part> parts) {
  return stream<T>(
      make_shared_as<stream_source<T>, concatenated_source<T, Part>>(std::move(parts)));
}

}  // namespace outcore::detail
