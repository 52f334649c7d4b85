// Reads a traversal for an operator that may stop in the middle of a batch.
#pragma once

#include <memory>
#include <outcore/context/context.hpp>
#include <outcore/record/batch_iterator.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

template <class T>
class batch_feed {
 public:
  batch_feed(const context& ctx, std::shared_ptr<batch_source<T>> source) noexcept
      : ctx_(&ctx), source_(std::move(source)) {}

  /// Returns the unconsumed records of the current batch, or none at the end of the input. Unlike
  /// an iterator, the feed does not fetch the next batch until this call, so the last record
  /// consumed stays valid until then.
  std::span<const T> peek() {
    if (unread_.empty() && source_) {
      ctx_->check_cancelled();
      unread_ = source_->next();
    }
    return unread_;
  }

  /// Consumes the records before `next`, which points into the span from `peek()` or to its end.
  void consume_before(const T* next) noexcept { unread_ = {next, unread_.data() + unread_.size()}; }

  /// The traversal, for a consumer that reads frames instead. The feed must not be closed.
  [[nodiscard]] batch_source<T>& source() const noexcept { return *source_; }

  /// Frees what the traversal holds.
  void close() noexcept {
    source_.reset();
    unread_ = {};
  }

 private:
  const context* ctx_;
  std::shared_ptr<batch_source<T>> source_;
  std::span<const T> unread_;
};

}  // namespace outcore::detail
