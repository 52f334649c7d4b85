// The command's file system: it converts the encoding of its inputs, so the library sees only
// Unicode.
//
// The encoding of a compressed file can be detected only after decompression. So this file system
// decompresses each input as it opens it, which the library's readers would otherwise do
// themselves.
#pragma once

#include <outcore/csv.hpp>

#include "encoding.hpp"

namespace cli {

/// `size_of` is not overridden, so a compressed file still counts as one that can be read again.
class text_files final : public outcore::posix_file_system {
 public:
  /// Throws `usage_error` for an unknown encoding.
  explicit text_files(std::vector<input> inputs) : inputs_(std::move(inputs)) {
    for (const input& each : inputs_) {
      const converter trial(each.encoding.empty() ? "UTF-8" : each.encoding);
    }
  }

  /// Sets the context that uses this file system. Call this before any input is opened.
  void attach(outcore::context& ctx) noexcept { ctx_ = &ctx; }

  std::unique_ptr<outcore::file> open_input(const std::filesystem::path& path,
                                            outcore::file_options options) override {
    std::unique_ptr<outcore::file> source =
        outcore::detail::decompressed(*ctx_, posix_file_system::open_input(path, options));
    const std::string start = outcore::detail::peek(source, stream_file::usual_buffer);

    const auto said = std::ranges::find_if(inputs_, [&](const input& each) {
      return each.path.empty() || each.path == path.native();
    });
    const std::string encoding = encoding_of(start, said == inputs_.end() ? input{} : *said);
    if (!encoding.empty()) {
      source = std::make_unique<recoded_input>(std::move(source), encoding);
    }
    return source;
  }

 private:
  std::vector<input> inputs_;
  outcore::context* ctx_ = nullptr;
};

}  // namespace cli
