// Encodes the records of an input on all threads, for an operator that works on stored records.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/stream/lane_ring.hpp>
#include <outcore/stream/staging_buffer.hpp>
#include <ranges>
#include <span>
#include <utility>

namespace outcore::detail {

/// Whether an operator should encode its input on several threads, if that input has pieces.
inline bool can_stage(const context& ctx) noexcept {
  return ctx.threads() > 1 && ctx.policy().buys_speed;
}

/// Whether `range` is known to be too short to be worth the buffers of several lanes.
template <class Range>
bool is_short_input(Range& range) {
  constexpr std::uint64_t few_records = 64_KiB / sizeof(std::ranges::range_value_t<Range>);
  return outcore::size_hint(range).value_or(few_records + 1) <= few_records;
}

/// `add(buffer, record)` adds one record to a `staging_buffer`, and returns whether it fit. Several
/// threads call it at once. Unless `TextGap` is `no_text`, it must add what
/// `staging_buffer::add_text` does with that gap.
template <class T, class Add, std::size_t TextGap = no_text>
class staged_input {
 public:
  /// Keeps a reference to `input`. `part` is as for a `lane_ring`.
  staged_input(context& ctx, piece_source<T>& input, Add add,
               std::size_t part = lane_ring::usual_part)
      : add_(std::move(add)),
        ring_(
            ctx, input.calls_user_code(),
            [this, &ctx, &input](std::size_t size) {
              return make_unique_as<lane, staging_lane>(ctx, input.open_reader(size), size, add_);
            },
            part) {}

  /// The next records, which are valid until the next call. They are empty only at the end.
  staged_records next() {
    while (const auto* const done = static_cast<const staging_lane*>(ring_.next())) {
      if (!done->records().bytes.empty()) {
        return done->records();
      }
    }
    return {};
  }

  [[nodiscard]] lane_ring& ring() noexcept { return ring_; }

 private:
  class staging_lane final : public record_lane<T> {
   public:
    staging_lane(context& ctx, std::unique_ptr<piece_reader<T>> reader, std::size_t size,
                 const Add& add)
        : record_lane<T>(std::move(reader)), add_(&add), staging_(ctx, size) {}

    void prepare() override { staging_.fit_refused(); }

    void work() override {
      if constexpr (TextGap != no_text) {
        if (this->input().has_views()) {
          add_views();
          return;
        }
      }
      this->read_until([this] { return staging_.is_full(); },
                       [this](std::span<const T> records) {
                         std::size_t count = 0;
                         while (count < records.size() && (*add_)(staging_, records[count])) {
                           ++count;
                         }
                         return count;
                       });
    }

    [[nodiscard]] bool has_more() const noexcept override {
      return !views_.empty() || record_lane<T>::has_more();
    }

    [[nodiscard]] double load() const noexcept override { return staging_.load(); }
    [[nodiscard]] std::size_t memory() const noexcept override { return staging_.memory(); }
    [[nodiscard]] staged_records records() const noexcept { return staging_.records(); }

   private:
    void add_views() {
      while (has_more() && !staging_.is_full() && !this->input().is_stalled()) {
        text_batch views = views_.empty() ? this->input().read_views() : views_;
        while (!views.empty() && staging_.add_text(views.front(), views, TextGap)) {
          views = views.subspan(1);
        }
        views_ = views;
      }
    }

    const Add* add_;
    staging_buffer staging_;
    text_batch views_;
  };

  Add add_;
  lane_ring ring_;
};

}  // namespace outcore::detail
