// Seeded benchmark data: keys and lines in the shapes that trip up sorts.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <outcore/sort.hpp>
#include <ranges>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>

#include "records.hpp"

namespace bench {

enum class shape : std::uint8_t {
  uniform,
  sorted,
  reversed,
  equal,
  few_values,   ///< 16 keys.
  zipf,         ///< The key of rank r has weight 1/r, and the keys are scattered.
  zipf_ranks,   ///< Like `zipf`, but the key is the rank, so the keys crowd near zero.
  small_range,  ///< Keys below a million.
  urls,         ///< Lines only: one of a few hosts and paths, then an identifier.
  logs,         ///< Lines only: a fixed header and a time within one day, then a message.
};

inline constexpr std::array<std::string_view, 10> shape_names = {
    "uniform", "sorted",     "reversed",    "equal", "few-values",
    "zipf",    "zipf-ranks", "small-range", "urls",  "logs"};

inline shape parse_shape(std::string_view name) {
  for (std::size_t index = 0; index < shape_names.size(); ++index) {
    if (shape_names[index] == name) {
      return static_cast<shape>(index);
    }
  }
  throw std::invalid_argument("unknown shape '" + std::string(name) + "'");
}

/// The SplitMix64 generator: a random number for each index.
constexpr std::uint64_t scramble(std::uint64_t index) noexcept {
  return outcore::detail::scramble((index + 1) * 0x9E37'79B9'7F4A'7C15);
}

/// A rank from 1 to `count`. Its logarithm is uniform, which is the continuous form of Zipf's law.
inline std::uint64_t zipf_rank(std::uint64_t random, std::uint64_t count) {
  const double fraction = std::ldexp(static_cast<double>(random >> 11U), -53);
  return static_cast<std::uint64_t>(std::pow(static_cast<double>(count), fraction));
}

inline std::uint64_t make_key(shape kind, std::uint64_t index, std::uint64_t count) {
  const std::uint64_t random = scramble(index);
  const std::uint64_t gap = ~std::uint64_t{0} / count;
  switch (kind) {
    case shape::uniform:
      return random;
    case shape::sorted:
      return (index * gap) + (random % gap);
    case shape::reversed:
      return ((count - 1 - index) * gap) + (random % gap);
    case shape::equal:
      return scramble(0);
    case shape::few_values:
      return scramble(random % 16);
    case shape::zipf:
      return scramble(zipf_rank(random, count));
    case shape::zipf_ranks:
      return zipf_rank(random, count);
    case shape::small_range:
      return random % 1'000'000;
    default:
      throw std::invalid_argument("this shape is for lines only");
  }
}

/// For joins and groups: which of `choices` keys row `index` of `count` has.
inline std::uint64_t pick(shape kind, std::uint64_t index, std::uint64_t count,
                          std::uint64_t choices) {
  switch (kind) {
    case shape::sorted:
      return index * choices / count;
    case shape::reversed:
      return (count - 1 - index) * choices / count;
    case shape::zipf:
    case shape::zipf_ranks:
      return zipf_rank(scramble(index), choices) - 1;
    default:
      return make_key(kind, index, count) % choices;
  }
}

/// The key for a `choice` that `pick` returned. Scrambling is one-to-one, so different choices have
/// different keys.
inline std::uint64_t key_for(shape kind, std::uint64_t choice) {
  const bool keeps_order = kind == shape::sorted || kind == shape::reversed ||
                           kind == shape::zipf_ranks || kind == shape::small_range;
  return keeps_order ? choice : scramble(choice);
}

/// A string of 10 to 89 letters. The first ten encode the high part of `key`, so the strings sort
/// as their keys do unless the keys are very close.
/// A smaller `most` gives only the first `most` letters of that string, but never fewer than ten.
inline std::string letters_for(std::uint64_t key, std::size_t most = 89) {
  constexpr std::size_t ordered = 10;
  constexpr std::uint64_t letters = 26;
  constexpr std::uint64_t ten_letters = 141'167'095'653'376;  // 26 to the 10th.

  std::string line(std::min<std::size_t>(ordered + (scramble(key) % 80), std::max(ordered, most)),
                   'a');
  std::uint64_t digits = key / ((~std::uint64_t{0} / ten_letters) + 1);
  for (std::size_t place = ordered; place-- > 0; digits /= letters) {
    line[place] = static_cast<char>('a' + (digits % letters));
  }
  for (std::size_t place = ordered; place < line.size(); ++place, digits /= letters) {
    digits = place % ordered == 0 ? scramble(key + place) : digits;
    line[place] = static_cast<char>('a' + (digits % letters));
  }
  return line;
}

inline std::string make_url(std::uint64_t random) {
  constexpr std::array hosts = {"www.example.com", "www.example.org", "static.example.com"};
  constexpr std::array paths = {"catalog/products/books", "catalog/products/music",
                                "catalog/reviews", "account/orders/history", "search/results"};
  return std::string("https://") + hosts[random % hosts.size()] + "/" +
         paths[(random >> 8U) % paths.size()] + "/" + std::to_string((random >> 16U) % 100'000) +
         "/details?session=" + std::to_string(scramble(random) % 1'000'000'000);
}

inline std::string make_log_line(std::uint64_t random) {
  const auto digits = [](std::uint64_t value, std::uint64_t limit, std::uint64_t power) {
    return std::to_string(power + (value % limit)).substr(1);
  };
  return "service=checkout region=north time=2025-03-14T" + digits(random, 24, 100) + ":" +
         digits(random >> 8U, 60, 100) + ":" + digits(random >> 20U, 60, 100) + "." +
         digits(random >> 32U, 1000, 1000) + " INFO request " +
         std::to_string(scramble(random) % 1'000'000) + " served";
}

/// Record `index` of `count`.
template <class T>
T make_record(shape kind, std::uint64_t index, std::uint64_t count) {
  if constexpr (std::is_same_v<T, std::string>) {
    if (kind == shape::urls || kind == shape::logs) {
      return kind == shape::urls ? make_url(scramble(index)) : make_log_line(scramble(index));
    }
    return letters_for(make_key(kind, index, count));
  } else if constexpr (std::is_same_v<T, wide_record>) {
    const std::uint64_t key = make_key(kind, index, count);
    wide_record record{};
    for (std::size_t place = 0; place < record.key.size(); ++place) {
      const std::uint64_t word = place < 8 ? key : scramble(key);
      record.key[place] = static_cast<unsigned char>(word >> (56 - (8 * (place % 8))));
    }
    for (std::size_t place = 0; place < record.payload.size(); ++place) {
      record.payload[place] = static_cast<unsigned char>(index >> (8 * (place % 8)));
    }
    return record;
  } else if constexpr (std::is_same_v<T, key_value>) {
    return {make_key(kind, index, count), index};
  } else {
    return make_key(kind, index, count);
  }
}

/// How many records make a file of about `bytes`. Uniform lines take 50.5 bytes each.
template <class T>
std::uint64_t count_for(shape kind, std::uint64_t bytes) {
  if constexpr (std::is_same_v<T, std::string>) {
    if (kind == shape::uniform || kind == shape::sorted || kind == shape::reversed) {
      return bytes * 2 / 101;
    }
    constexpr std::uint64_t sample = 100'000;
    std::uint64_t sample_bytes = 0;
    for (std::uint64_t index = 0; index < sample; ++index) {
      sample_bytes += make_record<T>(kind, index, std::max(sample, bytes / 50)).size() + 1;
    }
    return bytes * sample / sample_bytes;
  } else {
    return bytes / sizeof(T);
  }
}

/// A lazy range of `count` records.
template <class T>
auto records(shape kind, std::uint64_t count) {
  return std::views::iota(std::uint64_t{0}, count) |
         std::views::transform(
             [=](std::uint64_t index) { return make_record<T>(kind, index, count); });
}

}  // namespace bench
