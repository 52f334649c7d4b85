// Reads what a file says about itself: its footer, its row groups and the headers of its pages.
//
// A file is cut into row groups. A row group has one chunk for each column, and a chunk is a
// sequence of pages, of which the first may be a dictionary. The footer describes all chunks, so it
// grows with the file. A reader therefore keeps only the schema, and parses the description of each
// row group when it gets there.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/parquet/format/field.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail::pq {

inline constexpr std::string_view magic = "PAR1";
inline constexpr std::string_view encrypted_magic = "PARE";
inline constexpr std::size_t most_columns = 65'536;

struct footer {
  std::vector<field> fields{};
  std::size_t chunks = 0;  // Of each row group. A nested column has several.
  std::uint64_t rows = 0;
  std::uint64_t groups = 0;
  std::uint64_t start = 0;  // The data ends here.
  std::uint64_t first_group = 0;
  std::uint64_t end = 0;
};

struct chunk {
  std::uint64_t codec = 0;
  std::uint64_t start = 0;
  std::uint64_t bytes = 0;  // Before compression.
  bool is_elsewhere = false;

  // Bounds of the values, as stored. The older pair was compared as signed numbers or bytes.
  std::array<std::optional<std::string>, 2> bounds{};
  std::array<std::optional<std::string>, 2> signed_bounds{};
};

struct row_group {
  std::uint64_t rows = 0;
  std::vector<chunk> chunks;
};

enum class page_kind : std::uint8_t { data, index, dictionary, data_v2 };

struct page_header {
  int kind = -1;
  std::size_t size = 0;
  std::size_t stored_size = 0;
  std::optional<std::uint32_t> checksum;
  std::size_t count = 0;  // The rows, or the entries of a dictionary.
  int values_encoding = 0;
  int flags_encoding = static_cast<int>(encoding::rle);

  // A page of version 2 starts with its levels, which are never compressed.
  std::size_t repetitions_size = 0;
  std::size_t flags_size = 0;
  bool is_compressed = true;

  [[nodiscard]] bool is(page_kind wanted) const noexcept {
    return kind == static_cast<int>(wanted);
  }
};

/// The schema is a tree in prefix order. Only the children of its root become columns.
inline void take_schema(thrift_reader& in, footer& read) {
  bool is_root = true;
  std::uint64_t inner_elements = 0;  // Those still to come of the latest nested column.
  in.elements([&] {
    std::optional<std::uint64_t> children;
    field next = take_field(in, children);
    if (std::exchange(is_root, false)) {
      return;
    }
    next.chunk = read.chunks;
    read.chunks += children ? 0U : 1U;
    if (inner_elements == 0) {
      require(read.fields.size() < most_columns, "there are more than 65536 columns");
      read.fields.push_back(std::move(next));
    } else {
      --inner_elements;
    }
    inner_elements += children.value_or(0);
  });
  require(inner_elements == 0, "the schema ends inside a nested column");
}

inline void count_group(thrift_reader& in, footer& read) {
  constexpr std::uint64_t most_rows = std::uint64_t{1} << 48U;
  read.first_group = read.groups++ == 0 ? in.offset() : read.first_group;
  std::uint64_t rows = 0;
  in.fields([&](int number) { rows = number == 3 ? in.count() : rows; });
  require(rows < most_rows - read.rows, "there are too many rows");
  read.rows += rows;
}

