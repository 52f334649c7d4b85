// Files that are compressed with gzip, through zlib.
#pragma once

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <new>
#include <vector>

#include "stream_file.hpp"

namespace cli {

inline constexpr std::string_view gzip_signature = "\x1F\x8B";

/// zlib's number for the largest window, with a gzip header.
inline constexpr int gzip_format = 16 + MAX_WBITS;

class gzip_input final : public stream_file {
 public:
  explicit gzip_input(std::unique_ptr<file> packed) : stream_file(std::move(packed)) {
    if (inflateInit2(&state_, gzip_format) != Z_OK) {
      throw std::bad_alloc();
    }
  }

  gzip_input(const gzip_input&) = delete;
  gzip_input& operator=(const gzip_input&) = delete;
  ~gzip_input() override { inflateEnd(&state_); }

  std::size_t read_some(std::uint64_t /*offset*/, std::span<std::byte> buffer) override {
    const auto room = static_cast<uInt>(std::min<std::size_t>(buffer.size(), 1U << 30U));
    state_.next_out = reinterpret_cast<Bytef*>(buffer.data());
    state_.avail_out = room;

    while (state_.avail_out == room && (is_in_member_ || finds_member())) {
      const std::string_view packed = unread();
      state_.next_in = reinterpret_cast<const Bytef*>(packed.data());
      state_.avail_in = static_cast<uInt>(packed.size());
      const int status = inflate(&state_, Z_NO_FLUSH);
      consume(packed.size() - state_.avail_in);

      is_in_member_ = status == Z_OK;
      if (status != Z_OK && status != Z_STREAM_END) {
        throw outcore::format_error("cannot unpack " + name() + ": " +
                                    (state_.msg != nullptr ? state_.msg : "it is cut short"));
      }
    }
    return room - state_.avail_out;
  }

 private:
  /// Files that were joined with `cat` have several members. Zeros may pad the last.
  bool finds_member() {
    while (unread().starts_with('\0')) {
      consume(1);
    }
    return !unread().empty() && inflateReset(&state_) == Z_OK;
  }

  z_stream state_{};
  bool is_in_member_ = true;
};

class gzip_output final : public stream_file {
 public:
  /// Even the fastest level is slower than the jobs are.
  explicit gzip_output(std::unique_ptr<file> packed) : stream_file(std::move(packed)) {
    constexpr int usual_memory_level = 8;
    if (deflateInit2(&state_, Z_BEST_SPEED, Z_DEFLATED, gzip_format, usual_memory_level,
                     Z_DEFAULT_STRATEGY) != Z_OK) {
      throw std::bad_alloc();
    }
  }

  gzip_output(const gzip_output&) = delete;
  gzip_output& operator=(const gzip_output&) = delete;
  ~gzip_output() override { deflateEnd(&state_); }

  std::size_t write_some(std::uint64_t /*offset*/, std::span<const std::byte> bytes) override {
    bytes = bytes.first(std::min(bytes.size(), buffer_size));
    pack(bytes, Z_NO_FLUSH);
    return bytes.size();
  }

  void commit() override {
    pack({}, Z_FINISH);
    stream_file::commit();
  }

 private:
  void pack(std::span<const std::byte> bytes, int flush) {
    state_.next_in = reinterpret_cast<const Bytef*>(bytes.data());
    state_.avail_in = static_cast<uInt>(bytes.size());
    do {
      state_.next_out = reinterpret_cast<Bytef*>(packed_.data());
      state_.avail_out = static_cast<uInt>(packed_.size());
      deflate(&state_, flush);
      stream_file::write_some(0, std::span(packed_).first(packed_.size() - state_.avail_out));
    } while (state_.avail_out == 0);
  }

  z_stream state_{};
  std::vector<std::byte> packed_ = std::vector<std::byte>(buffer_size);
};

}  // namespace cli
