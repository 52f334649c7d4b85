// A block of build records with its index: a hash table if the join has keys, and match flags.
//
// The hash chains link records by their numbers, so the table takes eight bytes per record,
// whatever the size of the records, and can hold any number of equal keys. Each insertion by a
// thread is one compare-and-swap.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/join/block/record_block.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

class build_table {
 public:
  /// The records and the index may take `limit` bytes together.
  build_table(const join_job& job, record_block block, const wanted_rows& wanted, std::size_t limit)
      : job_(&job), block_(std::move(block)) {
    block_.trim(limit);
    view_ = {.side = block_.side(),
             .wanted = wanted,
             .records = block_.records().begin,
             .count = block_.count()};
    allocate_index(limit);

    if (view_.offsets != nullptr) {
      const std::byte* record = view_.records;
      for (std::size_t index = 0; index < view_.count; ++index, record = layout().end_of(record)) {
        view_.offsets[index] = count_between(view_.records, record);
      }
    }
    if (view_.buckets != nullptr) {
      insert_all();
    }
  }

  [[nodiscard]] const build_view& view() const noexcept { return view_; }
  [[nodiscard]] const record_block& block() const noexcept { return block_; }
  [[nodiscard]] std::size_t memory() const noexcept { return block_.memory() + index_.counted(); }

  /// Calls `visit` with each record that has no match yet, until `visit` returns false. The next
  /// call resumes after that record. The table must have match flags, and no thread may be probing.
  template <class Visitor>
  void take_unmatched(const Visitor& visit) {
    for (bool goes_on = true; goes_on && visited_ < view_.count; ++visited_) {
      if (view_.matched[visited_] == 0) {
        goes_on = visit(view_.record(layout(), visited_));
      }
    }
  }

 private:
  [[nodiscard]] framing layout() const noexcept { return job_->layout(view_.side); }

  void allocate_index(std::size_t limit) {
    const std::size_t count = view_.count;
    const bool hashes = job_->kernel->traits().hashes;
    std::size_t size = (count * job_->index_bytes(view_.side, view_.wanted)) +
                       (hashes ? sizeof(std::uint32_t) : 0);

    // Double the number of buckets if there is room, which halves the length of the chains.
    const std::size_t roomy = round_up(size + (count * sizeof(std::uint32_t)),
                                       std::max<std::size_t>(1, std::bit_floor(size) / 8));
    const bool has_room = hashes && block_.memory() + roomy <= limit;
    size = has_room ? roomy : size;
    index_ = memory_block(job_->budget(), size, "the index of a join");

    std::byte* next = index_.data();
    const auto carve = [&]<class Item>(Item*& array, std::size_t items) {
      array = reinterpret_cast<Item*>(std::exchange(next, next + (items * sizeof(Item))));
    };
    if (!layout().is_fixed()) {
      carve(view_.offsets, count);
    }
    if (hashes) {
      view_.bucket_count = ((has_room ? 2 : 1) * count) + 1;
      view_.links = {static_cast<std::uint32_t>(std::bit_ceil(count + 1) - 1)};
      carve(view_.buckets, view_.bucket_count);
      carve(view_.next, count);
    }
    if (view_.wanted.singles(view_.side)) {
      view_.matched_count = matched_count_.get();
      carve(view_.matched, count);
      std::fill_n(view_.matched, count, 0);
    }
  }

  void insert_all() {
    // Threads that share a table steal cache lines from each other. With two threads that cancels
    // the gain, unless the table is larger than a core's cache.
    const std::size_t part = job_->threads() > 2 ? 1U << 13U : 1U << 17U;
    const std::size_t parts =
        job_->threads() > 1 ? std::max<std::size_t>(1, view_.count / part) : 1;
    const auto start = [parts](std::size_t total, std::size_t index) {
      return total * index / parts;
    };

    worker_pool& workers = job_->ctx->workers();
    workers.spread(parts, job_->threads(), [&](std::size_t index) {
      std::fill(view_.buckets + start(view_.bucket_count, index),
                view_.buckets + start(view_.bucket_count, index + 1), link_format::none);
    });
    workers.spread(parts, job_->threads(), [&](std::size_t index) {
      parts > 1 ? insert<true>(start(view_.count, index), start(view_.count, index + 1))
                : insert<false>(0, view_.count);
    });
  }

  template <bool Shared>
  void insert(std::size_t first, std::size_t end) const {
    const build_view table = view_;
    record_range rest = block_.records();
    rest.begin = first < end ? table.record(layout(), first) : rest.end;
    std::array<std::uint64_t, 256> buffer{};

    for (auto index = static_cast<std::uint32_t>(first); index < end;) {
      const auto hashes = job_->kernel->hash(
          table.side, rest, std::span(buffer).first(std::min(buffer.size(), end - index)));
      for (const std::uint64_t hash : hashes) {
        __builtin_prefetch(table.bucket(hash), 1);
      }
      for (const std::uint64_t hash : hashes) {
        if (hash != null_hash) {
          push<Shared>(table, index, hash);
        }
        ++index;
      }
    }
  }

  template <bool Shared>
  static void push(const build_view& table, std::uint32_t index, std::uint64_t hash) noexcept {
    const std::atomic_ref head(*table.bucket(hash));
    std::uint32_t next = head.load(std::memory_order_relaxed);
    if constexpr (Shared) {
      while (!head.compare_exchange_weak(next, table.links.link(index, hash, next),
                                         std::memory_order_relaxed)) {
      }
    } else {
      head.store(table.links.link(index, hash, next), std::memory_order_relaxed);
    }
    table.next[index] = next;
  }

  const join_job* job_;
  record_block block_;
  memory_block index_;
  build_view view_;
  std::unique_ptr<std::size_t> matched_count_ = std::make_unique<std::size_t>(0);
  std::size_t visited_ = 0;
};

}  // namespace outcore::detail
