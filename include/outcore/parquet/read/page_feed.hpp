// Goes through the pages of one column chunk, on the context's thread. It reads only their headers.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/parquet/read/page.hpp>
#include <utility>

namespace outcore::detail::pq {

class page_feed {
 public:
  /// Throws `format_error` if the chunk cannot be read. `total` is as for a `page`.
  page_feed(context& ctx, chunk_source source, const chunk& described, std::size_t& total)
      : ctx_(&ctx),
        first_(described.start),
        next_(described.start),
        bytes_(described.bytes),
        rows_left_(source.rows),
        total_(&total) {
    with_place([&] { return source.place_of(next_); },
               [&] {
                 require(!described.is_elsewhere, "it is in another file, which is not supported");
                 require(described.codec <= static_cast<unsigned>(parquet::codec::lz4_raw),
                         "its compression is not known");
                 source.codec = described.codec == 0
                                    ? nullptr
                                    : &codec_for(static_cast<parquet::codec>(described.codec));
                 if (source.codec != nullptr && source.codec->decompress == nullptr) {
                   fail<damage>("it is compressed with " + how_to_get(*source.codec));
                 }
               });
    source_ = std::make_shared<const chunk_source>(std::move(source));
  }

  /// The page with the next row, or null if `advance` is due.
  [[nodiscard]] const std::shared_ptr<page>& current() const noexcept { return current_; }

  /// The rows of the current page that have been used.
  [[nodiscard]] std::size_t used() const noexcept { return used_; }

  void use(std::size_t rows) noexcept {
    used_ += rows;
    rows_left_ -= rows;
    if (used_ == current_->header().count) {
      current_.reset();
    }
    if (rows_left_ == 0) {
      dictionary_.reset();
    }
  }

  /// Allocates the next page that has rows.
  void advance() {
    used_ = 0;
    while (!current_) {
      ctx_->check_cancelled();
      with_place([this, offset = next_] { return source_->place_of(offset); },
                 [this] { take_page(); });
    }
  }

  /// The memory for the chunk's largest page and its dictionary. It reads all headers.
  [[nodiscard]] std::size_t most_memory() const {
    std::size_t dictionary = 0;
    std::size_t largest = 0;
    for (std::uint64_t offset = first_, rows = 0; rows < source_->rows;) {
      const page_header header = with_place([this, offset] { return source_->place_of(offset); },
                                            [&] { return take_header(offset); });
      const std::size_t size = ((header.size + header.stored_size) * 5 / 4) + 16_KiB;
      if (header.is(page_kind::dictionary)) {
        dictionary = size + (header.count * sizeof(std::uint32_t)) + 256_KiB;
      } else {
        largest = std::max(largest, size);
        rows += header.count;
      }
    }
    return dictionary + largest;
  }

 private:
  /// Reads the header at `offset`, and moves `offset` past the page.
  page_header take_header(std::uint64_t& offset) const {
    const std::uint64_t end = source_->from->contents.start;
    require(offset >= magic.size() && offset < end, "it is not within the data of the file");
    thrift_reader in(*source_->from->input, offset, end, 256);
    const page_header header = take_page_header(in);
    require(header.stored_size <= end - in.offset(), "it is not within the data of the file");
    offset = in.offset() + header.stored_size;
    return header;
  }

  /// If the budget has no room for the page, the feed stays where it was.
  void take_page() {
    std::uint64_t end = next_;
    const page_header header = take_header(end);
    const bool is_dictionary = header.is(page_kind::dictionary);
    if (!is_dictionary &&
        (header.count == 0 || !(header.is(page_kind::data) || header.is(page_kind::data_v2)))) {
      next_ = end;
      return;
    }
    check_sizes(header);
    const bool has_indexes = header.values_encoding == static_cast<int>(encoding::dictionary) ||
                             header.values_encoding == static_cast<int>(encoding::plain_dictionary);
    auto made =
        std::make_shared<page>(*ctx_, source_, header, next_, end - header.stored_size,
                               has_indexes && !is_dictionary ? dictionary_ : nullptr, *total_);
    (is_dictionary ? dictionary_ : current_) = std::move(made);
    next_ = end;
  }

  /// Checks the sizes in a page header against the rest of the metadata, because the memory for a
  /// page is allocated before its bytes can be checked. The check has some slack, because some
  /// writers miscount a chunk's bytes a little.
  void check_sizes(const page_header& header) const {
    constexpr std::size_t slack = 64_KiB;
    const bool is_compressed = source_->codec != nullptr && header.is_compressed;
    require(is_compressed ? header.size <= bytes_ + slack : header.size == header.stored_size,
            "its size does not fit the rest of the file");
    if (header.is(page_kind::dictionary)) {
      const std::size_t least_size = source_->column.size > 0 ? source_->column.size : 4;
      require(source_->column.stored != physical::boolean,
              "a dictionary of booleans is not supported");
      require(header.count <= header.size / least_size, "it has more entries than bytes for them");
    } else {
      require(header.count <= rows_left_, "it has more rows than its row group");
    }
  }

  context* ctx_;
  std::shared_ptr<const chunk_source> source_;
  std::uint64_t first_;
  std::uint64_t next_;  // The offset of the next header.
  std::uint64_t bytes_;
  std::uint64_t rows_left_;
  std::size_t* total_;
  std::shared_ptr<page> dictionary_;
  std::shared_ptr<page> current_;
  std::size_t used_ = 0;
};

}  // namespace outcore::detail::pq
