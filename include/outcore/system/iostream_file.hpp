// A `file` on a C++ stream, so that `std::cin` or a string stream can be an input or an output.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <iostream>
#include <optional>
#include <outcore/system/file.hpp>
#include <outcore/system/write_signals.hpp>
#include <string>

namespace outcore::detail {

/// Refers to a stream, which must outlive this object. Supports either reading or writing, not
/// both.
class iostream_file final : public file {
 public:
  explicit iostream_file(std::istream& input) noexcept : input_(&input) {}
  explicit iostream_file(std::ostream& output) noexcept : output_(&output) {}

  [[nodiscard]] std::string name() const override {
    return input_ != nullptr ? "the input stream" : "the output stream";
  }

  [[nodiscard]] std::optional<std::uint64_t> size() override { return std::nullopt; }

  std::size_t read_some(std::uint64_t /*offset*/, std::span<std::byte> buffer) override {
    // Reaching the end of the data sets failbit. That must not throw, even if the stream has
    // exceptions enabled.
    try {
      input_->read(reinterpret_cast<char*>(buffer.data()), std::ssize(buffer));
    } catch (const std::ios_base::failure&) {
      check("read", input_->eof());
    }
    check("read", !input_->bad() && (input_->eof() || !input_->fail()));
    // std::cin reads through stdio, and mistakes a stdio error for the end of the data.
    check("read", input_ != &std::cin || std::ferror(stdin) == 0);
    return static_cast<std::size_t>(input_->gcount());
  }

  std::size_t write_some(std::uint64_t /*offset*/, std::span<const std::byte> bytes) override {
    const write_signal_guard guard;
    output_->write(reinterpret_cast<const char*>(bytes.data()), std::ssize(bytes));
    check("write", !output_->fail());
    return bytes.size();
  }

  void sync() override {
    const write_signal_guard guard;
    check("write", !output_->flush().fail());
  }

  void commit() override { sync(); }

 private:
  void check(const char* action, bool succeeded) const {
    if (!succeeded) {
      fail<io_error>(action, name(), std::make_error_code(std::io_errc::stream));
    }
  }

  std::istream* input_ = nullptr;
  std::ostream* output_ = nullptr;
};

}  // namespace outcore::detail
