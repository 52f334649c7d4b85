// One job for each operator. All the user code in these jobs can be made to throw, and their sort
// orders can be made inconsistent.
#pragma once

#include <outcore/outcore.hpp>

#include "promises/trial.hpp"

namespace promises {

struct memo {
  std::uint64_t key = 0;
  std::string text;
};

}  // namespace promises

template <>
struct oc::codec<promises::memo> {
  using memo = promises::memo;
  using tripwire = promises::tripwire;

  static void encode(oc::encoder& out, const memo& value) {
    tripwire::pass();
    out.write(value.key);
    out.write(value.text);
  }

  static void decode(oc::decoder& in, memo& value) {
    tripwire::pass();
    in.read(value.key);
    in.read(value.text);
  }
};

namespace promises {

struct key_of_memo {
  std::uint64_t operator()(const memo& value) const {
    tripwire::pass();
    return value.key;
  }
};

enum class disorder : std::uint8_t { none, or_equal, always, random };

/// A key that the library can only compare with `<`. Setting `fault` makes that order inconsistent.
struct rank {
  static inline disorder fault = disorder::none;
  std::uint64_t value = 0;

  friend bool operator<(rank left, rank right) {
    if (fault == disorder::random) {
      return oc::detail::scramble(static_cast<std::uint64_t>(tripwire::calls++)) % 2 == 0;
    }
    return left.value < right.value || fault == disorder::always ||
           (fault == disorder::or_equal && left.value == right.value);
  }
};

struct rank_of_memo {
  rank operator()(const memo& value) const { return {key_of_memo{}(value)}; }
};

struct memo_order {
  bool operator()(const memo& left, const memo& right) const {
    return rank_of_memo{}(left) < rank{right.key};
  }
};

struct total_length {
  static std::uint64_t start() { return 0; }
  static void add(std::uint64_t& total, const memo& value) { combine(total, value.text.size()); }
  static std::uint64_t finish(std::uint64_t total) { return total; }

  static void combine(std::uint64_t& total, std::uint64_t later) {
    tripwire::pass();
    total += later;
  }
};

struct memo_at {
  std::uint64_t count;

  memo operator()(std::uint64_t index) const {
    tripwire::pass();
    return {index * 7919 % (count - (count / 4)), std::string(20 + (index % 90), 'x')};
  }
};

inline std::uint64_t digest_of(const memo& value) {
  return oc::detail::scramble((value.key << 8U) + value.text.size());
}

/// Each public function runs one operator. The results go to a file as numbers, so that each job
/// also tests the file writer.
class job {
 public:
  job(oc::context& ctx, std::uint64_t count, std::filesystem::path output)
      : ctx_(&ctx), count_(count), output_(std::move(output)) {}

  void sort() const { write(oc::stable_sort(*ctx_, memos(), oc::by(key_of_memo{}))); }
  void sort_by_comparator() const { write(oc::stable_sort(*ctx_, memos(), memo_order{})); }
  void top_k() const { write(oc::top_k(*ctx_, memos(), count_ / 2, memo_order{})); }
  void distinct() const { write(oc::distinct(*ctx_, memos(), memo_order{})); }
  void set_union() const { write(oc::set_union(*ctx_, memos(), memos(2), memo_order{})); }

  void merge() const {
    std::vector<oc::stream<memo>> parts;
    for (const std::uint64_t part : {2U, 3U, 4U}) {
      parts.push_back(oc::stable_sort(*ctx_, memos(part), memo_order{}));
    }
    write(oc::merge(*ctx_, parts, memo_order{}));
  }

  void hash_join() const { write_pairs(oc::grace_hash_join(*ctx_, memos(), memos(2), on_key())); }

  void merge_join() const {
    const auto on_rank = oc::on(rank_of_memo{}, rank_of_memo{});
    write_pairs(oc::sort_merge_join(*ctx_, memos(), memos(2), on_rank));
  }

  void loop_join() const {
    const std::uint64_t part = count_ > 5000 ? 100 : 3;
    write_pairs(oc::block_nested_loop_join(*ctx_, memos(2), memos(part), on_key()));
  }

  void group_by() const {
    const auto key = [](const memo& value) {
      return std::to_string(key_of_memo{}(value)) + value.text;
    };
    write(oc::group_by(*ctx_, memos(), key, total_length{}),
          [](const auto& group) { return digest_of({std::get<1>(group), std::get<0>(group)}); });
  }

  void group_by_class() const {
    write(oc::group_by(*ctx_, memos(), rank_of_memo{}, total_length{}),
          [](const auto& group) { return std::get<1>(group); });
  }

  void groups() const {
    const auto parity = [](const memo& value) { return value.key % 2; };
    std::vector<memo> all;
    for (const auto& each : oc::groups(*ctx_, memos(), parity, memo_order{})) {
      std::ranges::copy(each.records, std::back_inserter(all));
    }
    write(all);
  }

  void heap() const {
    oc::heap_file<memo> records(*ctx_);
    for (const memo& value : memos()) {
      records.insert(value);
    }
    write(records);
  }

  void tree() const {
    oc::btree<std::uint64_t, memo> entries(*ctx_);
    for (const memo& value : memos(count_ > 5000 ? 2 : 3)) {
      entries.insert(value.key / 100, value);
    }
    write(entries, [](const auto& entry) { return digest_of(entry.second); });
  }

