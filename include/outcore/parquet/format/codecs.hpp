// Compresses and checks pages, with the libraries that the program is built with.
//
// Each library has a CMake option, which also defines the macro of the same name.
#pragma once

#ifdef OUTCORE_WITH_BROTLI
#include <brotli/decode.h>
#endif
#ifdef OUTCORE_WITH_LZ4
#include <lz4.h>
#endif
#ifdef OUTCORE_WITH_SNAPPY
#include <snappy-c.h>
#endif
#ifdef OUTCORE_WITH_ZLIB
#include <zlib.h>
#else
#include <boost/crc.hpp>
#endif
#ifdef OUTCORE_WITH_ZSTD
#include <zstd.h>
#endif

#include <array>
#include <cstddef>
#include <cstdint>
#include <new>
#include <outcore/core/units.hpp>
#include <outcore/parquet/format/column_type.hpp>
#include <outcore/parquet/format/numbers.hpp>
#include <span>
#include <string>
#include <string_view>

namespace outcore::detail::pq {

/// Both functions may be called on any thread, and are null if the library is missing. All sizes
/// are below 2 GiB.
struct page_codec {
  const char* name;
  const char* option;  // The CMake option without its prefix, or null if there is none.

  /// Returns whether the input decompressed to exactly the size of the output.
  bool (*decompress)(std::string_view, std::span<char>) = nullptr;

  /// The output must have `compressed_bound` bytes. Returns how many it used, or 0 if memory ran
  /// out.
  std::size_t (*compress)(std::string_view, std::span<char>) = nullptr;

  // Roughly what the library allocates during a call.
  std::size_t memory_to_decompress = 0;
  std::size_t memory_to_compress = 0;
};

/// The largest size to which any codec compresses `size` bytes. The worst is Snappy, which may
/// expand its input by a sixth.
constexpr std::size_t compressed_bound(std::size_t size) noexcept {
  return size + (size / 6) + 128;
}

inline page_codec snappy_codec() noexcept {
  page_codec made{"Snappy", "SNAPPY"};
#ifdef OUTCORE_WITH_SNAPPY
  made.decompress = [](std::string_view packed, std::span<char> page) {
    std::size_t size = page.size();
    return snappy_uncompress(packed.data(), packed.size(), page.data(), &size) == SNAPPY_OK &&
           size == page.size();
  };
  made.compress = [](std::string_view page, std::span<char> room) {
    std::size_t size = room.size();
    return snappy_compress(page.data(), page.size(), room.data(), &size) == SNAPPY_OK ? size : 0;
  };
  made.memory_to_compress = 192_KiB;
#endif
  return made;
}

inline page_codec zstd_codec() noexcept {
  page_codec made{"Zstandard", "ZSTD"};
#ifdef OUTCORE_WITH_ZSTD
  made.decompress = [](std::string_view packed, std::span<char> page) {
    return ZSTD_decompress(page.data(), page.size(), packed.data(), packed.size()) == page.size();
  };
  made.compress = [](std::string_view page, std::span<char> room) {
    const std::size_t size = ZSTD_compress(room.data(), room.size(), page.data(), page.size(), 1);
    return ZSTD_isError(size) != 0 ? 0 : size;
  };
  made.memory_to_decompress = 160_KiB;
  made.memory_to_compress = 576_KiB;
#endif
  return made;
}

#ifdef OUTCORE_WITH_ZLIB
inline z_stream zlib_stream(std::string_view from, std::span<char> to) noexcept {
  z_stream state{};
  state.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(from.data()));
  state.avail_in = static_cast<uInt>(from.size());
  state.next_out = reinterpret_cast<Bytef*>(to.data());
  state.avail_out = static_cast<uInt>(to.size());
  return state;
}
#endif

