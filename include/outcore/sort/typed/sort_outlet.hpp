// The output end of a sort, which turns the output of the last merge into batches of objects.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/core/ownership.hpp>
#include <outcore/memory/overhead.hpp>
#include <outcore/record/record_batch.hpp>
#include <outcore/sort/merging/merge_stream.hpp>
#include <outcore/stream/stream.hpp>
#include <outcore/stream/text_batch.hpp>
#include <span>
#include <string>
#include <type_traits>
#include <utility>

namespace outcore::detail {

/// Hands out the last merge as batches. A batch of fixed-size records points into the merge's
/// output buffer, with no copy.
template <class Scheme, class T = typename Scheme::record_type,
          class Base =
              std::conditional_t<std::is_same_v<T, std::string>, text_source, batch_source<T>>>
class record_outlet : public Base {
 public:
  record_outlet(const sort_job& job, sorted_parts parts)
      : merged_(job, std::move(parts), sizeof(*this)),
        batch_bytes_(fixed_size_record<T> ? lent_batch_size(*job.ctx)
                                          : stream_buffer_size(*job.ctx)),
        may_lend_(job.ctx->policy().buys_speed) {
    if constexpr (!fixed_size_record<T>) {
      const std::size_t grown = job.reduction.combiner ? job.reduction.combiner->most_grown() : 0;
      decoded_.emplace(job.budget(), batch_size(*job.ctx),
                       std::max(merged_.totals().largest.decoded, grown));
    }
  }

  bool offers_frames() noexcept override { return has_views && may_lend_; }

 protected:
  /// Fills `views` with views of the next strings, which point into the merge's output buffer.
  text_batch lend_views(text_views& views) {
    std::size_t count = 0;
    lend_payloads([&](byte_span payload) {
      views[count++] = as_text_view(payload);
      return count < views.size();
    });
    return text_batch(views).first(count);
  }

 private:
  static constexpr bool has_views = requires { &payload_view<T>::show; };

  byte_span produce_frames(std::size_t most) override {
    if constexpr (has_views) {
      record_range ready = merged_.peek();
      return merged_.lend(take_records(framing::frames(), ready, most).size());
    } else {
      return {};
    }
  }

  /// Calls `show(payload)` for the next records, until it returns false or the batch is full. The
  /// payloads stay valid until the next batch.
  template <class Show>
  void lend_payloads(const Show& show) {
    const record_range ready = merged_.peek();
    const std::byte* const limit = ready.begin + std::min(ready.size(), batch_bytes_);
    const std::byte* next = ready.begin;
    for (bool has_room = true; has_room && next < limit;) {
      const byte_span content = sized_bytes(next);
      has_room = show(Scheme::payload(content));
      next = content.data() + content.size();
    }
    merged_.lend(count_between(ready.begin, next));
  }

  [[gnu::flatten]] void show_batch() {
    lend_payloads([this](byte_span payload) {
      decoded_->add([&](T& record) {
        payload_view<T>::show(payload, record);
        return std::size_t{0};
      });
      return !decoded_->full();
    });
  }

  void decode_batch() {
    const record_range ready = merged_.peek();
    const std::byte* next = ready.begin;
    while (next != ready.end && !decoded_->full()) {
      const byte_span content = sized_bytes(next);
      decoded_->add([&](T& record) { return decode_payload(Scheme::payload(content), record); });
      next = content.data() + content.size();
    }
    merged_.consume(count_between(ready.begin, next));
  }

  std::span<const T> produce() override {
    if constexpr (fixed_size_record<T>) {
      const std::size_t most = std::max(sizeof(T), round_down(batch_bytes_, sizeof(T)));
      return as_records<T>(merged_.lend(std::min(merged_.peek().size(), most)));
    } else {
      decoded_->clear();
      if constexpr (has_views) {
        may_lend_ ? show_batch() : decode_batch();
      } else {
        decode_batch();
      }
      return decoded_->records();
    }
  }

  merge_stream merged_;
  std::size_t batch_bytes_;
  bool may_lend_;  // False in a tight budget, because lent memory cannot be spilled.
  std::optional<record_batch<T>> decoded_;  // Fixed-size records need none.
};

/// The outlet for strings, which can also hand them out as views.
template <class Scheme>
class text_outlet final : public record_outlet<Scheme> {
 public:
  text_outlet(const sort_job& job, sorted_parts parts)
      : record_outlet<Scheme>(job, std::move(parts)),
        counted_(job.budget(), overhead::kind::operators, "a sort") {}

  text_batch next_views() override {
    if (!views_) {
      counted_.resize(sizeof(text_views));
      views_ = heap_object<text_views>::make();
    }
    return this->lend_views(*views_);
  }

 private:
  overhead counted_;
  heap_object<text_views> views_;  // Made only for a consumer that asks for views.
};

template <class Scheme>
using sort_outlet = std::conditional_t<std::is_same_v<typename Scheme::record_type, std::string>,
                                       text_outlet<Scheme>, record_outlet<Scheme>>;

}  // namespace outcore::detail
