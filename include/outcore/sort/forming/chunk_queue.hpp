// The chunks of a sort that are full and being sorted. They leave in the order in which they came.
#pragma once

#include <cstddef>
#include <cstdint>
#include <list>
#include <memory>
#include <outcore/sort/forming/chunk_buffer.hpp>
#include <utility>

namespace outcore::detail {

class chunk_queue {
 public:
  [[nodiscard]] bool empty() const noexcept { return chunks_.empty(); }
  [[nodiscard]] std::size_t size() const noexcept { return chunks_.size(); }

  [[nodiscard]] std::uint64_t records() const noexcept {
    return sum([](const chunk_buffer& chunk) { return chunk.count(); });
  }

  [[nodiscard]] std::size_t memory() const noexcept {
    return sum([](const chunk_buffer& chunk) { return chunk.shape().cost(); });
  }

  /// The part of `memory()` that is free once all are sorted.
  [[nodiscard]] std::size_t scratch() const noexcept {
    return sum([](const chunk_buffer& chunk) { return chunk.shape().scratch(); });
  }

  void start(std::unique_ptr<chunk_buffer> full, bool on_worker) {
    chunks_.emplace_back(std::move(full))->start_sort(on_worker);
  }

  /// Whether there is an oldest, and `finish_oldest()` would not wait for it.
  [[nodiscard]] bool has_finished_one() const { return !empty() && chunks_.front()->is_sorted(); }

  sorted_chunk finish_oldest() {
    const std::unique_ptr<chunk_buffer> chunk = std::move(chunks_.front());
    chunks_.pop_front();
    return chunk->finish();
  }

 private:
  /// There is about one chunk for each thread.
  template <class Measure>
  [[nodiscard]] std::size_t sum(const Measure& measure) const noexcept {
    std::size_t total = 0;
    for (const std::unique_ptr<chunk_buffer>& chunk : chunks_) {
      total += measure(*chunk);
    }
    return total;
  }

  std::list<std::unique_ptr<chunk_buffer>> chunks_;
};

}  // namespace outcore::detail
