// A traversal of records that are in one array. Threads read their pieces in place.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <outcore/context/context.hpp>
#include <outcore/record/batch_iterator.hpp>
#include <outcore/record/codec.hpp>
#include <outcore/stream/deferred_bytes.hpp>
#include <outcore/stream/piece_reader.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

class array_bytes final : public byte_source {
 public:
  array_bytes(const void* data, std::shared_ptr<const void> owner) noexcept
      : data_(static_cast<const std::byte*>(data)), owner_(std::move(owner)) {}

  void read(std::uint64_t offset, std::span<std::byte> buffer) const override {
    std::memcpy(buffer.data(), data_ + offset, buffer.size());
  }

 private:
  const std::byte* data_;
  std::shared_ptr<const void> owner_;
};

template <class T>
class array_source final : public batch_source<T>, deferring_source, piece_source<T> {
 public:
  /// `owner` keeps `records` alive. It may be null if something else does.
  array_source(const context& ctx, std::span<const T> records, std::shared_ptr<const void> owner)
      : ctx_(&ctx), unread_(records), owner_(std::move(owner)) {}

  deferring_source* as_deferring() noexcept override {
    return fixed_size_record<T> ? static_cast<deferring_source*>(this) : nullptr;
  }

  piece_source<T>* as_pieces() noexcept override { return this; }

 private:
  class reader final : public piece_reader<T> {
   public:
    explicit reader(array_source& source) noexcept : source_(&source) {}

    piece_size take(std::size_t bytes) override {
      piece_ = split_off(source_->unread_, std::max<std::size_t>(1, bytes / sizeof(T)));
      return {piece_.size(), piece_.size_bytes()};
    }

    std::span<const T> read() override {
      constexpr std::size_t between_checks = 8192;
      source_->ctx_->check_cancelled();
      return split_off(piece_, between_checks);
    }

    [[nodiscard]] bool has_more() const noexcept override { return !piece_.empty(); }
    [[nodiscard]] std::size_t memory() const noexcept override { return 0; }

   private:
    array_source* source_;
    std::span<const T> piece_;
  };

  /// Removes up to `count` records from the front of `records`, and returns them.
  static std::span<const T> split_off(std::span<const T>& records, std::size_t count) noexcept {
    count = std::min(count, records.size());
    return std::exchange(records, records.subspan(count)).first(count);
  }

  std::span<const T> produce() override { return std::exchange(unread_, {}); }

  deferred_bytes defer(std::size_t most) override {
    const std::span<const T> skipped = split_off(unread_, most / sizeof(T));
    return {make_shared_as<const byte_source, array_bytes>(skipped.data(), owner_), 0,
            skipped.size_bytes()};
  }

  std::unique_ptr<piece_reader<T>> open_reader(std::size_t /*buffer_size*/) override {
    return make_unique_as<piece_reader<T>, reader>(*this);
  }

  const context* ctx_;
  std::span<const T> unread_;
  std::shared_ptr<const void> owner_;
};

}  // namespace outcore::detail
