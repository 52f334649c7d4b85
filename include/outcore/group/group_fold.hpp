// Turns a sequence in key order into one row for each key, in constant memory.
#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/group/group_key.hpp>
#include <outcore/group/heap_meter.hpp>
#include <outcore/record/batch_iterator.hpp>
#include <outcore/record/record_batch.hpp>
#include <outcore/stream/batch_feed.hpp>
#include <span>
#include <type_traits>
#include <utility>

namespace outcore::detail {

/// Reads partial groups if `OfPartials` is true, and input records otherwise.
template <class Grouping, bool OfPartials>
class group_fold final : public batch_source<typename Grouping::row> {
  using partial = typename Grouping::partial;
  using row = typename Grouping::row;
  using item = std::conditional_t<OfPartials, partial, typename Grouping::input>;

 public:
  group_fold(context& ctx, std::shared_ptr<const Grouping> grouping,
             std::shared_ptr<batch_source<item>> source)
      : grouping_(std::move(grouping)),
        rows_(ctx.budget(), batch_size(ctx), 0),
        meter_(ctx.budget()),
        input_(ctx, std::move(source)) {}

 private:
  std::span<const row> produce() override {
    rows_.clear();
    while (!rows_.full() && (!input_.peek().empty() || open_)) {
      if (input_.peek().empty()) {
        close_group();
      } else {
        fold_some(input_.peek());
      }
    }
    return rows_.records();
  }

  void fold_some(std::span<const item> unread) {
    const item* next = unread.data();
    const item* const end = next + unread.size();
    if (!open_) {
      open_group(*next++);
    }
    for (; next != end && !rows_.full(); ++next) {
      if (try_to_absorb(*next)) {
        meter_.update(*open_, *next);
      } else {
        close_group();
        open_group(*next);
      }
    }
    input_.consume_before(next);
  }

  // GCC 16 warns that `emplace` may destroy a value that was never made, though `open_` is empty.
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
  void open_group(const item& first) {
    if constexpr (OfPartials) {
      open_.emplace(first);
    } else {
      open_.emplace(grouping_->start(grouping_->key_of(first), first));
    }
    meter_.restart(*open_);
  }
#pragma GCC diagnostic pop

  bool try_to_absorb(const item& next) {
    if constexpr (OfPartials) {
      if (!Grouping::have_one_key(*open_, next)) {
        return false;
      }
      grouping_->combine(*open_, next);
    } else {
      if (compare_owned(open_->first, grouping_->key_of(next)) != 0) {
        return false;
      }
      grouping_->aggregates.add(open_->second, next);
    }
    return true;
  }

  void close_group() {
    rows_.add_copy(grouping_->finish(std::move(*open_)));
    open_.reset();
  }

  std::shared_ptr<const Grouping> grouping_;
  record_batch<row> rows_;
  heap_meter<partial> meter_;
  batch_feed<item> input_;
  std::optional<partial> open_;
};

}  // namespace outcore::detail
