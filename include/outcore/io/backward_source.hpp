// Reads stored records from the last to the first, as a stream.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/io/record_seeker.hpp>
#include <outcore/record/record_batch.hpp>
#include <outcore/stream/stream.hpp>
#include <span>
#include <string>
#include <utility>

namespace outcore::detail {

template <class T>
class backward_source final : public stream_source<T> {
 public:
  static stream<T> make(seekable_records records) {
    return records.count() == 0
               ? stream<T>()
               : stream<T>(make_shared_as<stream_source<T>, backward_source>(std::move(records)));
  }

  explicit backward_source(seekable_records records) noexcept : records_(std::move(records)) {}

  [[nodiscard]] bool is_rereadable() override { return true; }
  [[nodiscard]] bool is_stored() override { return true; }
  [[nodiscard]] std::optional<std::uint64_t> size_hint() override { return records_.count(); }

 private:
  class traversal final : public batch_source<T> {
   public:
    explicit traversal(const seekable_records& records)
        : seeker_(records, stream_buffer_size(*records.ctx) / 2) {
      if constexpr (!fixed_size_record<T>) {
        batch_.emplace(records.ctx->budget(), batch_size(*records.ctx), records.largest.decoded);
      }
    }

   private:
    std::span<const T> produce() override {
      if (ready_.empty()) {
        ready_ = seeker_.read_backwards();
      }
      if constexpr (fixed_size_record<T>) {
        return as_records<T>({std::exchange(ready_.begin, ready_.end), ready_.end});
      } else {
        for (batch_->clear(); !ready_.empty() && !batch_->full();) {
          const byte_span payload = sized_bytes(ready_.begin);
          batch_->add([&](T& record) { return decode_payload(payload, record); });
          ready_.begin = payload.data() + payload.size();
        }
        return batch_->records();
      }
    }

    record_seeker seeker_;
    record_range ready_;
    std::optional<record_batch<T>> batch_;  // Fixed-size records need none.
  };

  [[nodiscard]] std::string name() const override { return "a reversed sequence"; }

  std::shared_ptr<batch_source<T>> start() override {
    return make_shared_as<batch_source<T>, traversal>(records_);
  }

  seekable_records records_;
};

}  // namespace outcore::detail