inline page_codec gzip_codec() noexcept {
  page_codec made{"gzip", "ZLIB"};
#ifdef OUTCORE_WITH_ZLIB
  static constexpr int gzip_window = MAX_WBITS + 16;
  made.decompress = [](std::string_view packed, std::span<char> page) {
    z_stream state = zlib_stream(packed, page);
    if (inflateInit2(&state, gzip_window + 16) != Z_OK) {  // This takes zlib's own header too.
      throw std::bad_alloc();
    }
    int result = inflate(&state, Z_FINISH);
    while (result == Z_STREAM_END && state.avail_in > 0 && state.avail_out > 0) {
      inflateReset(&state);  // A page may have several members.
      result = inflate(&state, Z_FINISH);
    }
    inflateEnd(&state);
    return result == Z_STREAM_END && state.avail_out == 0;
  };
  made.compress = [](std::string_view page, std::span<char> room) -> std::size_t {
    z_stream state = zlib_stream(page, room);
    const bool is_whole = deflateInit2(&state, Z_DEFAULT_COMPRESSION, Z_DEFLATED, gzip_window, 8,
                                       Z_DEFAULT_STRATEGY) == Z_OK &&
                          deflate(&state, Z_FINISH) == Z_STREAM_END;
    deflateEnd(&state);
    return is_whole ? room.size() - state.avail_out : 0;
  };
  made.memory_to_decompress = 48_KiB;
  made.memory_to_compress = 272_KiB;
#endif
  return made;
}

inline page_codec brotli_codec() noexcept {
  page_codec made{"Brotli", "BROTLI"};
#ifdef OUTCORE_WITH_BROTLI
  made.decompress = [](std::string_view packed, std::span<char> page) {
    std::size_t size = page.size();
    return BrotliDecoderDecompress(
               packed.size(), reinterpret_cast<const std::uint8_t*>(packed.data()), &size,
               reinterpret_cast<std::uint8_t*>(page.data())) == BROTLI_DECODER_RESULT_SUCCESS &&
           size == page.size();
  };
  made.memory_to_decompress = 128_KiB;
#endif
  return made;
}

#ifdef OUTCORE_WITH_LZ4
inline bool decompress_lz4_block(std::string_view packed, std::span<char> page) noexcept {
  return LZ4_decompress_safe(packed.data(), page.data(), static_cast<int>(packed.size()),
                             static_cast<int>(page.size())) == std::ssize(page);
}

/// Hadoop puts both sizes before each block, with the highest byte first.
inline bool decompress_lz4_frames(std::string_view packed, std::span<char> page) noexcept {
  while (packed.size() >= 8) {
    const std::size_t size = __builtin_bswap32(load<std::uint32_t>(packed));
    const std::size_t stored = __builtin_bswap32(load<std::uint32_t>(packed.data() + 4));
    packed.remove_prefix(8);
    if (size > page.size() || stored > packed.size() ||
        !decompress_lz4_block(packed.substr(0, stored), page.first(size))) {
      return false;
    }
    packed.remove_prefix(stored);
    page = page.subspan(size);
  }
  return packed.empty() && page.empty();
}
#endif

/// Writers have used the older codec both with Hadoop's frames and without.
inline page_codec lz4_codec([[maybe_unused]] bool may_have_frames) noexcept {
  page_codec made{"LZ4", "LZ4"};
#ifdef OUTCORE_WITH_LZ4
  made.decompress = decompress_lz4_block;
  if (may_have_frames) {
    made.decompress = [](std::string_view packed, std::span<char> page) {
      return decompress_lz4_frames(packed, page) || decompress_lz4_block(packed, page);
    };
  }
#endif
  return made;
}

inline const page_codec& codec_for(parquet::codec chosen) noexcept {
  static const std::array all{page_codec{"nothing", nullptr},
                              snappy_codec(),
                              gzip_codec(),
                              page_codec{"LZO", nullptr},
                              brotli_codec(),
                              lz4_codec(true),
                              zstd_codec(),
                              lz4_codec(false)};
  return all[static_cast<std::size_t>(chosen)];
}

/// The end of a message about a codec that the program lacks.
inline std::string how_to_get(const page_codec& missing) {
  return missing.option == nullptr
             ? message({missing.name, ", which is not supported"})
             : message({missing.name,
                        ", which this program lacks: set the CMake option OUTCORE_WITH_",
                        missing.option, ", or define that macro and link the library"});
}

/// The CRC-32 of gzip, which a page's header may have for its stored bytes.
inline std::uint32_t checksum_of(std::string_view bytes) noexcept {
#ifdef OUTCORE_WITH_ZLIB
  return static_cast<std::uint32_t>(
      crc32(0, reinterpret_cast<const Bytef*>(bytes.data()), static_cast<uInt>(bytes.size())));
#else
  boost::crc_32_type sum;
  sum.process_bytes(bytes.data(), bytes.size());
  return sum.checksum();
#endif
}

}  // namespace outcore::detail::pq
