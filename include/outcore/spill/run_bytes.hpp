// Reads any bytes of a run, on any thread.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/spill/sector_sequence.hpp>
#include <outcore/stream/deferred_bytes.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

/// Only whole sectors can be checked against their checksums. So a part of a sector at either end
/// of a read goes through a buffer on the stack.
class run_bytes final : public byte_source {
 public:
  static constexpr std::size_t largest_sector = 4_KiB;

  /// Whether reads in this context may start and end anywhere. Otherwise they must be whole
  /// sectors.
  static bool suits(const context& ctx) noexcept {
    return ctx.policy().sector <= largest_sector && !ctx.options().direct_io;
  }

  run_bytes(const context& ctx, std::shared_ptr<const sector_sequence> sectors) noexcept
      : ctx_(&ctx), sectors_(std::move(sectors)) {}

  void read(std::uint64_t offset, std::span<std::byte> buffer) const override {
    ctx_->check_cancelled();
    const std::size_t sector = ctx_->policy().sector;
    while (!buffer.empty()) {
      const std::size_t skipped = offset % sector;
      std::size_t size = skipped == 0 ? round_down(buffer.size(), sector) : 0;
      if (size > 0) {
        sectors_->read(offset / sector, buffer.first(size));
      } else {
        std::array<std::byte, largest_sector> whole;  // NOLINT(*-member-init): the read fills it
        sectors_->read(offset / sector, std::span(whole).first(sector));
        size = std::min(buffer.size(), sector - skipped);
        std::copy_n(whole.data() + skipped, size, buffer.data());
      }
      offset += size;
      buffer = buffer.subspan(size);
    }
  }

 private:
  const context* ctx_;
  std::shared_ptr<const sector_sequence> sectors_;
};

}  // namespace outcore::detail
