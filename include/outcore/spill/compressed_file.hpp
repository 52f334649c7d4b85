// A temporary file that compresses each page separately.
//
// Each page keeps the offset that it would have without compression, and its compressed form fills
// only the start of that slot. The rest of the slot is a hole, which takes no space and is neither
// written nor read. So a page can still be found, freed and rewritten on its own, and the code that
// uses the file need not know about compression.
//
// Packing pages back to back would save another half a disk block per page. But freed pages would
// leave gaps of all sizes, and the list of gaps would grow with the data.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/core/ownership.hpp>
#include <outcore/record/bytes.hpp>
#include <outcore/spill/sector_table.hpp>
#include <outcore/spill/temporary_file.hpp>
#include <span>
#include <string>

namespace outcore::detail {

/// Every read and write must be whole pages of the context's size. The context must have
/// compressors.
class compressed_file final : public file {
 public:
  explicit compressed_file(context& ctx)
      : ctx_(&ctx),
        pages_(make_unique_as<file, striped_file>(ctx, ctx.file_options(), 0U,
                                                  files_a_directory(ctx))),
        sizes_(ctx),
        quota_(ctx, ctx.options().temp_limit) {}

  compressed_file(const compressed_file&) = delete;
  compressed_file& operator=(const compressed_file&) = delete;
  ~compressed_file() override { ctx_->internals().counters.temp_bytes -= quota_.taken(); }

  [[nodiscard]] std::string name() const override { return pages_->name(); }
  [[nodiscard]] std::optional<std::uint64_t> size() override { return pages_->size(); }
  void sync() override {}
  void commit() override {}

  std::size_t write_some(std::uint64_t offset, byte_span bytes) override {
    const byte_span page = bytes.first(ctx_->page_size());
    std::size_t size = 0;
    ctx_->internals().compressors.borrow([&](compressor& packer, std::span<std::byte> packed) {
      size = packer.compress(page, packed.first(page.size() - disk_block));
      if (size > 0) {
        put(offset, packed.first(round_up(size, disk_block)), size);
      }
    });
    if (size == 0) {
      put(offset, page, 0);
    }
    return page.size();
  }

  std::size_t read_some(std::uint64_t offset, std::span<std::byte> buffer) override {
    const std::span<std::byte> page = buffer.first(ctx_->page_size());
    const std::size_t size = sizes_at(offset).packed;
    if (size == 0) {
      return pages_->read(offset, page) == page.size() ? page.size() : 0;
    }

    ctx_->internals().compressors.borrow([&](compressor& packer, std::span<std::byte> packed) {
      const bool is_whole = size < page.size() &&
                            pages_->read(offset, packed.first(round_up(size, disk_block))) >= size;
      if (!is_whole || !packer.decompress(packed.first(size), page)) {
        fail<io_error>({"cannot read page ", offset / page.size(), " of ", name(),
                        ": it cannot be decompressed, so the data is damaged"});
      }
    });
    return page.size();
  }

  void will_read(std::uint64_t offset, std::uint64_t size) noexcept override {
    pages_->will_read(offset, size);
  }

  void discard(std::uint64_t offset, std::uint64_t size) noexcept override {
    pages_->discard(offset, size);
  }

 private:
  /// The two entries that `sizes_` has for each page.
  struct page_sizes {
    sector_table::entry packed;  // The compressed size, or 0 if the page is not compressed.
    sector_table::entry blocks;  // The most disk blocks ever written to the page's slot.
  };

  page_sizes sizes_at(std::uint64_t offset) {
    std::array<sector_table::entry, 2> entries{};
    sizes_.load(offset / ctx_->page_size() * 2, entries);
    return {entries[0], entries[1]};
  }

  /// Writes `blocks` to a page's slot, and counts any disk space that this adds. `packed` is as in
  /// `page_sizes`.
  void put(std::uint64_t offset, byte_span blocks, std::size_t packed) {
    const std::uint32_t before = sizes_at(offset).blocks;
    const auto after = std::max(before, static_cast<std::uint32_t>(blocks.size() / disk_block));
    const std::array entries{static_cast<std::uint32_t>(packed), after};

    const std::size_t added = (after - before) * disk_block;
    quota_.take(added);
    ctx_->internals().counters.add_temp_bytes(added);
    sizes_.store(offset / ctx_->page_size() * 2, entries);
    pages_->write(offset, blocks);
  }

  context* ctx_;
  std::unique_ptr<file> pages_;
  sector_table sizes_;
  temp_quota quota_;
};

}  // namespace outcore::detail
