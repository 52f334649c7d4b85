// The interface through which spills are compressed. lz4.hpp and zstd.hpp implement it.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>

namespace outcore {

/// Compresses pages, each on its own. One thread at a time uses it.
class compressor {
 public:
  compressor() = default;
  compressor(const compressor&) = delete;
  compressor& operator=(const compressor&) = delete;
  virtual ~compressor() = default;

  /// Returns how many bytes of `packed` it has filled, or 0 if they are too few.
  virtual std::size_t compress(std::span<const std::byte> page, std::span<std::byte> packed) = 0;

  /// Returns whether `packed` filled `page` exactly. It may be damaged in any way.
  virtual bool decompress(std::span<const std::byte> packed, std::span<std::byte> page) = 0;
};

/// A way to compress spills, such as `outcore::lz4()`. The default is none.
struct compression {
  /// Any thread may call it.
  std::function<std::unique_ptr<compressor>()> make_compressor{};

  /// The most bytes that one compressor allocates.
  std::size_t memory = 0;
};

}  // namespace outcore
