// Record files: any sequence of records, in a file with an identifying header and checksums.
//
//     | file header | block header | records | block header | records | ... | last block header |
//
// Blocks are small, so that a file can be read in any budget, whatever budget it was written in.
// Each block header holds the number of records before it, so a block that is missing or out of
// place is noticed. The last block has no records and marks the end: a file without it was cut
// short.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/io/file_input.hpp>
#include <outcore/io/file_output.hpp>
#include <outcore/io/file_signature.hpp>
#include <outcore/record/hash.hpp>
#include <outcore/record/record_batch.hpp>
#include <outcore/record/single_record.hpp>
#include <ranges>
#include <span>
#include <string>
#include <utility>

namespace outcore {
namespace detail {

inline constexpr file_signature record_file_signature{
    .magic = {'\x89', 'O', 'C', 'R', 'E', 'C', 'R', 'D'}, .version = 1};

struct record_file_header {
  file_signature signature = record_file_signature;
  std::uint64_t record_size = 0;  // 0 if records vary in size, and so are stored as frames.
  std::uint64_t checksum = 0;
};

struct record_block_header {
  std::uint64_t size = 0;
  std::uint64_t records_before = 0;
  // The most heap memory that one of the block's records takes when decoded.
  std::uint64_t largest_heap = 0;
  std::uint64_t content_checksum = 0;
  std::uint64_t checksum = 0;
};

inline constexpr std::size_t record_block_size = 8_KiB;

template <class T>
class record_file_writer {
 public:
  record_file_writer(context& ctx, const output_endpoint& output)
      : out_(ctx, output.create(ctx), false),
        block_(ctx.budget(), record_block_size, "a block of records") {
    write_header(record_file_header{.record_size = stored_size<T>});
  }

  void push_batch(std::span<const T> records) {
    for (const T& record : records) {
      encoder encoded = encode(record);
      if (!encoded.fits()) [[unlikely]] {
        write_block();
        block_.resize(std::max(record_block_size, encoded.size()));
        encoded = encode(record);
      }
      header_.size += encoded.size();
      header_.largest_heap = std::max<std::uint64_t>(header_.largest_heap, encoded.heap());
      ++count_;
    }
  }

  std::uint64_t commit() {
    write_block();
    write_header(header_);
    out_.commit();
    return count_;
  }

 private:
  [[nodiscard]] encoder encode(const T& record) const {
    encoder out(block_.bytes().subspan(header_.size));
    encode_stored(out, record);
    return out;
  }

  template <class Header>
  void write_header(Header header) {
    header.checksum = checksum_of_header(header);
    out_.append(bytes_of(header));
  }

  void write_block() {
    if (header_.size > 0) {
      const byte_span content = block_.bytes().first(header_.size);
      header_.content_checksum = hash_bytes(content);
      write_header(header_);
      out_.append(content);
      header_ = {.records_before = count_};
    }
  }

  file_output out_;
  memory_block block_;
  record_block_header header_;
  std::uint64_t count_ = 0;
};

template <class T>
class record_file_source final : public batch_source<T> {
 public:
  record_file_source(context& ctx, std::unique_ptr<file> source)
      : input_(ctx, std::move(source), 1), block_(ctx.budget(), 0, "a block of records") {
    record_file_header header{.signature = {}};
    const std::size_t size = read_some(std::as_writable_bytes(std::span(&header, 1)));
    header.signature.check(record_file_signature, input_.name(), "a record file");
    expect(size == sizeof header, "is cut short");
    expect(header.checksum == checksum_of_header(header), "is damaged");
    if (header.record_size != stored_size<T>) {
      fail<format_error>({input_.name(), " holds ", describe_size(header.record_size),
                          " records, not ", describe_size(stored_size<T>), " ones"});
    }
    if constexpr (!fixed_size_record<T>) {
      decoded_.emplace(ctx.budget(), batch_size(ctx), 0);
    }
  }

