// Jobs with hundreds or thousands of operators live on one context. Each returns whether its result
// was right. They keep no data of their own in memory, so their peak RSS is the library's.
#pragma once

#include <deque>
#include <outcore/outcore.hpp>

#include "support/helpers.hpp"

namespace crowds {

using number = std::uint64_t;

/// `count` numbers that look random. Different seeds give different ones.
inline auto numbers(number count, number seed = 0) {
  return std::views::iota(number{0}, count) | std::views::transform([seed](number index) {
           return oc::detail::scramble(index + (seed << 32U));
         });
}

inline number value_of(number record) {
  return record;
}
inline number value_of(const std::string& record) {
  return std::stoull(record);
}

template <class T>
T record_of(number value) {
  if constexpr (std::same_as<T, std::string>) {
    return std::to_string(value);
  } else {
    return value;
  }
}

/// Reads one record from each sequence in turn until all have ended, and returns the sum of the
/// records. Returns 0 if `are_sorted` is set and a sequence is out of order.
template <class Iterator>
number sum_in_turn(std::vector<Iterator> readers, bool are_sorted) {
  number sum = 0;
  while (std::erase(readers, Iterator()), !readers.empty()) {
    for (Iterator& reader : readers) {
      const auto record = *reader;
      sum += value_of(record);
      ++reader;
      if (reader != Iterator() && are_sorted && *reader < record) {
        return 0;
      }
    }
  }
  return sum;
}

/// Grows `count` priority queues to `size` numbers each, in turn, with a pop for every two pushes.
inline bool wiggles_queues(oc::context& ctx, std::size_t count, number size) {
  std::deque<oc::priority_queue<number>> all;
  while (all.size() < count) {
    all.emplace_back(ctx);
  }
  number sum = 0;
  for (number index = 0; index < 3 * count * size; ++index) {
    oc::priority_queue<number>& queue = all[index / 2 % count];
    if (index < 2 * count * size) {
      queue.push(oc::detail::scramble(index));
      sum += oc::detail::scramble(index);
    }
    if (index % 2 == 0 || index >= 2 * count * size) {
      sum -= queue.top();
      queue.pop();
    }
  }
  return sum == 0;
}

/// Fills `count` queues with `size` numbers each, in turn, and then empties them in turn.
inline bool fills_queues(oc::context& ctx, std::size_t count, number size) {
  std::deque<oc::queue<number>> all;
  while (all.size() < count) {
    all.emplace_back(ctx);
  }
  for (number index = 0; index < count * size; ++index) {
    all[index % count].push(index);
  }
  number index = 0;
  for (; index < count * size && all[index % count].front() == index; ++index) {
    all[index % count].pop();
  }
  return index == count * size;
}

/// Deals `count` numbers to `buckets` sorters or run writers, and then reads all of them in turn.
template <class Bucket, class T>
bool deals_to_buckets(oc::context& ctx, std::size_t buckets, number count) {
  std::deque<Bucket> all;
  while (all.size() < buckets) {
    all.emplace_back(ctx);
  }
  number sum = 0;
  for (const number each : numbers(count)) {
    all[each % buckets].push(record_of<T>(each));
    sum += each;
  }
  std::vector<decltype(all.front().finish().begin())> readers;
  readers.reserve(buckets);
  for (; !all.empty(); all.pop_front()) {
    readers.push_back(all.front().finish().begin());
  }
  return sum_in_turn(std::move(readers), std::same_as<Bucket, oc::sorter<T>>) == sum;
}

inline bool sorts_in_turn(oc::context& ctx, std::size_t sorts, number each) {
  std::vector<oc::batch_iterator<number>> readers;
  number sum = 0;
  for (number seed = 0; seed < sorts; ++seed) {
    readers.push_back(oc::sort(ctx, numbers(each, seed)).begin());
    std::ranges::for_each(numbers(each, seed), [&](number value) { sum += value; });
  }
  return sum_in_turn(std::move(readers), true) == sum;
}

/// A semi join of `numbers(count, seed)` with itself, so each left record has one match.
inline oc::stream<number> semi_join(oc::context& ctx, number count, number seed) {
  return oc::grace_hash_join(ctx, numbers(count, seed), numbers(count, seed),
                             oc::on(std::identity{}, std::identity{}), oc::semi);
}

inline bool joins_in_turn(oc::context& ctx, std::size_t joins, number each) {
  std::vector<oc::batch_iterator<number>> readers;
  number sum = 0;
  for (number seed = 0; seed < joins; ++seed) {
    readers.push_back(semi_join(ctx, each, seed).begin());
    std::ranges::for_each(numbers(each, seed), [&](number value) { sum += value; });
  }
  return sum_in_turn(std::move(readers), false) == sum;
}

}  // namespace crowds
