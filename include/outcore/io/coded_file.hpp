// Files whose bytes pass through a compressor or a decompressor.
#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <outcore/context/context.hpp>
#include <outcore/memory/overhead.hpp>
#include <outcore/system/stream_file.hpp>
#include <span>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// A file that passes through a `stream_coder`. The coder's memory is counted as `overhead`, so
/// that even the smallest budget can use gzip.
class coded_file : public stream_file {
 public:
  coded_file(context& ctx, std::unique_ptr<file> inner, std::unique_ptr<stream_coder> coder)
      : stream_file(std::move(inner)),
        coder_(std::move(coder)),
        budget_(ctx.options().memory),
        memory_(ctx.budget(), overhead::kind::compressed_files, "a compressed file") {}

 protected:
  /// Runs one step of the coder, and then counts its memory. The memory that a Zstandard frame
  /// needs is known only once its header is read. The coder allocates it all at once but touches it
  /// gradually, so counting it after the step is early enough.
  coder_step step(std::span<const std::byte> input, std::span<std::byte> output, bool is_last) {
    const coder_step done = uncounted_step(input, output, is_last);
    count_memory();
    return done;
  }

  /// Runs one step of the coder without using the budget. Any thread may call this, as long as
  /// `is_counted()` is true.
  coder_step uncounted_step(std::span<const std::byte> input, std::span<std::byte> output,
                            bool is_last) {
    constexpr std::size_t most = 256_KiB;
    return coder_->step(input.first(std::min(input.size(), most)),
                        output.first(std::min(output.size(), most)), is_last);
  }

  [[nodiscard]] bool is_counted() const noexcept { return coder_->memory() <= counted_; }

  void count_memory() {
    try {
      counted_ = coder_->memory();
      memory_.resize(counted_ + usual_buffer);
    } catch (const budget_error& failure) {
      // Ask for more than the coder needs, because the rest of the job needs memory too.
      fail<budget_error>(message({"the compression of ", name()}),
                         failure.needed() + (failure.needed() / 4) + 1_MiB, budget_);
    }
  }

 private:
  std::unique_ptr<stream_coder> coder_;
  std::size_t budget_;
  std::size_t counted_ = 0;
  overhead memory_;
};

class decompressing_file final : public coded_file {
 public:
  decompressing_file(context& ctx, std::unique_ptr<file> inner, std::unique_ptr<stream_coder> coder)
      : coded_file(ctx, std::move(inner), std::move(coder)), ctx_(&ctx), decoding_(ctx.workers()) {}
  decompressing_file(const decompressing_file&) = delete;
  decompressing_file& operator=(const decompressing_file&) = delete;
  ~decompressing_file() override { is_needed_ = true; }

  std::size_t read_some(std::uint64_t /*offset*/, std::span<std::byte> buffer) override {
    if (early_.size() > 0) {
      is_needed_ = true;
      decoding_.wait();
      const std::size_t count = std::min(buffer.size(), decoded_ - given_);
      std::copy_n(early_.data() + std::exchange(given_, given_ + count), count, buffer.data());
      if (count > 0) {
        return count;
      }
      early_ = {};
      count_memory();
    }
    if (failure_) {
      std::rethrow_exception(failure_);
    }
    return decode(buffer, true);
  }

  /// Starts a task that decodes ahead, and stops at the first read. The task decodes at most `size`
  /// bytes, and no more than the budget has free. Only the context's thread may call this, and only
  /// once.
  void will_read(std::uint64_t /*offset*/, std::uint64_t size) noexcept override {
    try {
      constexpr std::uint64_t likely_ratio = 16;
      const std::uint64_t packed = inner().size().value_or(0);
      size = std::min({size, likely_ratio * packed, std::uint64_t{ctx_->budget().available()}});
      if (size >= usual_buffer && !std::exchange(has_hint_, true)) {
        early_ = memory_block(ctx_->budget(), std::bit_floor(size), "a compressed file");
        decoded_ = decode(early_.bytes().first(1), true);  // This makes the coder take its memory.
        decoding_.run([this] { decode_early(); });
      }
    } catch (...) {
      failure_ = std::current_exception();
    }
  }

 private:
  /// Returns the number of decoded bytes, which is 0 at the end. If `may_count` is false, it also
  /// returns 0 once the coder has more memory than the budget has been charged for.
  std::size_t decode(std::span<std::byte> buffer, bool may_count) {
    coder_step done;
    while (done.written == 0 && (may_count || is_counted()) && (is_in_frame_ || finds_frame())) {
      const std::string_view packed = unread();
      done = uncounted_step(std::as_bytes(std::span(packed)), buffer, false);
      if (may_count) {
        count_memory();
      }
      consume(done.read);
      is_in_frame_ = !done.has_ended;
      if (done.fault != nullptr || (is_in_frame_ && packed.empty() && done.written == 0)) {
        fail<format_error>({"cannot unpack ", name(), ": ",
                            done.fault != nullptr ? done.fault : "it is cut short"});
      }
    }
    return done.written;
  }

  /// A failure is kept until the bytes before it have been read.
  void decode_early() noexcept {
    try {
      for (std::size_t count = 1; count > 0 && decoded_ < early_.size() && !is_needed_;
           decoded_ += count) {
        count = decode(early_.bytes().subspan(decoded_), false);
      }
    } catch (...) {
      failure_ = std::current_exception();
    }
  }

  /// Skips any zeros that pad the previous frame, and returns whether another frame follows. Files
  /// that were joined with `cat` have several frames.
  bool finds_frame() {
    while (unread().starts_with('\0')) {
      consume(1);
    }
    return !unread().empty();
  }

  context* ctx_;
  bool is_in_frame_ = true;
  bool has_hint_ = false;
  memory_block early_;  // Bytes that were decoded before they were asked for.
  std::size_t decoded_ = 0;
  std::size_t given_ = 0;
  std::exception_ptr failure_;
  std::atomic<bool> is_needed_{false};  // Tells the task to stop, because the reader is waiting.
  task_group decoding_;
};

class compressing_file final : public coded_file {
 public:
  /// Allocates the coder's memory now, so that the operators upstream plan with what is left.
  compressing_file(context& ctx, std::unique_ptr<file> inner, std::unique_ptr<stream_coder> coder)
      : coded_file(ctx, std::move(inner), std::move(coder)) {
    step({}, {}, false);
  }

  std::size_t write_some(std::uint64_t /*offset*/, std::span<const std::byte> bytes) override {
    for (std::span<const std::byte> rest = bytes; !rest.empty();) {
      rest = rest.subspan(compress(rest, false).read);
    }
    return bytes.size();
  }

  void commit() override {
    while (!compress({}, true).has_ended) {
    }
    stream_file::commit();
  }

 private:
  coder_step compress(std::span<const std::byte> bytes, bool is_last) {
    const coder_step done = step(bytes, {packed_.data(), packed_.size()}, is_last);
    stream_file::write_some(0, {packed_.data(), done.written});
    return done;
  }

  raw_memory packed_{usual_buffer};
};

}  // namespace outcore::detail
