// Puts a range of any size in a random order.
//
// Each record gets a tag, a pseudo-random 64-bit number made from the seed and the record's index,
// and the records are sorted by their tags. The tags are a permutation of the indexes, so no two
// are equal. The result thus depends on nothing else, such as the budget or the threads.
//
// A thread that reads a piece of a text file does not know the indexes of its lines. So records are
// stored with a blank for their tag, and the task that sorts a chunk first writes the chunk's tags.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <outcore/record/hash.hpp>
#include <outcore/sort/typed/sort_inlet.hpp>
#include <outcore/stream/operator_source.hpp>
#include <ranges>
#include <span>
#include <string>
#include <utility>

namespace outcore {
namespace detail {

/// Returns the tag of the record at `index`. There are two rounds of mixing, each with its own key.
/// With only one, all seeds would give the same sequence of tags, started at different places.
constexpr std::uint64_t shuffle_tag(std::uint64_t seed, std::uint64_t index) noexcept {
  const std::uint64_t first_key = scramble(seed + golden_ratio);
  return scramble(scramble((index * golden_ratio) + first_key) ^ scramble(~first_key));
}

/// A fixed-size record behind its tag. It is all bytes, so it has no padding, and all types of one
/// size share a sort.
template <std::size_t Size>
struct tagged_bytes {
  std::array<std::byte, word_bytes> tag;
  std::array<std::byte, Size> record;
};

struct tag_key {
  std::uint64_t operator()(const auto& tagged) const noexcept {
    return std::bit_cast<std::uint64_t>(tagged.tag);
  }
};

template <std::size_t Size>
void write_fixed_tags(std::span<std::byte> records, std::uint64_t index, std::uint64_t seed) {
  for (; !records.empty(); records = records.subspan(sizeof(tagged_bytes<Size>))) {
    const std::uint64_t tag = shuffle_tag(seed, index++);
    std::memcpy(records.data(), &tag, sizeof tag);
  }
}

/// Passes on the records of a sort of `tagged_bytes`, without their tags.
template <class T>
class untagging_source final : public batch_source<T> {
  using tagged = tagged_bytes<sizeof(T)>;

 public:
  untagging_source(context& ctx, std::shared_ptr<batch_source<tagged>> sorted)
      : ctx_(&ctx), batch_(ctx.budget(), 0, "a batch of records"), input_(std::move(sorted)) {}

 private:
  std::span<const T> produce() override {
    const std::span<const tagged> records = input_->next();
    if (records.size() * sizeof(T) > batch_.size()) {
      batch_.resize(records.size() * sizeof(T));
    }
    constexpr std::size_t part = divide_up(256_KiB, sizeof(tagged));
    ctx_->workers().spread(divide_up(records.size(), part), records.size() / part,
                           [&](std::size_t index) {
                             const std::size_t end = std::min(records.size(), (index + 1) * part);
                             for (index *= part; index < end; ++index) {
                               std::memcpy(batch_.data() + (index * sizeof(T)),
                                           records[index].record.data(), sizeof(T));
                             }
                           });
    return as_records<T>(batch_.bytes().first(records.size() * sizeof(T)));
  }

  context* ctx_;
  memory_block batch_;
  std::shared_ptr<batch_source<tagged>> input_;
};

template <fixed_size_record T>
std::shared_ptr<batch_source<T>> start_shuffle(context& ctx, const stream<T>& input,
                                               std::uint64_t seed) {
  using tagged = tagged_bytes<sizeof(T)>;
  const auto with_blank = [](const T& record) {
    tagged made;  // NOLINT(*-member-init): the tag is written later
    std::memcpy(made.record.data(), static_cast<const void*>(std::addressof(record)), sizeof(T));
    return made;
  };
  sort_inlet<plain_scheme<tagged>> inlet(ctx, plain_scheme<tagged>(by(tag_key{})), {},
                                         {&write_fixed_tags<sizeof(T)>, seed});
  inlet.former().expect(input.size_hint());

  std::shared_ptr<batch_source<T>> source = input.open();
  if constexpr (sizeof(T) <= largest_made_source) {
    // The tasks that sort the chunks read their records, if the input allows it.
    deferring_source* const deferring = ctx.policy().buys_speed ? source->as_deferring() : nullptr;
    const auto read = [with_blank](const deferred_bytes& records, std::span<std::byte> place) {
      read_made<T>(records, with_blank, place.data());
    };
    while (deferring != nullptr && inlet.template push_deferred<T>(*deferring, read) > 0) {
    }
  }
  for (auto batch = source->next(); !batch.empty(); batch = source->next()) {
    inlet.push_made(batch, with_blank);
  }
  source.reset();
  return std::make_shared<untagging_source<T>>(ctx, inlet.finish());
}

struct blank_key {
  std::uint64_t operator()(const auto& /*record*/) const noexcept { return 0; }
};

/// Stores a variable-length record after an 8-byte key, which is blank until `write_tags` fills it.
template <class T>
struct tagged_scheme : stored_key_scheme<T, key_order<blank_key>> {
  static constexpr std::size_t key_size = 1 + word_bytes;  // The tag has its length in front.
  static constexpr std::size_t text_gap = std::same_as<T, std::string> ? key_size : no_text;

  tagged_scheme() : tagged_scheme::stored_key_scheme(by(blank_key{})) {}

  static void write_tags(std::span<std::byte> frames, std::uint64_t index, std::uint64_t seed) {
    while (!frames.empty()) {
      const byte_span content = sized_bytes(frames.data());
      frames = frames.subspan(count_between<std::byte>(frames.data(), content.data()));
      encoder key(frames.first(key_size));
      key.write_size(word_bytes);
      key.write_leading(shuffle_tag(seed, index++), word_bytes);
      frames = frames.subspan(content.size());
    }
  }
};

template <class T>
std::shared_ptr<batch_source<T>> start_shuffle(context& ctx, const stream<T>& input,
                                               std::uint64_t seed) {
  sort_inlet<tagged_scheme<T>> inlet(ctx, {}, {}, {&tagged_scheme<T>::write_tags, seed});
  inlet.push_all(input);
  return inlet.finish();
}

}  // namespace detail

/// The records of `input` in a uniform pseudo-random order. The result depends only on `seed` and
/// on the input, and is the same for any budget and number of threads. With one seed, all inputs of
/// the same length are permuted alike. It is not meant for cryptography.
///
/// The cost is that of sorting the records with 8 more bytes each. Laziness and lifetimes are as
/// for `stable_sort`.
template <std::ranges::input_range Range, class T = std::ranges::range_value_t<Range>>
[[nodiscard]] stream<T> shuffle(context& ctx, Range&& input, std::uint64_t seed) {
  if constexpr (detail::check_record<T>()) {
    auto start = [&ctx, seed](const stream<T>& records) {
      return detail::start_shuffle(ctx, records, seed);
    };
    return detail::make_unary<T>("a shuffle", detail::input_stream(ctx, std::forward<Range>(input)),
                                 start, true);
  } else {
    return {};
  }
}

}  // namespace outcore
