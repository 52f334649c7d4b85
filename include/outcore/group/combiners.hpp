// Combines the equal neighbours among sorted stored records, in place.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <outcore/io/context.hpp>
#include <outcore/sort/reduction.hpp>
#include <outcore/sort/sort_kernel.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

/// `absorb(kept, next)` takes `next` into `kept` if they are equal, and says whether it did.
template <class T, class Absorb>
class fixed_combiner final : public combiner {
 public:
  explicit fixed_combiner(Absorb absorb) : absorb_(std::move(absorb)) {}

  [[nodiscard]] reduced_records combine(std::span<std::byte> bytes) const override {
    T* const first = reinterpret_cast<T*>(bytes.data());
    T* kept = first;
    Absorb absorb = absorb_;  // In registers, whatever the loop writes.
    for (const T& next : as_records<T>(bytes).subspan(1)) {
      if (!absorb(*kept, next)) {
        void* const place = ++kept;
        const void* const object = std::addressof(next);
        std::memmove(place, object, sizeof(T));
      }
    }
    const std::size_t count = count_between(first, kept) + 1;
    return {count * sizeof(T), count};
  }

 private:
  Absorb absorb_;
};

template <class T, class Absorb>
std::shared_ptr<const combiner> make_fixed_combiner(Absorb absorb) {
  return std::make_shared<fixed_combiner<T, Absorb>>(std::move(absorb));
}

/// Finds the stretches of equal frames as the sort's kernel sees them. On its own, it keeps the
/// first frame of each.
class frame_combiner : public combiner {
 public:
  explicit frame_combiner(std::shared_ptr<const sort_kernel> kernel) : kernel_(std::move(kernel)) {}

  [[nodiscard]] reduced_records combine(std::span<std::byte> bytes) const final {
    output out{bytes.data(), {}};
    const std::byte* const end = bytes.data() + bytes.size();

    for (record_range equal{bytes.data(), bytes.data()}; equal.end != end;) {
      equal = {equal.end, layout.end_of(equal.end)};
      while (equal.end != end && !kernel_->less(equal.begin, equal.end)) {
        equal.end = layout.end_of(equal.end);
      }
      reduce(equal, out);
    }
    return out.written;
  }

 protected:
  static constexpr framing layout = framing::frames();

  /// What is written never passes what has been read.
  struct output {
    std::byte* start;
    reduced_records written;

    [[nodiscard]] std::byte* next() const noexcept { return start + written.size; }

    void commit(std::size_t size) noexcept {
      written.size += size;
      ++written.count;
    }

    /// Returns the end of the frame.
    const std::byte* keep(const std::byte* frame) noexcept {
      const std::size_t size = count_between(frame, layout.end_of(frame));
      if (frame != next()) {
        std::memmove(next(), frame, size);
      }
      commit(size);
      return frame + size;
    }
  };

 private:
  virtual void reduce(record_range equal, output& out) const { out.keep(equal.begin); }

  std::shared_ptr<const sort_kernel> kernel_;
};

/// Decodes equal partial groups, combines them, and encodes the result in their place.
///
/// A state may grow, as a list does, and then combining saves little but makes every buffer that
/// holds it larger. So it stops at a size that any merge can afford, or that one of the parts has
/// already, and leaves several frames.
template <class Grouping, class Scheme>
class state_combiner final : public frame_combiner {
  using partial = typename Grouping::partial;

 public:
  state_combiner(const context& ctx, std::shared_ptr<const Grouping> grouping, const Scheme& scheme)
      : frame_combiner(scheme.kernel()),
        grouping_(std::move(grouping)),
        scheme_(scheme),
        most_grown_(std::min(64_KiB, ctx.options().memory / 64)) {}

  [[nodiscard]] std::size_t most_grown() const noexcept override { return most_grown_; }

 private:
  void reduce(record_range equal, output& out) const override {
    while (!equal.empty()) {
      const bool is_alone = layout.end_of(equal.begin) == equal.end;
      equal.begin = is_alone ? out.keep(equal.begin) : combine_some(equal, out);
    }
  }

  /// Returns the end of the frames that it has dealt with.
  [[gnu::flatten]] const std::byte* combine_some(record_range equal, output& out) const {
    partial group{};
    if (const std::byte* const too_far = fold(equal, group)) {
      equal.end = too_far;
      if (layout.end_of(equal.begin) == equal.end) {
        return out.keep(equal.begin);
      }
      static_cast<void>(fold(equal, group));
    }

    const record_bounds size = measure(group);
    if (size.stored <= equal.size()) {
      encoder encoded({out.next(), size.stored});
      scheme_.encode(encoded, group);
      out.commit(size.stored);
      out.written.grown.include(size);
    } else {
      while (!equal.empty()) {
        equal.begin = out.keep(equal.begin);
      }
    }
    return equal.end;
  }

  /// Combines `frames` in `group`. Returns the frame that made it too large, if one did.
  const std::byte* fold(record_range frames, partial& group) const {
    partial later{};
    frames.begin = decode(frames.begin, group);
    std::size_t bound = weight(measure(group));
    std::size_t limit = std::max(most_grown_, bound);

    while (!frames.empty()) {
      const std::byte* const frame = std::exchange(frames.begin, decode(frames.begin, later));
      const std::size_t added = weight(measure(later));
      grouping_->combine(group, later);
      limit = std::max(limit, added);

      // The sum of the parts bounds the whole, as a rule. It is measured when that says too much.
      bound = bound + added <= limit ? bound + added : weight(measure(group));
      if (bound > limit) {
        return frame;
      }
    }
    return nullptr;
  }

  static const std::byte* decode(const std::byte* frame, partial& group) {
    decode_payload(Scheme::payload(sized_bytes(frame)), group);
    return layout.end_of(frame);
  }

  [[nodiscard]] record_bounds measure(const partial& group) const {
    encoder counter;
    scheme_.encode(counter, group);
    return bounds_of<partial>(counter);
  }

  static std::size_t weight(const record_bounds& size) noexcept {
    return std::max(size.stored, size.decoded);
  }

  std::shared_ptr<const Grouping> grouping_;
  Scheme scheme_;
  std::size_t most_grown_;
};

}  // namespace outcore::detail
