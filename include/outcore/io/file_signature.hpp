// The first sixteen bytes of the library's own files, which identify the format, and the checksum
// that ends each header in those files.
#pragma once

#include <array>
#include <cstdint>
#include <outcore/core/error.hpp>
#include <outcore/record/hash.hpp>
#include <outcore/record/single_record.hpp>
#include <string>

namespace outcore::detail {

struct file_signature {
  using magic_number = std::array<char, 8>;

  magic_number magic{};
  std::uint32_t byte_order = 0x0102'0304;
  std::uint32_t version = 0;

  /// Throws unless a file with this signature can be read by code that writes `ours`. `kind` is
  /// what the messages call such a file.
  void check(const file_signature& ours, const std::string& name, const char* kind) const {
    if (magic != ours.magic) {
      fail<format_error>({name, " is not ", kind, ": it does not start with the magic number"});
    }
    if (byte_order == __builtin_bswap32(ours.byte_order)) {
      fail<format_error>({name, " was written on a machine with the other byte order"});
    }
    if (version > ours.version) {
      fail<format_error>({name, " has format version ", version,
                          ", but this release of outcore reads up to ", ours.version,
                          ": use a newer one"});
    }
  }
};

/// The checksum of a header, leaving out its last eight bytes, where the checksum is stored.
template <class Header>
std::uint64_t checksum_of_header(const Header& header) noexcept {
  return hash_bytes(bytes_of(header).first(sizeof header - word_bytes));
}

}  // namespace outcore::detail
