// Divides memory among the buffers of a merge, and works out how many runs fit in one.
//
// A merge needs at least one buffer for each run and one for the output, each of
// `sort_job::transfer` bytes. An extra pass costs more than small buffers do, so the fan-in is
// worked out from that minimum. Any memory that is left goes to speed, starting with what gains
// most.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/sort/job/sort_job.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The largest fan-in. Wider merges spend more on cutting slices, and on seeking, than they save.
inline constexpr std::size_t widest_merge = 512;

/// The most inputs that one merge may have, however much memory there is.
inline std::size_t most_merge_inputs(const context& ctx) noexcept {
  const std::size_t cap = ctx.options().max_fan_in;
  return cap == 0 ? widest_merge : std::min(cap, widest_merge);
}

/// The fan-in for merging `runs` runs, of which one merge can read at most `widest`. If several
/// passes are needed anyway, narrower merges that take the same number of passes are faster,
/// because they have room for large buffers.
inline std::size_t balanced_fan_in(const context& ctx, std::size_t runs, std::size_t widest) {
  const auto passes = [runs](std::size_t fan_in) {
    std::size_t count = 1;
    for (std::size_t left = runs; left > fan_in; left = divide_up(left, fan_in)) {
      ++count;
    }
    return count;
  };

  constexpr std::size_t roomy_fan_in = 48;
  std::size_t fan_in =
      !ctx.policy().buys_speed || runs <= widest ? widest : std::min(widest, roomy_fan_in);
  while (passes(fan_in) > passes(widest)) {
    ++fan_in;
  }
  return fan_in;
}

/// The part of `allowance` that the last merge of `bytes` bytes asks for its buffers. Chunks may
/// stay in the rest, which saves writing and reading them. With many runs, large buffers save more
/// than that, so they get the whole allowance.
inline std::size_t last_merge_buffers(std::uint64_t bytes, std::size_t allowance) noexcept {
  constexpr std::size_t many_runs = 16;
  return bytes / many_runs > allowance ? allowance : allowance / 3;
}

/// The most threads that a round of `bytes` bytes from `inputs` inputs can keep busy. Each thread
/// takes a slice, and cutting a slice costs a search in every input. So a third thread and each
/// further one needs a slice that is long enough to repay those searches. Searches cost more among
/// variable-length records.
inline std::size_t threads_fed_by(std::size_t bytes, std::size_t inputs, framing layout) noexcept {
  constexpr std::size_t least_slice = 32_KiB;
  const std::size_t slice_per_input = layout.is_fixed() ? 4_KiB : 8_KiB;
  return std::max<std::size_t>(2, bytes / std::max(least_slice, inputs * slice_per_input));
}

/// The buffers and the number of threads of one merge.
struct merge_plan {
  std::size_t window_bytes;  // The size of each block that a run is read into.
  std::size_t window_blocks = 1;
  std::size_t output_bytes;
  std::size_t output_blocks = 1;
  std::size_t spare_blocks = 0;  // For a kernel that merges in pairs.
  std::size_t threads = 1;
};

class merge_planner {
 public:
  /// Keeps references to `job` and `runs`.
  merge_planner(const sort_job& job, std::span<const stored_run> runs,
                std::span<const sorted_chunk> chunks) noexcept
      : job_(&job), runs_(runs), inputs_(runs.size() + chunks.size()), totals_(runs, chunks) {}

  [[nodiscard]] const merge_totals& totals() const noexcept { return totals_; }

  [[nodiscard]] buffer_shape window(const merge_plan& plan, const stored_run& run) const noexcept {
    const std::size_t whole_run = round_up(run.size() + 1, job_->sector()) + job_->sector();
    return shape_for_reading(*job_->ctx, job_->layout(), run.largest.stored,
                             std::min(plan.window_bytes, whole_run), plan.window_blocks);
  }

  /// Allocates the windows of all runs as one block. Separate windows would mostly be too small for
  /// huge pages, and a direct read into small pages can be three times as slow.
  [[nodiscard]] memory_block allocate_windows(const merge_plan& plan) const {
    const window_totals all = windows(plan);
    return {job_->budget(), all.size, all.cost, "the inputs of a merge"};
  }

  [[nodiscard]] buffer_shape output(const merge_plan& plan) const noexcept {
    return shape_for_writing(*job_->ctx, job_->layout(), totals_.largest.stored, plan.output_bytes,
                             plan.output_blocks);
  }

  /// The heap memory for decoded records. Each merging thread decodes the first record of every
  /// input, and needs room to combine records.
  [[nodiscard]] std::size_t heap(const merge_plan& plan) const noexcept {
    const std::size_t sets = plan.threads == 1 ? 1 : plan.threads + 1;
    return (job_->kernel->traits().decodes ? sets * totals_.decoded_heads : 0) +
           (plan.threads * job_->to_combine(totals_.largest));
  }

  [[nodiscard]] std::size_t spare(const merge_plan& plan) const noexcept {
    return plan.spare_blocks * output(plan).capacity();
  }

  [[nodiscard]] std::size_t cost(const merge_plan& plan) const noexcept {
    return windows(plan).cost + cost_of(*job_->ctx, output(plan)) + spare(plan) + heap(plan);
  }

