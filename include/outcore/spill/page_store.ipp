// The bodies of page_store.hpp, which includes this file.
#pragma once

#include <outcore/spill/compressed_file.hpp>
#include <outcore/spill/temporary_file.hpp>

namespace outcore::detail {

OUTCORE_INLINE page_store::page_store(context& ctx) : ctx_(&ctx), checksums_(ctx) {}

OUTCORE_INLINE page_store::~page_store() {
  counters().temp_bytes -= counted_bytes();
}

OUTCORE_INLINE std::shared_ptr<page_store> page_store::shared_by(context& ctx) {
  const use_check::claim claim = ctx.budget().claim();
  std::shared_ptr<page_store> store = ctx.internals().temporary_pages.lock();
  if (!store) {
    store = make_shared_as<page_store>(ctx);
    ctx.internals().temporary_pages = store;
  }
  return store;
}

OUTCORE_INLINE std::pair<std::uint64_t, std::uint64_t> page_store::sector_counts() {
  const std::lock_guard lock(mutex_);
  return {allocator_.size(), allocator_.in_use()};
}

OUTCORE_INLINE bool page_store::is_allocated(sector_extent sectors) {
  const std::lock_guard lock(mutex_);
  return allocator_.holds(sectors);
}

OUTCORE_INLINE bool page_store::is_written(std::uint64_t sector) {
  checksum sum = no_checksum;
  checksums_.load(sector, {&sum, 1});
  return sum != no_checksum && is_allocated({sector, 1});
}

OUTCORE_INLINE sector_extent page_store::allocate(std::uint64_t count) {
  std::unique_lock lock(mutex_);
  const std::uint64_t used_before = allocator_.size();
  const sector_extent sectors = take(count, count, page_size() / sector_size());
  lock.unlock();

  const std::array<checksum, 64> none{};
  const std::uint64_t end = std::min(sectors.end(), used_before);
  for (std::uint64_t first = sectors.first; first < end; first += none.size()) {
    checksums_.store(first,
                     std::span(none).first(std::min<std::uint64_t>(none.size(), end - first)));
  }
  return sectors;
}

OUTCORE_INLINE sector_extent page_store::allocate_about(std::uint64_t wanted,
                                                        std::uint64_t so_far) {
  constexpr std::uint64_t wasted_part = 4;
  const std::lock_guard lock(mutex_);
  const std::uint64_t grain =
      std::max<std::uint64_t>(allocator_.grain(), page_size() / sector_size());
  const std::uint64_t least = std::clamp<std::uint64_t>((so_far + wanted) / wasted_part, 1, grain);
  return take(least, std::max(wanted, least), 1);
}

OUTCORE_INLINE void page_store::free(sector_extent sectors) {
  const std::lock_guard lock(mutex_);
  allocator_.free(sectors);
}

OUTCORE_INLINE void page_store::discard(sector_extent sectors) noexcept {
  file_->discard(sectors.first * sector_size(), sectors.count * sector_size());
}

OUTCORE_INLINE void page_store::will_read(sector_extent sectors) noexcept {
  file_->will_read(sectors.first * sector_size(), sectors.count * sector_size());
}

template <class Step>
void page_store::in_steps(std::span<const sector_extent> extents, bool may_spread,
                          const Step& step) {
  constexpr std::size_t most_sectors = 1024;
  const bool is_direct = ctx_->options().direct_io;
  const std::size_t step_bytes = is_direct ? 16_MiB : striped_file::least_stripe;
  const std::size_t most = std::clamp<std::size_t>(step_bytes / sector_size(), 1, most_sectors);
  // The sectors of the first step. A direct transfer is not cut short at the end of a stripe.
  const auto first_step = [&](sector_extent sectors) {
    return std::min<std::uint64_t>(sectors.count, most - (is_direct ? 0 : sectors.first % most));
  };

  // Each thread takes the next step from this cursor, until the extents are used up.
  std::mutex taking;
  sector_extent rest;
  std::size_t done = 0;
  const auto take_step = [&](std::size_t /*index*/) {
    std::unique_lock lock(taking);
    if (rest.count == 0) {
      rest = extents.front();
      extents = extents.subspan(1);
    }
    const std::uint64_t first = rest.first;
    const std::size_t count = first_step(rest);
    const std::size_t offset = std::exchange(done, done + (count * sector_size()));
    rest = {first + count, rest.count - count};
    lock.unlock();

    std::array<checksum, most_sectors> sums;  // NOLINT(*-member-init): `step` fills what it uses
    step(first, offset, std::span(sums).first(count));
  };

  std::size_t steps = 0;
  std::size_t size = 0;
  for (const sector_extent& each : extents) {
    steps += 1 + divide_up(each.count - first_step(each), most);
    size += each.count * sector_size();
  }
  ctx_->workers().spread(size == 0 ? 0 : steps,
                         is_direct || !may_spread ? 1 : 2 * size / step_bytes,
                         std::cref(take_step));
}

OUTCORE_INLINE void page_store::write(std::uint64_t first_sector, byte_span bytes) {
  const sector_extent whole{first_sector, bytes.size() / sector_size()};
  write({&whole, 1}, bytes);
}

OUTCORE_INLINE void page_store::read(std::uint64_t first_sector, std::span<std::byte> buffer) {
  const sector_extent whole{first_sector, buffer.size() / sector_size()};
  read({&whole, 1}, buffer);
}

OUTCORE_INLINE void page_store::write(std::span<const sector_extent> extents, byte_span bytes) {
  in_steps(extents, real_files_ > 1 || is_compressed(),
           [&](std::uint64_t sector, std::size_t offset, std::span<checksum> sums) {
             const byte_span part = bytes.subspan(offset, sums.size() * sector_size());
             for (std::size_t index = 0; index < sums.size(); ++index) {
               sums[index] = checksum_of(part.subspan(index * sector_size(), sector_size()));
             }
             file_->write(sector * sector_size(), part);
             checksums_.store(sector, sums);
             counters().bytes_written += part.size();
           });
}

OUTCORE_INLINE void page_store::read(std::span<const sector_extent> extents,
                                     std::span<std::byte> buffer) {
  in_steps(extents, true, [&](std::uint64_t sector, std::size_t offset, std::span<checksum> sums) {
    const std::span part = buffer.subspan(offset, sums.size() * sector_size());
    checksums_.load(sector, sums);
    const std::size_t size = file_->read(sector * sector_size(), part);
    verify(sector, part.first(size), sums);
    counters().bytes_read += part.size();
  });
}

OUTCORE_INLINE page_store::checksum page_store::checksum_of(byte_span sector) noexcept {
  return std::max<checksum>(1, static_cast<checksum>(hash_bytes(sector)));
}

OUTCORE_INLINE bool page_store::is_compressed() const noexcept {
  return !ctx_->internals().compressors.empty();
}

OUTCORE_INLINE std::uint64_t page_store::counted_bytes() const noexcept {
  return is_compressed() ? 0 : allocator_.size() * sector_size();
}

OUTCORE_INLINE sector_extent page_store::take(std::uint64_t least, std::uint64_t most,
                                              std::uint64_t alignment) {
  if (!file_) {
    real_files_ = files_a_directory(*ctx_);
    file_ = is_compressed() ? make_unique_as<file, compressed_file>(*ctx_)
                            : create_temporary_file(*ctx_, ctx_->file_options(), real_files_);
  }
  const std::uint64_t before = counted_bytes();
  const sector_extent sectors = allocator_.allocate(least, most, alignment);
  counters().add_temp_bytes(counted_bytes() - before);
  return sectors;
}

OUTCORE_INLINE void page_store::verify(std::uint64_t first_sector, byte_span bytes,
                                       std::span<const checksum> sums) const {
  for (std::size_t index = 0; index < sums.size(); ++index) {
    const char* fault = nullptr;
    if (sums[index] == no_checksum) {
      fault = "it was never written";
    } else if (bytes.size() < (index + 1) * sector_size()) {
      fault = "the file ends too soon";
    } else if (sums[index] != checksum_of(bytes.subspan(index * sector_size(), sector_size()))) {
      fault = "its checksum is wrong, so the data is damaged";
    }

    if (fault != nullptr) {
      fail<io_error>({"cannot read page ", (first_sector + index) * sector_size() / page_size(),
                      " of ", file_->name(), ": ", fault});
    }
  }
}

}  // namespace outcore::detail
