// The command's file system: it converts the encoding of its inputs, so the library sees only
// Unicode.
//
// The encoding of a compressed file can be detected only after decompression. So this file system
// decompresses each input as it opens it, which the library's readers would otherwise do
// themselves.
#pragma once

#include <map>
#include <mutex>
#include <outcore/csv.hpp>

#include "encoding.hpp"

namespace cli {

/// `size_of` is not overridden, so a compressed file still counts as one that can be read again.
class text_files final : public outcore::posix_file_system {
 public:
  /// Keeps a reference to `asked`. Throws `usage_error` for an unknown encoding.
  explicit text_files(const request& asked) : asked_(&asked) {
    for (const input& each : asked.inputs) {
      const converter trial(each.encoding.empty() ? "UTF-8" : each.encoding);
    }
  }

  /// Sets the context that uses this file system. Call this before any input is opened. Destroying
  /// the result closes the pipes that no reader has taken, so destroy it just before the context.
  [[nodiscard]] std::shared_ptr<void> attach(outcore::context& ctx) {
    ctx_ = &ctx;
    return {nullptr, [this](std::nullptr_t) { open_pipes_.clear(); }};
  }

  std::unique_ptr<outcore::file> open_input(const std::filesystem::path& path,
                                            outcore::file_options options) override {
    if (const std::scoped_lock lock(mutex_); open_pipes_.contains(path)) {
      return std::move(open_pipes_.extract(path).mapped());
    }
    std::unique_ptr<outcore::file> source =
        outcore::detail::decompressed(*ctx_, posix_file_system::open_input(path, options));
    if (asked_->takes_lines) {
      return source;
    }
    const std::string start = outcore::detail::peek(source, stream_file::usual_buffer);
    if (outcore::detail::starts_as_parquet(start)) {
      return source;
    }

    const std::vector<input>& inputs = asked_->inputs;
    const bool is_first = inputs.size() == 1 || inputs.front().encoding == inputs.back().encoding ||
                          std::ranges::count(inputs.front().paths, path) > 0;
    const std::string encoding = encoding_of(start, is_first ? inputs.front() : inputs.back());
    if (!encoding.empty()) {
      source = std::make_unique<recoded_input>(std::move(source), encoding);
    }
    return source;
  }

  /// The first bytes of an input, which show its format. A pipe stays open, and the next
  /// `open_input` gets all of its bytes.
  std::string start_of(const std::filesystem::path& path) {
    constexpr std::size_t size = 4096;
    std::unique_ptr<outcore::file> source = open_input(path, {});
    std::string start = outcore::detail::peek(source, size);
    if (!size_of(path)) {
      const std::scoped_lock lock(mutex_);
      open_pipes_[path] = std::move(source);
    }
    return start;
  }

 private:
  const request* asked_;
  outcore::context* ctx_ = nullptr;
  std::mutex mutex_;
  std::map<std::filesystem::path, std::unique_ptr<outcore::file>> open_pipes_;
};

}  // namespace cli
