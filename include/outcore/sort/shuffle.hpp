// Puts a range of any size in a random order.
//
// Each record gets a tag, a pseudo-random 64-bit number made from the seed and the record's index,
// and the records are sorted by their tags. The tags are a permutation of the indexes, so no two
// are equal. The result thus depends on nothing else, such as the budget or the threads.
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
#include <outcore/stream/batch_feed.hpp>
#include <outcore/stream/operator_source.hpp>
#include <ranges>
#include <span>
#include <string>
#include <utility>

namespace outcore {
namespace detail {

/// With one round of mixing, all seeds would give the same sequence of tags, only started at
/// different places. So there are two, each with a key of its own.
constexpr std::uint64_t shuffle_tag(std::uint64_t seed, std::uint64_t index) noexcept {
  constexpr std::uint64_t golden_ratio = 0x9E37'79B9'7F4A'7C15;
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

/// Passes on the records of a sort of `tagged_bytes`, without their tags.
template <class T>
class untagging_source final : public batch_source<T> {
  using tagged = tagged_bytes<sizeof(T)>;

 public:
  untagging_source(context& ctx, std::shared_ptr<batch_source<tagged>> sorted)
      : batch_(ctx.budget(), std::max(sizeof(T), batch_size(ctx)), "a batch of records"),
        input_(ctx, std::move(sorted)) {}

 private:
  std::span<const T> produce() override {
    std::span<const tagged> unread = input_.peek();
    unread = unread.first(std::min(unread.size(), batch_.size() / sizeof(T)));
    std::byte* out = batch_.data();
    for (const tagged& each : unread) {
      std::memcpy(std::exchange(out, out + sizeof(T)), each.record.data(), sizeof(T));
    }
    input_.consume_before(unread.data() + unread.size());
    return as_records<T>({batch_.data(), out});
  }

  memory_block batch_;
  batch_feed<tagged> input_;
};

template <fixed_size_record T>
std::shared_ptr<batch_source<T>> start_shuffle(context& ctx, const stream<T>& input,
                                               std::uint64_t seed) {
  using tagged = tagged_bytes<sizeof(T)>;
  const auto tagger_from = [seed](std::uint64_t& index) {
    return [seed, &index](const T& record) {
      tagged made;  // NOLINT(*-member-init): both members are written
      made.tag = std::bit_cast<decltype(made.tag)>(shuffle_tag(seed, index++));
      std::memcpy(made.record.data(), static_cast<const void*>(std::addressof(record)), sizeof(T));
      return made;
    };
  };
  sort_inlet<plain_scheme<tagged>> inlet(ctx, plain_scheme<tagged>(by(tag_key{})));
  inlet.former().expect(input.size_hint());

  std::uint64_t next = 0;
  std::shared_ptr<batch_source<T>> source = input.open();
  if constexpr (sizeof(T) <= largest_made_source) {
    // The tasks that sort the chunks read their records, if the input allows it.
    deferring_source* const deferring = ctx.policy().buys_speed ? source->as_deferring() : nullptr;
    for (std::size_t count = 1; deferring != nullptr && count > 0; next += count) {
      count = inlet.template push_deferred<T>(
          *deferring,
          [tagger_from, next](const deferred_bytes& records, std::span<std::byte> place) {
            std::uint64_t index = next;
            read_made<T>(records, tagger_from(index), place.data());
          });
    }
  }
  for (auto batch = source->next(); !batch.empty(); batch = source->next()) {
    inlet.push_made(batch, tagger_from(next));
  }
  source.reset();
  return std::make_shared<untagging_source<T>>(ctx, inlet.finish());
}

/// A variable-length record is stored as a sort stores it behind a key, with the tag as that key.
template <class T>
std::shared_ptr<batch_source<T>> start_shuffle(context& ctx, const stream<T>& input,
                                               std::uint64_t seed) {
  using scheme = stored_key_scheme<T, std::nullptr_t>;  // Only `push` below writes the keys.
  sort_inlet<scheme> inlet(ctx, scheme(nullptr));
  inlet.former().expect(input.size_hint());

  std::uint64_t next = 0;
  const auto push = [&](const auto& write_payload) {
    const std::uint64_t tag = shuffle_tag(seed, next++);
    push_frame_to<T>(inlet.former(), [&](encoder& out) __attribute__((flatten)) {
      out.write_sized([&] {
        out.write_size(word_bytes);
        out.write_leading(tag, word_bytes);
        write_payload(out);
      });
    });
  };
  const auto push_records = [&](std::span<const T> records) {
    for (const T& record : records) {
      push([&](encoder& out) { encode_payload(out, record); });
    }
  };

  std::shared_ptr<batch_source<T>> source = input.open();
  if constexpr (std::same_as<T, std::string>) {
    read_batches_or_views(*source, push_records, [&](text_batch texts) {
      for (const std::string_view text : texts) {
        push([&](encoder& out) {
          out.write_bytes(std::as_bytes(std::span(text)));
          out.count_heap(heap_for<std::string>(text.size()));
        });
      }
    });
  } else {
    for (auto batch = source->next(); !batch.empty(); batch = source->next()) {
      push_records(batch);
    }
  }
  source.reset();
  return inlet.finish();
}

}  // namespace detail

/// The records of `input` in a uniform pseudo-random order. The
/// result depends only on `seed` and on the input, and is the same for any budget and number of
/// threads. With one seed, all inputs of the same length are permuted alike. It is not meant for
/// cryptography.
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