  [[nodiscard]] merge_plan smallest() const noexcept {
    return {.window_bytes = job_->transfer, .output_bytes = job_->transfer};
  }

  [[nodiscard]] std::size_t least_memory() const noexcept { return cost(smallest()); }

  /// The best plan that costs at most `allowance`, or else the smallest.
  [[nodiscard]] merge_plan plan(std::size_t allowance) const {
    merge_plan best = smallest();
    const auto try_to_set = [&](std::size_t merge_plan::* setting, std::size_t value) {
      merge_plan better = best;
      better.*setting = value;
      const bool affordable = cost(better) <= allowance;
      best = affordable ? better : best;
      return affordable;
    };

    // Limit the output block, so that a second one still fits to let merging and writing overlap.
    const std::size_t spare_blocks = job_->kernel->traits().merges_in_pairs ? 1 : 0;
    const std::size_t output_part =
        runs_.empty() ? allowance / (2 + spare_blocks) : job_->for_merged_output(allowance);
    const std::size_t most_output =
        std::min({output_part, ideal_output_a_thread * job_->threads(), largest_output});
    while (2 * best.output_bytes <= most_output && best.output_bytes < totals_.bytes &&
           try_to_set(&merge_plan::output_bytes, 2 * best.output_bytes)) {
    }

    try_to_set(&merge_plan::spare_blocks, spare_blocks);
    if (best.output_bytes >= worth_a_task && totals_.bytes >= 2 * worth_a_task) {
      try_to_set(&merge_plan::threads, threads_for_output(best.output_bytes));
      if (best.threads > 1 || job_->ctx->options().direct_io) {
        try_to_set(&merge_plan::output_blocks, 2);
        try_to_set(&merge_plan::window_blocks, 2);
      }
    }

    const std::size_t ideal_window = job_->ctx->options().direct_io ? 4_MiB : 1_MiB;
    while (2 * best.window_bytes <= ideal_window &&
           try_to_set(&merge_plan::window_bytes, 2 * best.window_bytes)) {
    }
    return best;
  }

  /// For a merge that has its windows already, and whose caller provides an output of `bytes`: the
  /// best plan whose spare and heap memory come to at most `allowance`, or else the smallest.
  [[nodiscard]] merge_plan plan_for_output(std::size_t bytes,
                                           std::size_t allowance) const noexcept {
    // The caller waits for such a round often, so it must be long enough to repay waking a worker.
    const merge_plan best{.window_bytes = job_->transfer,
                          .output_bytes = bytes,
                          .spare_blocks = job_->kernel->traits().merges_in_pairs ? 1U : 0U,
                          .threads = bytes > 2 * worth_a_task ? threads_for_output(bytes) : 1};
    return spare(best) + heap(best) <= allowance
               ? best
               : merge_plan{.window_bytes = job_->transfer, .output_bytes = bytes};
  }

  /// How many runs one merge can read in `allowance`, even if it gets the costliest ones. At least
  /// 2.
  [[nodiscard]] std::size_t fan_in(std::size_t allowance) const {
    std::vector<std::size_t> costs;
    costs.reserve(runs_.size());
    for (const stored_run& run : runs_) {
      const std::size_t head = job_->kernel->traits().decodes ? run.largest.decoded : 0;
      costs.push_back(cost_of(*job_->ctx, window(smallest(), run)) + head);
    }

    // Unless the budget is tight, keep some memory for an output buffer that threads can share.
    std::size_t total = cost_of(*job_->ctx, output(smallest())) + job_->to_combine(totals_.largest);
    total += job_->ctx->policy().for_speed(allowance / 8);
    const std::size_t most = std::min(costs.size(), most_merge_inputs(*job_->ctx));
    std::size_t count = 0;
    for (; count < most; ++count) {
      total += std::exchange(*std::max_element(costs.data(), costs.data() + costs.size()), 0);
      if (total > allowance) {
        break;
      }
    }
    return std::max<std::size_t>(count, 2);
  }

 private:
  /// The output of one round per thread. It is large enough that the pause between rounds is
  /// negligible, and small enough to stay in the cache.
  static constexpr std::size_t ideal_output_a_thread = 2_MiB;

  /// A larger output would cost more in page faults than further threads gain.
  static constexpr std::size_t largest_output = 64_MiB;

  /// Handing less than this to other threads costs more than it gains.
  static constexpr std::size_t worth_a_task = 64_KiB;

  [[nodiscard]] std::size_t threads_for_output(std::size_t bytes) const noexcept {
    return std::min(job_->threads_for(totals_.largest),
                    threads_fed_by(bytes, inputs_, job_->layout()));
  }

  struct window_totals {
    std::size_t size = 0;
    std::size_t cost = 0;
  };

  [[nodiscard]] window_totals windows(const merge_plan& plan) const noexcept {
    window_totals all;
    for (const stored_run& run : runs_) {
      const buffer_shape shape = window(plan, run);
      all.size += shape.size();
      all.cost += cost_of(*job_->ctx, shape);
    }
    return all;
  }

  const sort_job* job_;
  std::span<const stored_run> runs_;
  std::size_t inputs_;
  merge_totals totals_;
};

}  // namespace outcore::detail
