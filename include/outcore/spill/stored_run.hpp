// A run on disk without its record type, and the buffered reader and writer for it.
#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/core/ownership.hpp>
#include <outcore/io/block_reader.hpp>
#include <outcore/io/block_writer.hpp>
#include <outcore/record/framing.hpp>
#include <outcore/spill/sector_sequence.hpp>
#include <utility>

namespace outcore::detail {

struct landmark_list;

/// The records in bytes `[begin, end)` of a sequence of sectors. Copies share the sectors.
struct stored_run {
  /// The heap memory that a run takes, including a short list of extents.
  static constexpr std::size_t footprint = 384;

  std::shared_ptr<sector_sequence> sectors;
  std::uint64_t begin = 0;
  std::uint64_t end = 0;
  record_bounds largest;
  std::uint64_t count = 0;  // The number of records written. Moving `begin` does not change it.
  std::size_t level = 0;    // The most merges that any of the records has been through.
  std::shared_ptr<const landmark_list> index{};  // See run_indexer.hpp.

  [[nodiscard]] std::uint64_t size() const noexcept { return end - begin; }
};

/// Writes `records` as a run, directly from `memory`, which contains them. Only the last sector is
/// copied, and only if it reaches past the end of `memory`.
inline stored_run store_in_place(const std::shared_ptr<page_store>& store, byte_span memory,
                                 record_range records, record_bounds largest) {
  const std::size_t sector = store->sector_size();
  const std::size_t begin = count_between(memory.data(), records.begin) % sector;
  const std::size_t end = begin + records.size();
  const byte_span from_page(records.begin - begin, memory.data() + memory.size());
  const std::size_t covered = std::min(round_up(end, sector), round_down(from_page.size(), sector));

  auto sectors = make_shared_as<sector_sequence>(store);
  sectors->append(from_page.first(covered));
  if (covered < end) {
    const raw_memory last_sector(sector);
    std::copy_n(from_page.data() + covered, end - covered, last_sector.data());
    sectors->append({last_sector.data(), sector});
  }
  return {std::move(sectors), begin, end, largest};
}

class stored_run_writer : public block_writer {
 public:
  stored_run_writer(context& ctx, const std::shared_ptr<page_store>& store,
                    const buffer_shape& shape)
      : stored_run_writer(ctx, shape,
                          make_shared_as<stored_run>(
                              stored_run{make_shared_as<sector_sequence>(store), 0, 0, {}})) {}

  stored_run finish_run(record_bounds largest, std::uint64_t count) {
    finish();
    run_->sectors->trim();
    run_->end = size();
    run_->largest = largest;
    run_->count = count;
    return std::move(*run_);
  }

 private:
  stored_run_writer(context& ctx, const buffer_shape& shape, const std::shared_ptr<stored_run>& run)
      : block_writer(ctx, shape,
                     [run, sector = ctx.policy().sector](std::uint64_t offset, byte_span sectors,
                                                         std::size_t /*size*/) {
                       run->sectors->write(offset / sector, sectors);
                     }),
        run_(run) {}

  std::shared_ptr<stored_run> run_;  // Shared with a write that may be under way.
};

class stored_run_reader {
 public:
  /// If the reader holds the only copy of `run`, it treats consumed sectors as `fate` says.
  /// Otherwise it keeps them. `buffer` is as for a `block_reader`.
  stored_run_reader(context& ctx, framing layout, const buffer_shape& shape,
                    std::span<std::byte> buffer, stored_run run, spent_sectors fate)
      : run_(std::move(run)),
        sector_(ctx.policy().sector),
        fate_(run_.sectors.use_count() == 1 ? fate : spent_sectors::keep),
        origin_(round_down(run_.begin, sector_)),
        loaded_(origin_),
        blocks_(
            ctx, layout, shape, buffer,
            [this](std::span<std::byte> sectors) { return load(sectors); },
            static_cast<std::size_t>(run_.begin - origin_)) {}

  [[nodiscard]] block_reader& blocks() noexcept { return blocks_; }

  /// The byte offset of the first unconsumed record in the run's sequence of sectors.
  [[nodiscard]] std::uint64_t position() const noexcept { return origin_ + blocks_.position(); }

  /// Declares that no record before `position()` will be asked for again. The next load frees their
  /// sectors, which keeps that work off the caller's thread.
  void release_consumed() noexcept { consumed_ = position(); }

  /// The records that have not been consumed.
  [[nodiscard]] stored_run remainder() const {
    stored_run rest = run_;
    rest.begin = position();
    return rest;
  }

 private:
  std::size_t load(std::span<std::byte> buffer) {
    // Discarding takes a system call, so sectors are discarded only in long stretches.
    const std::uint64_t stretch =
        fate_ == spent_sectors::discard
            ? std::bit_floor(std::clamp<std::uint64_t>(run_.size() / 16, 1, 1_MiB))
            : 1;
    run_.sectors->release_before(round_down(consumed_.load(), stretch) / sector_, fate_);

    const std::size_t size = std::min<std::uint64_t>(buffer.size(), run_.end - loaded_);
    const std::uint64_t first = loaded_ / sector_;
    const std::size_t count = divide_up(size, sector_);
    run_.sectors->read(first, buffer.first(count * sector_));
    loaded_ += size;

    // Tell the operating system what to read ahead. By itself, it cannot follow hundreds of
    // interleaved readers of one file.
    if (loaded_ > announced_) {
      announced_ = loaded_ + std::max(size, hint_bytes);
      run_.sectors->will_read(first + count, divide_up(announced_, sector_) + count);
    }
    return size;
  }

  static constexpr std::size_t hint_bytes = 512_KiB;

  stored_run run_;
  std::size_t sector_;
  spent_sectors fate_;
  std::uint64_t origin_;
  std::uint64_t loaded_;
  std::uint64_t announced_ = 0;
  std::atomic<std::uint64_t> consumed_{0};
  block_reader blocks_;
};

}  // namespace outcore::detail