 private:
  std::span<const T> produce() override {
    if constexpr (fixed_size_record<T>) {
      const std::span<const T> records = as_records<T>(read_block());
      count_ += records.size();
      return records;
    } else {
      decoded_->clear();
      if (frames_.remaining() == 0) {
        frames_ = decoder(read_block());
      }
      for (; frames_.remaining() > 0 && !decoded_->full(); ++count_) {
        decoded_->reserve_for(largest_heap_);
        decoded_->add([&](T& record) { return decode_payload(frames_.read_sized(), record); });
      }
      return decoded_->records();
    }
  }

  /// Reads and checks the next block, and returns its content; empty at the end of the file.
  byte_span read_block() {
    place_ = offset_;
    record_block_header header;
    read(std::as_writable_bytes(std::span(&header, 1)));
    expect(header.checksum == checksum_of_header(header) && header.records_before == count_,
           "is damaged");
    if (header.size == 0) {
      place_ = offset_;
      expect(unread_.empty() && input_.next().empty(), "goes on past its end");
      return {};
    }

    block_.resize(std::max<std::size_t>(record_block_size, header.size));
    const std::span<std::byte> content = block_.bytes().first(header.size);
    read(content);
    expect(header.content_checksum == hash_bytes(content), "is damaged");
    largest_heap_ = header.largest_heap;
    return content;
  }

  void read(std::span<std::byte> bytes) {
    expect(read_some(bytes) == bytes.size(), "is cut short");
  }

  std::size_t read_some(std::span<std::byte> bytes) {
    std::size_t done = 0;
    while (done < bytes.size() && (!unread_.empty() || !(unread_ = input_.next()).empty())) {
      const std::size_t size = std::min(unread_.size(), bytes.size() - done);
      std::copy_n(unread_.data(), size, bytes.data() + done);
      unread_ = unread_.subspan(size);
      done += size;
    }
    offset_ += done;
    return done;
  }

  void expect(bool holds, const char* fault) const {
    if (!holds) {
      fail<format_error>(
          {input_.name(), " ", fault, ", from byte ", place_, " on, after ", count_, " records"});
    }
  }

  file_input input_;
  byte_span unread_;
  std::uint64_t offset_ = 0;
  std::uint64_t place_ = 0;  // The file offset of the current block, for error messages.
  std::uint64_t count_ = 0;
  memory_block block_;
  decoder frames_{{}};
  std::size_t largest_heap_ = 0;
  std::optional<record_batch<T>> decoded_;  // Empty for fixed-size records, which need no decoding.
};

}  // namespace detail

/// Saves `records` of any type, and returns their number. The output file appears whole or not at
/// all, and may be the file that `records` reads.
template <std::ranges::input_range Range>
std::uint64_t write_records(context& ctx, Range&& records, const output_endpoint& output) {
  using value = std::ranges::range_value_t<Range>;
  if constexpr (detail::check_record<value>()) {
    detail::record_file_writer<value> writer(ctx, output);
    for_each_batch(records, [&](std::span<const value> batch) { writer.push_batch(batch); });
    return writer.commit();
  } else {
    return 0;
  }
}

/// The records that `write_records` saved. Each `begin()` opens the file again, but a pipe can be
/// read only once. `begin()` throws `format_error` if the file is not a record file, has a newer
/// format, or holds records of another size. A file that is damaged or cut short throws
/// `format_error` when the reader reaches the fault, so no wrong record is ever returned.
template <class T>
[[nodiscard]] stream<T> read_records(context& ctx, input_endpoint input) {
  if constexpr (detail::check_record<T>()) {
    return stream<T>(std::make_shared<detail::file_stream_source<T>>(
        ctx, std::move(input), 0, [&ctx](std::unique_ptr<file> opened) {
          return std::make_shared<detail::record_file_source<T>>(ctx, std::move(opened));
        }));
  } else {
    return {};
  }
}

}  // namespace outcore
