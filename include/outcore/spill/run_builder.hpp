// The untyped half of a `run_writer`: a write buffer that shrinks when other operators need memory.
//
// Programs use thousands of run writers as buckets. The first writer cannot know that the others
// are coming, so each starts with a buffer of the usual size for a stream, and shrinks it when the
// budget asks.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/memory/memory_grant.hpp>
#include <outcore/spill/stored_run.hpp>
#include <span>

namespace outcore::detail {

class run_builder final : memory_user {
 public:
  run_builder(context& ctx, const std::shared_ptr<page_store>& store, framing layout)
      : ctx_(&ctx),
        store_(store),
        layout_(layout),
        grant_(
            ctx.budget(), *this,
            {.purpose = "a run writer", .minimum = 2 * ctx.policy().sector, .footprint = 1_KiB}) {
    grow();
  }

  run_builder(const run_builder&) = delete;
  run_builder& operator=(const run_builder&) = delete;
  ~run_builder() = default;

  /// `space`, `commit` and `append` work as in `block_writer`. The span that `space` returns is
  /// valid until the budget is next asked for memory.
  [[nodiscard]] std::span<std::byte> space() { return writer().space(); }
  void commit(std::size_t size) { writer_->commit(size); }
  void append(byte_span bytes) { writer().append(bytes); }

  stored_run finish(record_bounds largest, std::uint64_t count) {
    static_cast<void>(writer());
    return grant_.run([&] { return writer_->finish_run(largest, count); });
  }

 private:
  /// How many times a shrunken buffer is filled before the builder tries to enlarge it again.
  static constexpr std::uint64_t fills_between_tries = 16;

  stored_run_writer& writer() {
    if (!writer_ || !is_used_ || writer_->size() >= next_growth_) [[unlikely]] {
      is_used_ = true;
      grow();
    }
    return *writer_;
  }

  /// A frame that is no larger than the margin can always be encoded directly into the buffer.
  [[nodiscard]] buffer_shape shape_for(std::size_t paged) const noexcept {
    constexpr std::size_t worth_a_task = 16_KiB;
    const std::size_t margin = layout_.is_fixed() || paged < worth_a_task ? 0 : 4_KiB;
    return {.paged = paged,
            .margin = margin,
            .blocks = paged < worth_a_task ? 1 : ctx_->policy().most_blocks};
  }

  [[nodiscard]] std::size_t cost_with(std::size_t paged) const noexcept {
    return cost_of(*ctx_, shape_for(paged));
  }

  /// Allocates the buffer, or enlarges it if enough memory is free. If an earlier attempt to give
  /// memory back failed, rethrows that exception.
  void grow() {
    grant_.run([this] {
      const std::size_t usual = stream_buffer_size(*ctx_);
      if (!writer_) {
        writer_.emplace(*ctx_, store_, shape_for(usual));
      } else if (usual > writer_->shape().paged && cost_with(usual) <= ctx_->budget().available()) {
        writer_->reshape(shape_for(usual));
      }
      next_growth_ = writer_->size() + (fills_between_tries * writer_->shape().paged);
    });
  }

  /// A builder that has records needs a sector for the bytes that are not written yet. An unused
  /// one keeps a sector too, so that a `memory_holder` can spill into it when no memory is free. It
  /// gives that up only if the budget is overcommitted. The program can then make all its writers,
  /// and the error that follows names a budget that is enough for all of them.
  [[nodiscard]] bool keeps_a_sector() const noexcept {
    return is_used_ || !grant_.is_overcommitted();
  }

  [[nodiscard]] std::size_t reclaimable() const noexcept override {
    const std::size_t kept = keeps_a_sector() ? cost_with(ctx_->policy().sector) : 0;
    return writer_ ? cost_of(*ctx_, writer_->shape()) - kept : 0;
  }

  [[nodiscard]] std::size_t most_useful() const noexcept override { return reclaimable(); }

  void give_back(std::size_t bytes) override {
    if (!keeps_a_sector()) {
      writer_.reset();
      return;
    }
    const std::size_t sector = ctx_->policy().sector;
    const std::size_t cost = cost_of(*ctx_, writer_->shape());
    std::size_t paged = writer_->shape().paged;
    while (paged > sector && cost_with(paged) + bytes > cost) {
      paged = coarse_size(sector, paged / 2);
    }
    writer_->reshape(shape_for(paged));
    next_growth_ = writer_->size() + (fills_between_tries * paged);
  }

  void abandon() noexcept override { writer_.reset(); }

  context* ctx_;
  std::shared_ptr<page_store> store_;
  framing layout_;
  bool is_used_ = false;
  std::optional<stored_run_writer>
      writer_;  // Empty after a failure, or if the buffer was given back before its first use.
  std::uint64_t next_growth_ = 0;
  memory_grant grant_;
};

}  // namespace outcore::detail
