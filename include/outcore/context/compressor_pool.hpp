// The compressors that the threads of a context share. Each has a page of memory to work in.
#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <mutex>
#include <outcore/context/compression.hpp>
#include <outcore/memory/raw_memory.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Any thread may use the pool. Each compressor is allocated when it is first needed.
class compressor_pool {
 public:
  compressor_pool(compression method, std::size_t count, std::size_t page_size)
      : method_(std::move(method)), page_size_(page_size), places_(count) {}

  [[nodiscard]] bool empty() const noexcept { return places_.empty(); }

  /// Calls `work(compressor, page)` with a free compressor. Waits for one if all are busy.
  template <class Work>
  void borrow(const Work& work) {
    place& chosen = lock_any();
    const std::lock_guard lock(chosen.mutex, std::adopt_lock);
    if (!chosen.worker) {
      chosen.page = raw_memory(page_size_);
      chosen.worker = method_.make_compressor();
    }
    work(*chosen.worker, std::span(chosen.page.data(), page_size_));
  }

 private:
  struct place {
    std::mutex mutex;
    std::unique_ptr<compressor> worker;
    raw_memory page;
  };

  place& lock_any() {
    for (place& each : places_) {
      if (each.mutex.try_lock()) {
        return each;
      }
    }
    place& next = places_[turn_++ % places_.size()];
    next.mutex.lock();
    return next;
  }

  compression method_;
  std::size_t page_size_;
  std::vector<place> places_;
  std::atomic<std::size_t> turn_{0};
};

}  // namespace outcore::detail
