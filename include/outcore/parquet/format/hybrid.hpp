// Parquet's hybrid of run-length encoding and bit-packing, which holds the null flags of a page and
// its indexes into a dictionary.
//
// A run starts with a number. If that is even, half of it says how often the next value repeats.
// Otherwise half of it says how many groups of eight values follow, each value in `width` bits.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <outcore/core/units.hpp>
#include <outcore/parquet/format/numbers.hpp>
#include <outcore/record/bytes.hpp>
#include <span>
#include <string_view>

namespace outcore::detail::pq {

/// The value of up to 57 bits that starts `bit` bits after `bytes`. It reads eight bytes.
[[gnu::always_inline]] inline std::uint64_t bits_at(const char* bytes, std::uint64_t bit,
                                                    unsigned width) noexcept {
  return (load<std::uint64_t>(bytes + (bit / 8)) >> (bit % 8)) & ((std::uint64_t{1} << width) - 1);
}

/// A position in the values. A copy goes on from the same position.
class hybrid_decoder {
 public:
  hybrid_decoder() = default;

  /// Eight bytes must be readable after `runs`.
  hybrid_decoder(std::string_view runs, unsigned width)
      : next_(runs.data()), end_(runs.data() + runs.size()), width_(width) {
    require(width <= 32, "the values have more than 32 bits");
  }

  /// Single bits with no runs, as plain booleans are.
  static hybrid_decoder of_bits(std::string_view bits) {
    hybrid_decoder made(bits, 1);
    made.start_packed(bits.size());
    return made;
  }

  /// Calls `use(index, value)` for the next `count` values, where `index` counts from 0.
  template <class Use>
  [[gnu::always_inline]] void read(std::size_t count, const Use& use) {
    for (std::size_t done = 0; done < count;) {
      const std::size_t stop = done + take(count - done);
      const char* const packed = packed_;
      const unsigned width = width_;
      const std::uint32_t repeated = repeated_;
      if (packed == nullptr) {
        for (; done < stop; ++done) {
          use(done, repeated);
        }
      }
      for (std::uint64_t bit = bit_ - ((stop - done) * width); done < stop; ++done, bit += width) {
        use(done, static_cast<std::uint32_t>(bits_at(packed, bit, width)));
      }
    }
  }

  void skip(std::size_t count) {
    while (count > 0) {
      count -= take(count);
    }
  }

  /// Skips values of one bit, and returns how many of them were set.
  std::size_t skip_flags(std::size_t count) {
    constexpr std::uint64_t step = 56;
    std::size_t set = 0;
    while (count > 0) {
      const std::size_t taken = take(count);
      count -= taken;
      set += packed_ == nullptr && repeated_ != 0 ? taken : 0;
      for (std::uint64_t bit = bit_ - taken; packed_ != nullptr && bit < bit_; bit += step) {
        const auto width = static_cast<unsigned>(std::min(step, bit_ - bit));
        set += static_cast<std::size_t>(std::popcount(bits_at(packed_, bit, width)));
      }
    }
    return set;
  }

 private:
  /// Moves past up to `most` values of one run, and returns how many.
  std::size_t take(std::size_t most) {
    while (left_ == 0) {
      start_run();
    }
    const std::size_t count = std::min<std::uint64_t>(most, left_);
    left_ -= count;
    bit_ += count * width_;
    return count;
  }

  void start_run() {
    const std::uint64_t header = take_varint(next_, end_);
    const std::uint64_t size = std::min<std::uint64_t>(header / 2, UINT32_MAX);
    if (header % 2 == 1 && width_ > 0) {
      // Some writers leave out the padding of the last group.
      start_packed(std::min<std::uint64_t>(size * width_, count_between(next_, end_)));
      return;
    }
    const std::size_t bytes = divide_up(std::size_t{width_}, std::size_t{8});
    require(bytes <= count_between(next_, end_), "the values end too early");
    packed_ = nullptr;
    repeated_ = static_cast<std::uint32_t>(bits_at(next_, 0, width_));
    left_ = header % 2 == 1 ? 8 * size : size;
    next_ += bytes;
  }

  void start_packed(std::size_t bytes) noexcept {
    packed_ = next_;
    next_ += bytes;
    bit_ = 0;
    left_ = 8 * bytes / width_;
  }

  const char* next_ = nullptr;  // The header of the next run.
  const char* end_ = nullptr;
  unsigned width_ = 0;
  std::uint32_t repeated_ = 0;
  const char* packed_ = nullptr;  // The values of the current run. Null if one value repeats.
  std::uint64_t bit_ = 0;
  std::uint64_t left_ = 0;  // In the current run.
};

/// Room for `count` values of `width` bits, whatever their runs are.
constexpr std::size_t hybrid_bound(std::size_t count, unsigned width) noexcept {
  return (divide_up(count, std::size_t{8}) * (width + 2)) + 32;
}

/// Writes values with no header, and returns their end. It may overwrite eight bytes more.
template <class Value>
char* pack_bits(std::span<const Value> values, unsigned width, char* out) noexcept {
  std::uint64_t pending = 0;
  unsigned bits = 0;
  for (const Value value : values) {
    pending |= std::uint64_t{static_cast<std::uint32_t>(value)} << bits;
    bits += width;
    store(pending, out);
    out += bits / 8;
    pending >>= bits & ~7U;
    bits %= 8;
  }
  return out + (bits > 0 ? 1 : 0);
}

/// Encodes `values`, and returns the end of the runs. A repeated value gets a run of its own only
/// if it fills 32 bits, so that short repeats do not cut the packed values into many runs.
template <class Value>
char* encode_hybrid(std::span<const Value> values, unsigned width, char* out) noexcept {
  const auto add_header = [&](std::size_t header) {
    out = reinterpret_cast<char*>(write_varint(reinterpret_cast<std::byte*>(out), header));
  };
  const auto add_packed = [&](std::span<const Value> part) {
    const std::size_t groups = divide_up(part.size(), std::size_t{8});
    if (groups > 0) {
      add_header((2 * groups) + 1);
      char* const end = out + (groups * width);
      std::fill(pack_bits(part, width, out), end, 0);
      out = end;
    }
  };

  const std::size_t least_run = std::max(8U, 32 / std::max(1U, width));
  std::size_t written = 0;
  for (std::size_t start = 0; start < values.size();) {
    std::size_t end = start + 1;
    while (end < values.size() && values[end] == values[start]) {
      ++end;
    }
    if (end - start < least_run) {
      start += 8;
      continue;
    }
    add_packed(values.subspan(written, start - written));
    add_header(2 * (end - start));
    store(static_cast<std::uint32_t>(values[start]), out);
    out += divide_up(std::size_t{width}, std::size_t{8});
    written = start = end;
  }
  add_packed(values.subspan(written));
  return out;
}

}  // namespace outcore::detail::pq
