// One page of a file in memory, which the threads that read its rows share.
//
// Only the context's thread may use the budget, so that thread makes a page from its header and
// allocates its memory. The costly part is left to `prepare`, on whichever thread gets there first:
// reading the bytes, checking them and decompressing them. `prepare` also walks once through the
// rows, and keeps a cursor at regular distances, so that a reader can start in the middle of the
// page.
#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <mutex>
#include <outcore/context/context.hpp>
#include <outcore/parquet/format/codecs.hpp>
#include <outcore/parquet/read/page_cursor.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail::pq {

/// A file with its footer, open for one traversal.
struct open_file {
  std::shared_ptr<file> input;
  std::string name;
  footer contents;
};

/// What the pages of one column chunk share.
struct chunk_source {
  std::shared_ptr<const open_file> from;
  field column;
  const page_codec* codec;  // Null if the pages are not compressed.
  std::uint64_t group;
  std::uint64_t rows;

  [[nodiscard]] std::string place_of(std::uint64_t offset) const {
    return message({from->name, ", row group ", group + 1, ", column '", column.name,
                    "', page at byte ", offset});
  }
};

/// Make and destroy a page on the context's thread.
class page {
 public:
  static constexpr const char* purpose = "the pages of a Parquet file";

  /// The header starts at `offset`, and the body at `body`. The page adds its memory to `total` for
  /// as long as it has that memory. `dictionary` may be null.
  page(context& ctx, std::shared_ptr<const chunk_source> chunk, const page_header& header,
       std::uint64_t offset, std::uint64_t body, std::shared_ptr<page> dictionary,
       std::size_t& total)
      : chunk_(std::move(chunk)),
        header_(header),
        offset_(offset),
        body_offset_(body),
        dictionary_(std::move(dictionary)),
        memory_(ctx.budget(), reusable_size(header.size + padding), purpose),
        stored_(ctx.budget(), is_compressed() ? reusable_size(header.stored_size + 1) : 0, purpose),
        index_(ctx.budget(), index_size(), purpose),
        objects_(ctx.budget(), sizeof(page) + (stretches() * sizeof(page_cursor)), purpose),
        total_(&total),
        task_(ctx.workers()) {
    *total_ += memory();
  }

  page(const page&) = delete;
  page& operator=(const page&) = delete;
  ~page() { *total_ -= memory(); }

  [[nodiscard]] std::size_t memory() const noexcept {
    return memory_.size() + stored_.size() + index_.size() + objects_.size();
  }

  [[nodiscard]] const page_header& header() const noexcept { return header_; }
  [[nodiscard]] std::string place() const { return chunk_->place_of(offset_); }

  /// The bytes of an average row as a cell, roughly.
  [[nodiscard]] std::size_t bytes_a_row() const noexcept {
    const std::size_t own = header_.size / std::max<std::size_t>(1, header_.count);
    return std::max({std::size_t{8}, own, dictionary_ ? dictionary_->bytes_a_row() : 0});
  }

  /// Has a worker prepare the page. Only the context's thread may call this.
  void prepare_soon() {
    task_.run([this] { prepare(false); });
  }

  /// Prepares the page, unless it is ready. If another thread is preparing it, this waits for that
  /// thread only if `waits` is true. A failure is kept until `cursor_at` throws it, so that errors
  /// come in the order of the rows.
  void prepare(bool waits) noexcept {
    std::unique_lock lock(preparing_, std::defer_lock);
    if (is_ready_ || (waits ? (lock.lock(), false) : !lock.try_lock()) || is_ready_) {
      return;
    }
    try {
      with_place([this] { return place(); },
                 [this] {
                   header_.is(page_kind::dictionary) ? index_entries(read_body())
                                                     : walk_rows(read_body());
                 });
    } catch (...) {
      failure_ = std::current_exception();
    }
    is_ready_ = true;
  }

  /// Frees the compressed bytes of the page and its dictionary, if they are no longer needed. Only
  /// the context's thread may call this.
  void trim() noexcept {
    if (is_ready_ && stored_.size() > 0) {
      *total_ -= stored_.size();
      stored_ = {};
    }
    if (dictionary_) {
      dictionary_->trim();
    }
  }

  /// A cursor at a row of a data page. Any thread may call this. Throws the `format_error` that
  /// preparing the page has met.
  page_cursor cursor_at(std::size_t row) {
    require_ready();
    const std::size_t index = std::min(row / stretch(), starts_.size() - 1);
    page_cursor cursor = starts_[index];
    cursor.skip(row - (index * stretch()));
    return cursor;
  }

  /// As in `page_cursor`, for all rows. It requires an earlier `cursor_at`.
  [[nodiscard]] std::size_t room_a_row() const noexcept { return room_a_row_; }

 private:
  /// Adds up to a quarter, so that pages of about one size can reuse each other's memory.
  static std::size_t reusable_size(std::size_t size) noexcept {
    return round_up(size, std::max<std::size_t>(1, std::bit_floor(size) / 4));
  }

