// The chunks of a sort that are full and being sorted. They leave in the order in which they came.
#pragma once

#include <cstddef>
#include <cstdint>
#include <list>
#include <memory>
#include <outcore/sort/chunk_buffer.hpp>
#include <utility>

namespace outcore::detail {

class chunk_queue {
 public:
  [[nodiscard]] bool empty() const noexcept { return chunks_.empty(); }
  [[nodiscard]] std::size_t size() const noexcept { return chunks_.size(); }
  [[nodiscard]] std::uint64_t records() const noexcept { return records_; }
  [[nodiscard]] std::size_t memory() const noexcept { return memory_; }

  /// The part of `memory()` that is free once all are sorted.
  [[nodiscard]] std::size_t scratch() const noexcept { return scratch_; }

  void start(std::unique_ptr<chunk_buffer> full, bool on_worker) {
    chunk_buffer& chunk = *chunks_.emplace_back(std::move(full));
    records_ += chunk.count();
    memory_ += chunk.shape().cost();
    scratch_ += chunk.shape().scratch();
    chunk.start_sort(on_worker);
  }

  /// Whether there is an oldest, and `finish_oldest()` would not wait for it.
  [[nodiscard]] bool has_finished_one() const { return !empty() && chunks_.front()->is_sorted(); }

  sorted_chunk finish_oldest() {
    const std::unique_ptr<chunk_buffer> chunk = std::move(chunks_.front());
    chunks_.pop_front();
    records_ -= chunk->count();
    memory_ -= chunk->shape().cost();
    scratch_ -= chunk->shape().scratch();
    return chunk->finish();
  }

 private:
  std::list<std::unique_ptr<chunk_buffer>> chunks_;
  std::uint64_t records_ = 0;
  std::size_t memory_ = 0;
  std::size_t scratch_ = 0;
};

}  // namespace outcore::detail