/// `input` must have a size, and messages call it `name`. Throws `format_error`.
inline footer read_footer(file& input, const std::string& name) {
  const std::uint64_t size = input.size().value_or(0);
  std::array<char, 12> ends{};  // The first four bytes and the last eight.
  if (size >= ends.size()) {
    input.read(size - 8, std::as_writable_bytes(std::span(ends).last(8)));
  }
  input.read(0, std::as_writable_bytes(std::span(ends).first(4)));
  const std::string_view first(ends.data(), 4);
  bool is_encrypted = first == encrypted_magic;
  if (!is_encrypted && (first != magic || std::string_view(&ends[8], 4) != magic)) {
    fail<format_error>(
        {name,
         first != magic
             ? " is not a Parquet file: it does not start with PAR1"
             : message({" is cut short: the Parquet footer is missing at its end, byte ", size})});
  }

  footer read{.start = size - 8 - load<std::uint32_t>(&ends[4]), .end = size - 8};
  thrift_reader in(input, read.start, read.end, 16_KiB);
  const auto take_part = [&](int number) {
    is_encrypted |= number == 8;
    if (number == 2) {
      take_schema(in, read);
    } else if (number == 4) {
      require(read.groups == 0, "the row groups are listed twice");
      in.elements([&] { count_group(in, read); });
    }
  };
  const auto place = [&] {
    return message({name, ", in the footer at byte ", std::min(size - 8, in.offset())});
  };
  if (!is_encrypted) {
    with_place(place, [&] {
      require(read.start >= magic.size() && read.start <= read.end,
              "its size is larger than the file");
      in.fields(take_part);
      require(!read.fields.empty() || read.rows == 0, "there are rows but no columns");
    });
  }
  if (is_encrypted) {
    fail<format_error>({name, " is an encrypted Parquet file, which is not supported"});
  }
  return read;
}

inline void take_chunk_details(thrift_reader& in, chunk& read) {
  constexpr std::size_t longest_bound = 128;
  in.fields([&](int number) {
    if (number == 4 || number == 6) {
      (number == 4 ? read.codec : read.bytes) = in.count();
    } else if (number == 9 || number == 11) {
      // Some writers give 0 for a page that is not there.
      const std::uint64_t offset = in.count();
      read.start = offset > 0 && (read.start == 0 || offset < read.start) ? offset : read.start;
    } else if (number == 12) {
      in.fields([&](int part) {
        if (part == 1 || part == 2 || part == 5 || part == 6) {
          (part < 5 ? read.signed_bounds : read.bounds)[part % 2 == 0 ? 0 : 1] =
              in.text(longest_bound);
        }
      });
    }
  });
}

/// Takes the next row group, and keeps the chunks with these indexes, which are in ascending order.
inline row_group take_row_group(thrift_reader& in, const std::vector<std::size_t>& wanted) {
  row_group read;
  std::size_t index = 0;
  const auto take_chunk = [&] {
    if (read.chunks.size() < wanted.size() && wanted[read.chunks.size()] == index++) {
      chunk& added = read.chunks.emplace_back();
      in.fields([&](int number) {
        if (number == 1) {
          added.is_elsewhere = !in.text(0);
        } else if (number == 3) {
          take_chunk_details(in, added);
        }
      });
    }
  };
  in.fields([&](int number) {
    if (number == 1) {
      in.elements(take_chunk);
    } else if (number == 3) {
      read.rows = in.count();
    }
  });
  require(read.chunks.size() == wanted.size(), "it has fewer columns than the schema");
  return read;
}

inline page_header take_page_header(thrift_reader& in) {
  page_header read;
  const auto take_size = [&] { return static_cast<std::size_t>(in.small_count()); };
  const auto take_details = [&](bool is_v2, bool is_v1, int part) {
    if (part == 1) {
      read.count = take_size();
    } else if (part == (is_v2 ? 4 : 2)) {
      read.values_encoding = in.small_count();
    } else if (is_v1 && part == 3) {
      read.flags_encoding = in.small_count();
    } else if (is_v2 && (part == 5 || part == 6)) {
      (part == 5 ? read.flags_size : read.repetitions_size) = take_size();
    } else if (is_v2 && part == 7) {
      read.is_compressed = in.truth();
    }
  };
  in.fields([&](int number) {
    if (number == 1) {
      read.kind = in.small_count();
    } else if (number == 2 || number == 3) {
      (number == 2 ? read.size : read.stored_size) = take_size();
    } else if (number == 4) {
      read.checksum = static_cast<std::uint32_t>(in.integer());
    } else if (number == 5 || number == 7 || number == 8) {
      in.fields([&](int part) { take_details(number == 8, number == 5, part); });
    }
  });
  require(read.kind >= 0, "a page has no type");
  return read;
}

}  // namespace outcore::detail::pq