  void shuffle() const { write(oc::shuffle(*ctx_, memos(), 1)); }

  void interval_join() const {
    const auto end = [](const memo& value) { return key_of_memo{}(value) + (value.key % 3); };
    const auto extent = oc::interval(key_of_memo{}, end);
    write_pairs(oc::join(*ctx_, memos(), memos(2), oc::overlapping(extent, extent)));
  }

  void as_of_join() const {
    write_pairs(oc::join(*ctx_, memos(), memos(2), oc::as_of(key_of_memo{}, key_of_memo{})));
  }

  void median() const {
    const auto parity = [](const memo& value) { return value.key % 2; };
    write(oc::group_by(*ctx_, memos(), parity, oc::agg::median(&memo::text)),
          [](const auto& group) { return digest_of({std::get<0>(group), std::get<1>(group)}); });
  }

  void count_distinct() const {
    const auto parity = [](const memo& value) { return value.key % 2; };
    write(oc::group_by(*ctx_, memos(), parity, oc::agg::count_distinct(key_of_memo{})),
          [](const auto& group) { return std::get<1>(group); });
  }

  void stages() const {
    const auto is_even = [](const memo& value) { return key_of_memo{}(value) % 2 == 0; };
    const auto twice = [](const memo& value) { return std::array{value, value}; };
    const auto doubled = oc::flat_map(*ctx_, oc::filter(*ctx_, memos(), is_even), twice);
    write(oc::enumerate(*ctx_, oc::transform(*ctx_, doubled, key_of_memo{})),
          [](const auto& numbered) { return numbered.first * numbered.second; });
  }

  void top_k_per_group() const {
    write(oc::top_k_per_group(*ctx_, memos(), key_of_memo{}, 1, memo_order{}));
  }

  void priority_queue() const {
    pass_through(oc::make_priority_queue<memo>(*ctx_, memo_order{}),
                 [](const auto& queue) -> const memo& { return queue.top(); });
  }

  void queue() const {
    pass_through(oc::queue<memo>(*ctx_),
                 [](const auto& fifo) -> const memo& { return fifo.front(); });
  }

  void stack() const {
    pass_through(oc::stack<memo>(*ctx_),
                 [](const auto& lifo) -> const memo& { return lifo.top(); });
  }

  void search() const {
    const oc::run<memo> run =
        oc::materialize(*ctx_, oc::stable_sort(*ctx_, memos(), oc::by(key_of_memo{})));
    write(run.slice(oc::lower_bound(run, count_ / 8, oc::by(key_of_memo{}))).reversed());
  }

 private:
  /// Pushes all records, with a pop after every fourth, and then pops the rest.
  template <class Container, class Next>
  void pass_through(Container container, const Next& next) const {
    std::vector<std::uint64_t> digests;
    const auto pop = [&] {
      digests.push_back(digest_of(next(container)));
      container.pop();
    };
    for (const memo& value : memos()) {
      container.push(value);
      if ((container.size() + digests.size()) % 4 == 0) {
        pop();
      }
    }
    while (!container.empty()) {
      pop();
    }
    oc::write_raw(*ctx_, digests, output_);
  }

  using memo_range =
      std::ranges::transform_view<std::ranges::iota_view<std::uint64_t, std::uint64_t>, memo_at>;

  [[nodiscard]] memo_range memos(std::uint64_t part = 1) const {
    return memo_range(std::views::iota(std::uint64_t{0}, count_ / part), memo_at{count_ / part});
  }

  static auto on_key() -> decltype(oc::on(key_of_memo{}, key_of_memo{})) {
    return oc::on(key_of_memo{}, key_of_memo{});
  }

  template <class Range, class Digest = decltype(&digest_of)>
  void write(const Range& results, Digest digest = digest_of) const {
    oc::write_raw(*ctx_, results | std::views::transform(digest), output_);
  }

  void write_pairs(const oc::stream<oc::joined<memo, memo>>& pairs) const {
    write(pairs,
          [](const auto& pair) { return digest_of(pair.left) + (3 * digest_of(pair.right)); });
  }

  oc::context* ctx_;
  std::uint64_t count_;
  std::filesystem::path output_;
};

using operation = void (job::*)() const;

inline const std::vector<std::pair<std::string, operation>> operations{
    {"sort", &job::sort},
    {"sort by a comparator", &job::sort_by_comparator},
    {"top-k", &job::top_k},
    {"distinct", &job::distinct},
    {"union", &job::set_union},
    {"merge", &job::merge},
    {"hash join", &job::hash_join},
    {"merge join", &job::merge_join},
    {"loop join", &job::loop_join},
    {"group-by", &job::group_by},
    {"group-by on a class", &job::group_by_class},
    {"groups", &job::groups},
    {"shuffle", &job::shuffle},
    {"interval join", &job::interval_join},
    {"as-of join", &job::as_of_join},
    {"median", &job::median},
    {"count distinct", &job::count_distinct},
    {"filter, flat_map, transform and enumerate", &job::stages},
    {"top-k per group", &job::top_k_per_group},
    {"priority queue", &job::priority_queue},
    {"queue", &job::queue},
    {"stack", &job::stack},
    {"search", &job::search},
    {"heap file", &job::heap},
    {"tree", &job::tree}};

}  // namespace promises
