// The interface through which spills are compressed. lz4.hpp and zstd.hpp implement it.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>

namespace outcore {

/// Compresses pages independently of one another. Only one thread at a time uses a compressor.
class compressor {
 public:
  compressor() = default;
  compressor(const compressor&) = delete;
  compressor& operator=(const compressor&) = delete;
  virtual ~compressor() = default;

  /// Compresses `page` into `packed`. Returns the compressed size, or 0 if `packed` is too small.
  virtual std::size_t compress(std::span<const std::byte> page, std::span<std::byte> packed) = 0;

  /// Decompresses `packed` into `page`, and returns whether that filled `page` exactly. `packed`
  /// may be damaged in any way.
  virtual bool decompress(std::span<const std::byte> packed, std::span<std::byte> page) = 0;
};

/// A way to compress spills, such as `outcore::lz4()`. The default is none.
struct compression {
  /// Creates a compressor. Any thread may call this function.
  std::function<std::unique_ptr<compressor>()> make_compressor{};

  /// The most bytes that one compressor allocates.
  std::size_t memory = 0;
};

}  // namespace outcore
