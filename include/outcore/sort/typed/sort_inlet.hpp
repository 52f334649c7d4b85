// The input end of a sort, which copies or encodes records into the open chunk.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <memory>
#include <outcore/sort/typed/record_storing.hpp>
#include <outcore/sort/typed/sort_outlet.hpp>
#include <outcore/stream/as_stream.hpp>
#include <outcore/stream/deferred_bytes.hpp>
#include <outcore/stream/staged_input.hpp>
#include <outcore/stream/text_batch.hpp>
#include <span>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// Stores records in a `run_former`, in the form that `Scheme` defines (see sort_scheme.hpp).
template <class Scheme>
class sort_inlet {
  using record_type = typename Scheme::record_type;

 public:
  /// Starts a whole sort, which spills to the temporary space that the context's operators share.
  sort_inlet(context& ctx, Scheme scheme, reduction reduce = {}, key_stamp stamp = {})
      : sort_inlet(ctx, page_store::shared_by(ctx), std::move(scheme), std::move(reduce), true,
                   stamp) {}

  /// Starts a sort that only forms runs. They are written to `store` and never merged.
  sort_inlet(context& ctx, std::shared_ptr<page_store> store, Scheme scheme)
      : sort_inlet(ctx, std::move(store), std::move(scheme), {}, false, {}) {}

  [[nodiscard]] run_former& former() const {
    if (!former_) [[unlikely]] {
      fail<usage_error>("cannot use a sorter or a run generator after finish()");
    }
    return *former_;
  }

  /// Ends the input, and hands the run former to the caller.
  std::unique_ptr<run_former> release() {
    static_cast<void>(former());
    return std::move(former_);
  }

  /// Ends the input, and returns the last merge, which has not started.
  std::shared_ptr<batch_source<record_type>> finish() { return finish_as<Scheme>(); }

  /// As `finish`, but reads the records back as those of `Other`. That scheme must store its
  /// records as exactly the same bytes as `Scheme` does.
  template <class Other>
  std::shared_ptr<batch_source<typename Other::record_type>> finish_as() {
    const std::unique_ptr<run_former> ended = release();
    return std::make_shared<sort_outlet<Other>>(ended->job(), ended->finish());
  }

  [[nodiscard]] const Scheme& scheme() const noexcept { return scheme_; }

  void push(const record_type& record) { push_to(scheme_, former(), record); }

  void push_batch(std::span<const record_type> records) {
    if constexpr (fixed_size_record<record_type>) {
      if (records.size() > 1) {
        push_fixed(records, [](std::span<const record_type> part, std::byte* place) {
          std::memcpy(place, std::as_bytes(part).data(), part.size_bytes());
        });
        return;
      }
    }
    for (const record_type& record : records) {
      push(record);
    }
  }

  /// Pushes the fixed-size record `make(source)` for each of `sources`.
  template <class Source, class Make>
  void push_made(std::span<const Source> sources, const Make& make) {
    push_fixed(sources, [&](std::span<const Source> part, std::byte* place) {
      write_made(part, make, place);
    });
  }

  /// Fills the open chunk with records that its task will read, and returns their number. That is 0
  /// if `input` has no more records to defer. The task calls a copy of `read(deferred, place)`,
  /// which must write one record for each `Source`.
  template <class Source, class Input, class Read>
  std::size_t push_deferred(Input& input, const Read& read) {
    chunk_room& room = former().room();
    // If the chunk is full, take one record first. A new chunk is opened only if the input goes on,
    // or a sort that just fits in memory would spill.
    const std::size_t most = std::max<std::size_t>(1, room.space().size() / sizeof(record_type));
    deferred_bytes sources = input.defer(most * sizeof(Source));
    const std::size_t count = sources.size / sizeof(Source);
    if (count > 0) {
      if (room.cursor == room.end) {
        former_->make_room({sizeof(record_type), 0});
      }
      former_->fill_later(count * sizeof(record_type),
                          [sources = std::move(sources), read](std::span<std::byte> place) {
                            read(sources, place);
                          });
    }
    return count;
  }

  /// Pushes all of `input`. If threads can read it side by side, they do.
  template <class Input>
  void push_all(Input& input) {
    former().expect(outcore::size_hint(input));
    if constexpr (has_own_traversal<Input>) {
      const bool may_stage = !fixed_size_record<record_type> && !is_short_input(input);
      push_traversal(*open_traversal(*former_->job().ctx, input), may_stage);
    } else {
      for_each_batch(input, [this](std::span<const record_type> batch) { push_batch(batch); });
    }
  }

 private:
  sort_inlet(context& ctx, std::shared_ptr<page_store> store, Scheme scheme, reduction reduce,
             bool merges_early, key_stamp stamp)
      : scheme_(std::move(scheme)),
        former_(std::make_unique<run_former>(sort_job{.ctx = &ctx,
                                                      .store = std::move(store),
                                                      .kernel = scheme_.kernel(),
                                                      .reduction = std::move(reduce),
                                                      .gives_runs = !merges_early,
                                                      .stamp = stamp},
                                             merges_early)) {}

  static constexpr std::size_t text_gap = Scheme::text_gap;

  /// Fixed-size records are read by the tasks that sort them, and others are encoded by workers, if
  /// `source` allows it.
  void push_traversal(batch_source<record_type>& source, [[maybe_unused]] bool may_stage) {
    context& ctx = *former_->job().ctx;
    if constexpr (fixed_size_record<record_type>) {
      deferring_source* const deferring = ctx.policy().buys_speed ? source.as_deferring() : nullptr;
      const auto read = [](const deferred_bytes& records, std::span<std::byte> place) {
        records.read(0, place);
      };
      while (deferring != nullptr && push_deferred<record_type>(*deferring, read) > 0) {
      }
    } else if (may_stage && source.as_pieces() != nullptr && can_stage(ctx)) {
      const auto add = [this](staging_buffer& buffer, const record_type& record) {
        return add_to_buffer(scheme_, buffer, record);
      };
      staged_input<record_type, decltype(add), text_gap> input(ctx, *source.as_pieces(), add);
      for (staged_records some = input.next(); !some.bytes.empty(); some = input.next()) {
        former_->append(some);
      }
      return;
    }

    const auto push_records = [this](std::span<const record_type> batch) { push_batch(batch); };
    if constexpr (text_gap != no_text) {
      read_batches_or_views(source, push_records, [this](text_batch batch) { push_views(batch); });
    } else {
      for (auto batch = source.next(); !batch.empty(); batch = source.next()) {
        push_records(batch);
      }
    }
  }

  void push_views(text_batch texts) {
    chunk_room& room = former().room();
    for (const std::string_view text : texts) {
      const record_bounds size = bounds_of_text(text, text_gap);
      if (!room.fits(size)) [[unlikely]] {
        former_->make_room(size);
      }
      write_text_frame(text, texts, text_gap, room.space());
      room.add_frame(size);
    }
  }

  /// `fill(part, place)` writes one fixed-size record for each source in `part`.
  template <class Source, class Fill>
  void push_fixed(std::span<const Source> sources, const Fill& fill) {
    chunk_room& room = former().room();
    while (!sources.empty()) {
      if (room.cursor == room.end) {
        former_->make_room({sizeof(record_type), 0});
      }
      const std::size_t count = std::min(sources.size(), room.space().size() / sizeof(record_type));
      fill(sources.first(count), room.cursor);
      room.cursor += count * sizeof(record_type);
      sources = sources.subspan(count);
    }
  }

  Scheme scheme_;
  std::unique_ptr<run_former> former_;
};

}  // namespace outcore::detail
