// The two places where a sort meets the record type: records go in, and records come out.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/record/record_batch.hpp>
#include <outcore/record/stream.hpp>
#include <outcore/record/text_batch.hpp>
#include <outcore/sort/merge_stream.hpp>
#include <outcore/sort/run_former.hpp>
#include <outcore/sort/sort_scheme.hpp>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

namespace outcore::detail {

/// Stores records in a run former, as `Scheme` says.
template <class Scheme>
class sort_inlet {
  using record_type = typename Scheme::record_type;

 public:
  sort_inlet(context& ctx, std::shared_ptr<page_store> store, Scheme scheme, bool merges_early)
      : scheme_(std::move(scheme)),
        former_(std::make_unique<run_former>(sort_job{&ctx, std::move(store), scheme_.kernel()},
                                             merges_early)) {}

  [[nodiscard]] run_former& former() const {
    if (!former_) [[unlikely]] {
      fail<usage_error>("cannot use a sorter or a run generator after finish()");
    }
    return *former_;
  }

  /// Ends the input.
  std::unique_ptr<run_former> release() {
    static_cast<void>(former());
    return std::move(former_);
  }

  void push(const record_type& record) {
    run_former& target = former();
    chunk_room& room = target.room();

    if constexpr (fixed_size_record<record_type>) {
      if (room.cursor == room.end) [[unlikely]] {
        target.make_room({sizeof(record_type), 0});
      }
      const void* const object = std::addressof(record);
      std::memcpy(std::exchange(room.cursor, room.cursor + sizeof record), object, sizeof record);
    } else {
      for (record_bounds size = encode(room, record);; size = encode(room, record)) {
        if (room.fits(size)) [[likely]] {
          room.add_frame(size);
          return;
        }
        target.make_room(size);
      }
    }
  }

  void push_batch(std::span<const record_type> records) {
    if constexpr (fixed_size_record<record_type>) {
      if (records.size() > 1) {
        push_bytes(std::as_bytes(records));
        return;
      }
    }
    for (const record_type& record : records) {
      push(record);
    }
  }

  template <class Input>
  void push_all(Input& input) {
    former().expect(outcore::size_hint(input));
    const auto push_records = [this](std::span<const record_type> batch) { push_batch(batch); };
    if constexpr (std::is_same_v<Scheme, plain_scheme<std::string>>) {
      for_each_batch_or_views(input, push_records, [this](text_batch batch) { push_views(batch); });
    } else {
      for_each_batch(input, push_records);
    }
  }

 private:
  void push_views(text_batch texts) {
    chunk_room& room = former().room();
    for (const std::string_view text : texts) {
      const record_bounds size{varint_size(text.size()) + text.size(),
                               sizeof(std::string) + heap_for<std::string>(text.size())};
      if (!room.fits(size)) [[unlikely]] {
        former_->make_room(size);
      }
      copy_text(text, texts, {write_varint(room.cursor, text.size()), room.end});
      room.add_frame(size);
    }
  }

  [[nodiscard]] record_bounds encode(const chunk_room& room, const record_type& record) const {
    encoder out(room.space());
    scheme_.encode(out, record);
    return bounds_of<record_type>(out);
  }

  void push_bytes(byte_span bytes) {
    chunk_room& room = former().room();
    while (!bytes.empty()) {
      if (room.cursor == room.end) {
        former_->make_room({sizeof(record_type), 0});
      }
      const std::size_t size = std::min(bytes.size(), room.space().size());
      std::memcpy(room.cursor, bytes.data(), size);
      room.cursor += size;
      bytes = bytes.subspan(size);
    }
  }

  Scheme scheme_;
  std::unique_ptr<run_former> former_;
};

/// Hands out the last merge as batches. Fixed-size records are shown where they were merged to.
template <class Scheme, class T = typename Scheme::record_type,
          class Base =
              std::conditional_t<std::is_same_v<T, std::string>, text_source, batch_source<T>>>
class record_outlet : public Base {
 public:
  record_outlet(const sort_job& job, sorted_parts parts)
      : merged_(job, std::move(parts)), batch_bytes_(stream_buffer_size(*job.ctx)) {
    if constexpr (!fixed_size_record<T>) {
      decoded_.emplace(job.budget(), std::min(batch_bytes_, decoded_batch_bytes),
                       merged_.totals().largest.decoded);
    }
  }

 protected:
  /// Shows strings as they are stored.
  text_batch lend_views(text_views& views) {
    const record_range ready = merged_.peek();
    const std::byte* const limit = ready.begin + std::min(ready.size(), batch_bytes_);
    const std::byte* next = ready.begin;
    std::size_t count = 0;
    while (next < limit && count < views.size()) {
      const byte_span content = sized_bytes(next);
      views[count++] = as_text_view(Scheme::payload(content));
      next = content.data() + content.size();
    }
    merged_.lend(count_between(ready.begin, next));
    return text_batch(views).first(count);
  }

 private:
  std::span<const T> produce() override {
    if constexpr (fixed_size_record<T>) {
      const std::size_t most = std::max(sizeof(T), round_down(batch_bytes_, sizeof(T)));
      return as_records<T>(merged_.lend(std::min(merged_.peek().size(), most)));
    } else {
      decoded_->clear();
      const record_range ready = merged_.peek();
      const std::byte* next = ready.begin;
      while (next != ready.end && !decoded_->full()) {
        const byte_span content = sized_bytes(next);
        decoded_->add([&](T& record) { return decode_payload(Scheme::payload(content), record); });
        next = content.data() + content.size();
      }
      merged_.consume(count_between(ready.begin, next));
      return decoded_->records();
    }
  }

  merge_stream merged_;
  std::size_t batch_bytes_;
  std::optional<record_batch<T>> decoded_;  // Fixed-size records need none.
};

template <class Scheme>
class text_outlet final : public record_outlet<Scheme> {
 public:
  using record_outlet<Scheme>::record_outlet;

  text_batch next_views() override { return this->lend_views(views_); }

 private:
  text_views views_;
};

template <class Scheme>
using sort_outlet = std::conditional_t<std::is_same_v<typename Scheme::record_type, std::string>,
                                       text_outlet<Scheme>, record_outlet<Scheme>>;

/// A sequence that can be traversed once, by calling `start`.
template <class T>
class single_pass_source final : public stream_source<T> {
 public:
  using start_function = std::function<std::shared_ptr<batch_source<T>>()>;

  single_pass_source(const char* name, start_function start)
      : name_(name), start_(std::move(start)) {}

 private:
  [[nodiscard]] std::string name() const override { return name_; }
  std::shared_ptr<batch_source<T>> start() override { return std::exchange(start_, nullptr)(); }

  const char* name_;
  start_function start_;
};

}  // namespace outcore::detail
