// Runs an operator that sorts within groups on input that is already in key order, a segment at a
// time. A segment ends between two groups, once it has filled a part of the operator's share. So
// the operator spills only if a single group is large, and its first results come early.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/group/group_key.hpp>
#include <outcore/group/heap_meter.hpp>
#include <outcore/sort/presorted.hpp>
#include <outcore/stream/batch_feed.hpp>
#include <outcore/stream/operator_source.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

template <class T, class Key, class Result>
class segmented_source final : public batch_source<Result> {
 public:
  /// Reads all of a segment, and returns the traversal of its results.
  using start_function = std::function<std::shared_ptr<batch_source<Result>>(const stream<T>&)>;

  /// `subject` names the input in the error for records that are out of order.
  segmented_source(context& ctx, const stream<T>& records, std::shared_ptr<const Key> key,
                   const char* subject, start_function start)
      : ctx_(&ctx),
        key_(std::move(key)),
        start_(std::move(start)),
        input_(ctx, open_checked(ctx, records, by(std::cref(*key_)), subject)) {}

 private:
  class segment final : public batch_source<T> {
   public:
    explicit segment(segmented_source& owner)
        : owner_(&owner),
          room_(owner.ctx_->budget().fair_share() / 8),
          meter_(owner.ctx_->budget()) {}

   private:
    std::span<const T> produce() override {
      const std::span<const T> unread = owner_->input_.peek();
      std::size_t count = 0;
      for (; count < unread.size() && !last_key_; ++count) {
        room_ -= std::min(room_, sizeof(T) + heap_of(unread[count]));
        if (room_ == 0) {
          meter_.restart(last_key_.emplace(to_owned(std::invoke(*owner_->key_, unread[count]))));
        }
      }
      while (count < unread.size() &&
             compare_owned(*last_key_, std::invoke(*owner_->key_, unread[count])) == 0) {
        ++count;
      }
      owner_->input_.consume_before(unread.data() + count);
      return unread.first(count);
    }

    segmented_source* owner_;
    std::size_t room_;
    std::optional<group_key<Key, T>> last_key_;  // Set once the segment is long enough.
    heap_meter<group_key<Key, T>> meter_;
  };

  std::span<const Result> produce() override {
    std::span<const Result> results = results_ ? results_->next() : std::span<const Result>();
    while (results.empty() && !input_.peek().empty()) {
      results_.reset();
      results_ = start_(opened_stream<T>("a part of an input", std::make_shared<segment>(*this)));
      results = results_->next();
    }
    return results;
  }

  context* ctx_;
  std::shared_ptr<const Key> key_;
  start_function start_;
  batch_feed<T> input_;
  std::shared_ptr<batch_source<Result>> results_;
};

}  // namespace outcore::detail