  [[nodiscard]] bool is_compressed() const noexcept {
    return chunk_->codec != nullptr && header_.is_compressed;
  }

  /// The rows from one kept cursor to the next.
  [[nodiscard]] std::size_t stretch() const noexcept {
    return std::max<std::size_t>(2048, header_.count / 32);
  }

  [[nodiscard]] std::size_t stretches() const noexcept {
    return header_.is(page_kind::dictionary) ? 0 : 1 + (header_.count / stretch());
  }

  /// Whether the entries of a dictionary are spelt as cells once, instead of once for each row.
  /// That is done if the dictionary is small, and has at most half as many entries as its chunk has
  /// rows.
  [[nodiscard]] bool spells_entries() const noexcept {
    const std::size_t longest = longest_spelling(chunk_->column);
    return longest > 0 && header_.count * longest <= 256_KiB && 2 * header_.count <= chunk_->rows;
  }

  [[nodiscard]] std::size_t index_size() const noexcept {
    if (!header_.is(page_kind::dictionary) || (chunk_->column.size > 0 && !spells_entries())) {
      return 0;
    }
    return ((header_.count + 1) * sizeof(std::uint32_t)) +
           (spells_entries() ? (header_.count * longest_spelling(chunk_->column)) + (2 * padding)
                             : 0);
  }

  void require_ready() {
    prepare(true);
    if (failure_) {
      std::rethrow_exception(failure_);
    }
  }

  std::string_view read_body() {
    const std::span<char> body(reinterpret_cast<char*>(memory_.data()), header_.size);
    const std::span<char> stored =
        is_compressed() ? std::span(reinterpret_cast<char*>(stored_.data()), header_.stored_size)
                        : body;
    require(
        chunk_->from->input->read(body_offset_, std::as_writable_bytes(stored)) == stored.size(),
        "the file ends inside it");
    const std::string_view bytes(stored.data(), stored.size());
    require(!header_.checksum || *header_.checksum == checksum_of(bytes),
            "its checksum is wrong, so it is damaged");

    if (const std::size_t levels = header_.repetitions_size + header_.flags_size; is_compressed()) {
      require(levels <= std::min(body.size(), stored.size()), "its levels are larger than it is");
      std::copy_n(stored.data(), levels, body.data());
      require(levels == body.size() ||
                  chunk_->codec->decompress(bytes.substr(levels), body.subspan(levels)),
              "it cannot be decompressed, so it is damaged");
    }
    std::fill_n(body.data() + body.size(), padding, 0);
    return {body.data(), body.size()};
  }

  void index_entries(std::string_view body) {
    const field& column = chunk_->column;
    const char* const start = body.data();
    entries_ = {start, header_.count};
    if (index_.size() == 0) {
      return;
    }
    auto* const ends = reinterpret_cast<std::uint32_t*>(index_.data());
    char* out = reinterpret_cast<char*>(ends + header_.count + 1);
    entries_ = spells_entries() ? dictionary_view{out, header_.count, ends, 0, true}
                                : dictionary_view{start, header_.count, ends, 4, false};
    ends[0] = 0;
    for (std::size_t index = 1; index <= header_.count; ++index) {
      std::string_view entry = column.size > 0 ? take_bytes(body, column.size) : take_sized(body);
      out = entries_.is_spelt ? spell_values(column, {&entry, 1}, out) : out;
      ends[index] = static_cast<std::uint32_t>(entry.data() + entry.size() - entries_.entries);
    }
  }

  void walk_rows(std::string_view body) {
    constexpr std::size_t most_copied = 256;
    if (dictionary_) {
      dictionary_->require_ready();
    }
    page_cursor cursor(chunk_->column, header_, body,
                       dictionary_ ? dictionary_->entries_ : dictionary_view{});
    starts_.reserve(stretches());
    for (std::size_t row = 0; row < header_.count; row += stretch()) {
      if (cursor.longest_built() <= most_copied) {
        starts_.push_back(cursor);
      }
      cursor.skip(std::min(stretch(), header_.count - row));
    }
    room_a_row_ = cursor.room_a_row();
  }

  std::shared_ptr<const chunk_source> chunk_;
  page_header header_;
  std::uint64_t offset_;
  std::uint64_t body_offset_;
  std::shared_ptr<page> dictionary_;
  memory_block memory_;
  memory_block stored_;
  memory_block index_;  // For a dictionary: where its entries end, and perhaps their cells.
  memory_reservation objects_;
  std::size_t* total_;

  std::mutex preparing_;
  std::atomic<bool> is_ready_{false};
  std::exception_ptr failure_;
  dictionary_view entries_;
  std::vector<page_cursor> starts_;
  std::size_t room_a_row_ = 0;
  task_group task_;
};

}  // namespace outcore::detail::pq
