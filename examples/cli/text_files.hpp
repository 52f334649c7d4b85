// The command's file system: it unpacks and converts its inputs, so the library sees only Unicode.
#pragma once

#include <outcore/io/posix_file_system.hpp>

#include "encoding.hpp"
#include "gzip.hpp"

namespace cli {

/// `size_of` is left alone, so a packed file still counts as one that can be read again.
class text_files final : public outcore::posix_file_system {
 public:
  /// Throws `usage_error` for an unknown encoding.
  explicit text_files(std::vector<input> inputs) : inputs_(std::move(inputs)) {
    for (const input& each : inputs_) {
      const converter trial(each.encoding.empty() ? "UTF-8" : each.encoding);
    }
  }

  std::unique_ptr<outcore::file> open_input(const std::filesystem::path& path,
                                            outcore::file_options options) override {
    std::unique_ptr<outcore::file> source = posix_file_system::open_input(path, options);
    std::string start = peek(source);
    if (start.starts_with(gzip_signature)) {
      source = std::make_unique<gzip_input>(std::move(source));
      start = peek(source);
    }

    const auto said = std::ranges::find_if(inputs_, [&](const input& each) {
      return each.path.empty() || each.path == path.native();
    });
    const std::string encoding = encoding_of(start, said == inputs_.end() ? input{} : *said);
    if (!encoding.empty()) {
      source = std::make_unique<recoded_input>(std::move(source), encoding);
    }
    return source;
  }

  std::unique_ptr<outcore::file> create_output(const std::filesystem::path& path,
                                               outcore::file_options options) override {
    std::unique_ptr<outcore::file> target = posix_file_system::create_output(path, options);
    if (path.extension() == ".gz") {
      target = std::make_unique<gzip_output>(std::move(target));
    }
    return target;
  }

 private:
  /// The first bytes. A stream is replaced by one that gives them again.
  static std::string peek(std::unique_ptr<outcore::file>& source) {
    if (source->size()) {
      std::string start(stream_file::buffer_size, '\0');
      start.resize(source->read(0, std::as_writable_bytes(std::span(start))));
      return start;
    }
    auto buffered = std::make_unique<stream_file>(std::move(source));
    std::string start(buffered->unread());
    source = std::move(buffered);
    return start;
  }

  std::vector<input> inputs_;
};

}  // namespace cli
