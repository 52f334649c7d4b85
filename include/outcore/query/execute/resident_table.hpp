// The hash table of a join whose build side is so small that it can stay in memory to the end.
//
// The library's hash join gives its table back whenever another operator needs the memory, so only
// that join may probe it. A resident table is never given back, and so any thread may
// probe it in the middle of a pipeline. It is the same `build_table`, but it counts as essential
// memory, which is why only a small part of the budget may be held this way.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/join/block/build_table.hpp>
#include <outcore/join/block/hash_kernel.hpp>
#include <outcore/join/block/stream_input.hpp>
#include <outcore/query/execute/row_spool.hpp>
#include <outcore/query/types/column_vector.hpp>
#include <span>
#include <string_view>
#include <utility>

namespace outcore::detail {

class resident_table {
 public:
  /// A place in the chain of the rows that may match one key.
  struct chain {
    std::uint32_t link = link_format::none;
    std::uint32_t tag = 0;
  };

  /// Whether a table may be made of so many rows, which take `bytes` as frames. It may take an
  /// eighth of the budget, and with it all essential memory must stay within a quarter. The rest is
  /// left for steps that have not started, such as a reader of large Parquet pages.
  static bool has_room(context& ctx, double rows, double bytes) noexcept {
    const auto limit = static_cast<double>(ctx.budget().limit());
    const double essential = limit - static_cast<double>(ctx.budget().obtainable());
    return ctx.policy().buys_speed && rows < most_rows &&
           memory_for(rows, bytes) <= std::min(limit / 8, (limit / 4) - essential);
  }

  /// As `has_room`, for rows of `width` cells and a key, whose sizes are guessed.
  static bool is_likely_to_fit(context& ctx, double rows, std::size_t width) noexcept {
    constexpr double bytes_a_cell = 12;
    return has_room(ctx, rows, rows * bytes_a_cell * static_cast<double>(1 + width));
  }

  /// Reads all of `rows`, for which `has_room` must hold.
  resident_table(context& ctx, const std::shared_ptr<spooled_source<keyed_row>>& rows)
      : kernel_(std::make_shared<const kernel>(on(key_of_row{}, key_of_row{}))),
        job_{&ctx, page_store::shared_by(ctx), kernel_},
        table_(job_, load(rows), {.pairs = true}, unlimited) {}
  resident_table(const resident_table&) = delete;
  resident_table& operator=(const resident_table&) = delete;
  ~resident_table() = default;

  /// Sets `chains[i]` to the start of the chain for the key of `rows[i]`. The cache misses of the
  /// rows overlap, because each pass prefetches for the next. `hashes` is scratch space.
  [[gnu::flatten]] void find_chains(selection rows, const std::string_view* keys,
                                    std::uint64_t* hashes, chain* chains) const noexcept {
    const build_view table = table_.view();
    keyed_row probe;
    for (std::size_t index = 0; index < rows.size(); ++index) {
      probe.key.borrow(keys[rows[index]]);
      hashes[index] = kernel_->hash_object<left_side>(probe);
      __builtin_prefetch(table.bucket(hashes[index]));
    }
    for (std::size_t index = 0; index < rows.size(); ++index) {
      const std::uint64_t hash = hashes[index];
      const std::uint32_t link = hash == null_hash ? link_format::none : *table.bucket(hash);
      chains[index] = {link, table.links.tag(hash)};
      __builtin_prefetch(table.offsets + table.links.index_if(link != link_format::none, link));
    }
    for (const chain each : std::span(chains, table_.memory() > cached ? rows.size() : 0)) {
      const bool may_match =
          each.link != link_format::none && table.links.tag(each.link) == each.tag;
      __builtin_prefetch(table.records + table.offsets[table.links.index_if(may_match, each.link)]);
    }
  }

  /// Advances `place` past the next row that has `key`, and returns that row's first cell. Returns
  /// null at the end of the chain.
  [[gnu::always_inline]] const char* next_match(chain& place, std::string_view key) const noexcept {
    const build_view& table = table_.view();
    while (place.link != link_format::none) {
      const std::uint32_t link = place.link;
      const std::uint32_t index = link & table.links.index_mask;
      place.link = link >= link_format::more ? table.next[index] : link_format::none;
      if (table.links.tag(link) == place.tag) {
        const char* next =
            as_text_view(payload_after_hash(table.records + table.offsets[index])).data();
        const std::string_view own = take_cell(next);
        if (own.size() == key.size() && are_same_bytes(own.data(), key.data(), key.size())) {
          return take_cell(next).data();
        }
      }
    }
    return nullptr;
  }

 private:
  using kernel = hash_kernel<keyed_row, keyed_row, decltype(on(key_of_row{}, key_of_row{}))>;

  static constexpr double most_rows = link_format::none / 2.0;
  static constexpr std::size_t cached = 512_KiB;

  /// A stored row gains its hash, which may make its length one byte longer.
  static constexpr std::size_t beside_frame = word_bytes + 1;

  /// Each row has two buckets, a link and an offset. The block of rows and the block of the
  /// index are each rounded up by at most an eighth.
  static double memory_for(double rows, double bytes) noexcept {
    constexpr double index_bytes = (3 * sizeof(std::uint32_t)) + sizeof(std::size_t);
    return (bytes + (rows * (beside_frame + index_bytes))) * 9 / 8;
  }

  /// The block gets padding, because a pipeline may read past the end of a cell.
  record_block load(const std::shared_ptr<spooled_source<keyed_row>>& rows) {
    record_block block(job_, right_side, job_.index_bytes(right_side, {}));
    block.reserve(rows->bytes() + (rows->rows() * beside_frame) + byte_arena::padding, unlimited);
    stream_input<keyed_row, right_side, kernel> input(job_, *kernel_, stream<keyed_row>(rows));
    while (!input.peek().empty()) {
      block.append(input.peek(), unlimited);
    }
    return block;
  }

  std::shared_ptr<const kernel> kernel_;
  join_job job_;
  build_table table_;
};

}  // namespace outcore::detail
