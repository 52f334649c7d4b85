// The combiners of group-by and distinct, which replace adjacent equal records in a sorted buffer
// with one record, in place.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <outcore/context/context.hpp>
#include <outcore/record/short_bytes.hpp>
#include <outcore/sort/job/reduction.hpp>
#include <outcore/sort/job/sort_kernel.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// The combiner for fixed-size records. `absorb(kept, next)` merges `next` into `kept` if the two
/// are equal, and returns whether it did.
template <class T, class Absorb>
class fixed_combiner final : public combiner {
 public:
  explicit fixed_combiner(Absorb absorb) : absorb_(std::move(absorb)) {}

  [[nodiscard]] reduced_records combine(std::span<std::byte> bytes) const override {
    T* const first = reinterpret_cast<T*>(bytes.data());
    T* kept = first;
    Absorb absorb = absorb_;  // A local copy can stay in registers while the loop writes.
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

/// The combiner for frames. It finds each sequence of frames that the sort's kernel considers
/// equal, and keeps the first frame. A subclass can override `reduce` to combine them instead.
class frame_combiner : public combiner {
 public:
  explicit frame_combiner(std::shared_ptr<const sort_kernel> kernel) : kernel_(std::move(kernel)) {}

  [[nodiscard]] reduced_records combine(std::span<std::byte> bytes) const final {
    if (!kernel_->traits().leads_with_key) {
      return combine_by(bytes, [this](const std::byte* earlier, const std::byte* later) {
        return !kernel_->less(earlier, later);
      });
    }
    return combine_by(bytes, [](const std::byte* earlier, const std::byte* later) {
      const byte_span left = sized_bytes(sized_bytes(earlier).data());
      const byte_span right = sized_bytes(sized_bytes(later).data());
      return left.size() == right.size() && are_same_bytes(left.data(), right.data(), left.size());
    });
  }

 protected:
  static constexpr framing layout = framing::frames();

  /// Writes the result over the input buffer. The write position never passes the read position.
  struct output {
    std::byte* start;
    reduced_records written;

    [[nodiscard]] std::byte* next() const noexcept { return start + written.size; }

    void commit(std::size_t size) noexcept {
      written.size += size;
      ++written.count;
    }

    void keep(record_range frames, std::uint64_t count) noexcept {
      if (frames.begin != next()) {
        move_bytes(next(), frames.begin, frames.size());
      }
      written.size += frames.size();
      written.count += count;
    }

    /// Keeps one frame unchanged, and returns its end in the input.
    const std::byte* keep(const std::byte* frame) noexcept {
      const std::byte* const end = layout.end_of(frame);
      keep({frame, end}, 1);
      return end;
    }
  };

 private:
  /// Writes to `out` what replaces `equal`, which holds two or more equal frames.
  virtual void reduce(record_range equal, output& out) const { out.keep(equal.begin); }

  /// Calls `reduce` for each sequence of equal frames. Consecutive frames that have no duplicate
  /// are moved as one block.
  template <class AreEqual>
  [[nodiscard]] reduced_records combine_by(std::span<std::byte> bytes,
                                           const AreEqual& are_equal) const {
    output out{bytes.data(), {}};
    const std::byte* const end = bytes.data() + bytes.size();
    const std::byte* unmoved = bytes.data();
    std::uint64_t singles = 0;

    for (const std::byte* first = bytes.data(); first != end;) {
      const std::byte* const second = layout.end_of(first);
      const std::byte* next = second;
      while (next != end && are_equal(first, next)) {
        next = layout.end_of(next);
      }
      if (next == second) {
        ++singles;
      } else {
        out.keep({std::exchange(unmoved, next), first}, std::exchange(singles, 0));
        reduce({first, next}, out);
      }
      first = next;
    }
    out.keep({unmoved, end}, singles);
    return out.written;
  }

  std::shared_ptr<const sort_kernel> kernel_;
};

/// Decodes equal partial groups, combines them, and encodes the result in their place.
///
/// A state may grow, as a list does. Combining such states saves little, and enlarges every buffer
/// that must hold the result. So a group stops growing at a size that any merge can afford, or at
/// the size of its largest part if that is greater. One key may therefore keep several frames.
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

  /// Combines as many leading frames of `equal` as the size limit allows, or keeps them unchanged
  /// if the result would not fit in their place. Returns the end of the frames that it has
  /// consumed.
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

  /// Combines `frames` into `group`. Returns the frame that made `group` too large, or null.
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

      // A group is usually no larger than the sum of its parts, so measure the group only when that
      // sum exceeds the limit.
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
