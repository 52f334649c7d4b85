// Reads and writes one file that all ranks can reach, each rank its own stretch.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <numeric>
#include <optional>
#include <outcore/io/byte_order_mark.hpp>
#include <outcore/io/line_file.hpp>
#include <outcore/io/raw_file.hpp>
#include <outcore/mpi/exchange.hpp>
#include <outcore/system/file_slice.hpp>
#include <outcore/system/shared_output.hpp>
#include <ranges>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore {
namespace detail {

/// The records in a stretch of an open file. The file stays open, so it may be replaced meanwhile.
template <class T>
class slice_source final : public stream_source<T> {
 public:
  using parse_function = std::function<std::shared_ptr<batch_source<T>>(std::unique_ptr<file>)>;

  slice_source(file_range bytes, std::optional<std::uint64_t> count, parse_function parse) noexcept
      : bytes_(std::move(bytes)), count_(count), parse_(std::move(parse)) {}

  [[nodiscard]] bool is_rereadable() override { return true; }
  [[nodiscard]] bool is_stored() override { return true; }
  [[nodiscard]] std::optional<std::uint64_t> size_hint() override { return count_; }

 private:
  [[nodiscard]] std::string name() const override { return bytes_.source->name(); }

  std::shared_ptr<batch_source<T>> start() override {
    return parse_(make_unique_as<file, file_slice>(bytes_.source, bytes_.begin, bytes_.end));
  }

  file_range bytes_;
  std::optional<std::uint64_t> count_;
  parse_function parse_;
};

/// Throws unless `path` ends in the same name as on rank 0. The folders may differ, because
/// machines may mount a file system in different places.
inline void require_one_name(mpi::cluster& cluster, const std::filesystem::path& path) {
  const std::filesystem::path first = cluster.text_of_first(path.filename().string());
  cluster.together([&] {  // This comes before any rank can report that its own file is missing.
    if (first != path.filename()) {
      fail<usage_error>({"this rank names the file ", quoted(path), ", but rank 0 names ",
                         quoted(first), ": all ranks must name one file",
                         "; for a file of each rank's own, use the function that takes a context"});
    }
  });
}

/// Opens a file on every rank, and checks that all see one size. The result is the whole file.
inline file_range open_on_all(mpi::cluster& cluster, const std::filesystem::path& path) {
  context& ctx = cluster.ctx();
  require_one_name(cluster, path);
  const bool is_regular = ctx.files().size_of(path).has_value();
  const std::shared_ptr<file> opened =
      is_regular || !exists(path) ? ctx.files().open_input(path, {}) : nullptr;
  if (!is_regular || !opened->size()) {
    fail<usage_error>(
        {"several ranks cannot read ", quoted(path), ", because it is no regular file"});
  }
  const std::vector<std::uint64_t> sizes = values_of_all(cluster, {*opened->size()});
  if (const std::uint64_t own = sizes[static_cast<std::size_t>(cluster.rank())];
      own != sizes.front()) {
    fail<format_error>({opened->name(), " has ", own, " bytes, but ", sizes.front(),
                        " on rank 0: it must be one file that all ranks share"});
  }
  return {opened, 0, sizes.front()};
}

/// Where the share of `rank` starts among `count` things.
inline std::uint64_t start_of_share(const mpi::cluster& cluster, int rank,
                                    std::uint64_t count) noexcept {
  return static_cast<std::uint64_t>(wide_integer{count} * rank / cluster.size());
}

/// The start of the first line that starts at `offset` or later, or else the end of the file.
inline std::uint64_t start_of_line(const file_range& whole, std::uint64_t offset, char delimiter) {
  std::array<char, 4096> text{};
  for (std::uint64_t next = offset - 1; offset > 0 && next < whole.end; next += text.size()) {
    const std::size_t count = whole.source->read(next, std::as_writable_bytes(std::span(text)));
    if (const std::size_t found = std::string_view(text.data(), count).find(delimiter);
        found != std::string_view::npos) {
      return next + found + 1;
    }
  }
  return offset == 0 ? 0 : whole.end;
}

/// Whether a text file can be read from the middle, which a compressed one or UTF-16 cannot.
inline bool can_split_text(file& input) {
  std::array<char, 16> bytes{};
  const std::string_view start(bytes.data(),
                               input.read(0, std::as_writable_bytes(std::span(bytes))));
  const unicode_mark mark = mark_of(start);
  return format_starting_with(start) == nullptr &&
         (mark == unicode_mark::none || mark == unicode_mark::utf8);
}

/// Makes one file in which this rank has `size` bytes, which `write` appends. Returns the sum of
/// all ranks' `count`. The file is committed only once all ranks have synced their parts.
/// `has_large_pieces` is as for `file_output`.
inline std::uint64_t write_shared(mpi::cluster& cluster, const std::filesystem::path& path,
                                  std::uint64_t size, std::uint64_t count, bool has_large_pieces,
                                  const std::function<void(file_output&)>& write) {
  context& ctx = cluster.ctx();
  require_one_name(cluster, path);
  if (const std::string extension = path.extension().string();
      equal_in_any_case(extension, ".gz") || equal_in_any_case(extension, ".zst")) {
    fail<usage_error>({"several ranks cannot write one compressed file, as ", quoted(path),
                       " should be by its name"});
  }
  std::pair<std::unique_ptr<file>, std::string> created;
  if (cluster.rank() == 0) {
    created = create_shared_output(path, ctx.options().durable_output);
  }
  const std::string hidden = cluster.text_of_first(created.second);
  const std::vector<std::uint64_t> sizes = values_of_all(cluster, {size});
  const std::uint64_t begin =
      std::accumulate(sizes.begin(), sizes.begin() + cluster.rank(), std::uint64_t{0});
  {
    file_output out(
        ctx,
        make_unique_as<file, file_slice>(join_shared_output(path, hidden), begin, begin + size),
        has_large_pieces);
    write(out);
    out.commit();
  }
  std::array total{count};
  cluster.add_up(total);
  cluster.rank() == 0 ? created.first->commit() : void();
  return total[0];
}

}  // namespace detail

namespace mpi {

/// This rank's share of a raw file that all ranks can read. Rank 0 gets the first records, and so
/// on. The file is opened now, and its records are read when the result is read.
template <class T>
[[nodiscard]] part<T> read_raw(cluster& ranks, const std::filesystem::path& path) {
  if constexpr (detail::check_raw_record<T>()) {
    return ranks.together([&] {
      const detail::file_range whole = detail::open_on_all(ranks, path);
      detail::check_raw_size(whole.source->name(), whole.end, sizeof(T));
      const std::uint64_t first =
          detail::start_of_share(ranks, ranks.rank(), whole.end / sizeof(T));
      const std::uint64_t last =
          detail::start_of_share(ranks, ranks.rank() + 1, whole.end / sizeof(T));
      const auto parse = [&ctx = ranks.ctx()](std::unique_ptr<file> slice) {
        return detail::make_shared_as<batch_source<T>, detail::raw_source<T>>(ctx,
                                                                              std::move(slice));
      };
      return part<T>(stream<T>(std::make_shared<detail::slice_source<T>>(
                         detail::file_range{whole.source, first * sizeof(T), last * sizeof(T)},
                         last - first, parse)),
                     last - first);
    });
  } else {
    return {};
  }
}

/// The lines that start in this rank's share of the bytes of a text file. A file that is compressed
/// or in UTF-16 cannot be divided, so rank 0 gets all of its lines. Otherwise it works as
/// `read_raw` does.
template <std::same_as<std::string> Line = std::string>
[[nodiscard]] stream<Line> read_lines(cluster& ranks, const std::filesystem::path& path,
                                      line_options options = {}) {
  return ranks.together([&] {
    const detail::file_range whole = detail::open_on_all(ranks, path);
    const bool can_split = options.verbatim || detail::can_split_text(*whole.source);
    const auto start_for = [&](int rank) {
      const std::uint64_t offset =
          can_split || rank == 0 ? detail::start_of_share(ranks, rank, whole.end) : whole.end;
      return detail::start_of_line(whole, offset, options.delimiter);
    };
    const detail::file_range own{whole.source, start_for(ranks.rank()),
                                 start_for(ranks.rank() + 1)};
    options.verbatim |= own.begin > 0;  // Only the start of a file has a byte order mark.
    const auto parse = [&ctx = ranks.ctx(), options](std::unique_ptr<file> slice) {
      return detail::make_shared_as<batch_source<Line>, detail::line_source<Line>>(
          ctx, std::move(slice), options);
    };
    return stream<Line>(std::make_shared<detail::slice_source<Line>>(own, std::nullopt, parse));
  });
}

/// Writes the records of all ranks as one raw file, in rank order, and returns their number. All
/// ranks must be able to reach its folder. The file appears whole or not at all, and may be an
/// input.
///
/// A rank must know where its records go before it writes. So unless `local` has a `size()`, as a
/// `part` has, its records are first kept in temporary space. The file is written directly, and not
/// through the context's `file_system`.
template <std::ranges::input_range Range>
std::uint64_t write_raw(cluster& ranks, Range&& local, const std::filesystem::path& path) {
  using value = std::ranges::range_value_t<Range>;
  if constexpr (!detail::check_raw_record<value>()) {
    return 0;
  } else if constexpr (!std::ranges::sized_range<Range>) {
    return ranks.together(
        [&] { return mpi::write_raw(ranks, materialize(ranks.ctx(), local), path); });
  } else {
    return ranks.together([&] {
      const auto count = static_cast<std::uint64_t>(std::ranges::size(local));
      return detail::write_shared(
          ranks, path, count * sizeof(value), count, batched_range<Range>,
          [&](detail::file_output& out) {
            std::uint64_t written = 0;
            for_each_batch(local, [&](std::span<const value> batch) {
              out.append(std::as_bytes(batch));
              written += batch.size();
            });
            if (written != count) {
              detail::fail<format_error>(
                  {"a range of the size ", count, " has given ", written, " records"});
            }
          });
    });
  }
}

/// As `write_raw`, for lines, each of which gets `delimiter` at its end. They are first kept in
/// temporary space.
template <line_range Range>
std::uint64_t write_lines(cluster& ranks, Range&& local, const std::filesystem::path& path,
                          char delimiter = '\n') {
  return ranks.together([&] {
    run_writer<char> text(ranks.ctx());
    std::uint64_t count = 0;
    for (auto&& each : local) {
      const std::string_view line = each;
      text.push_batch(line);
      text.push(delimiter);
      ++count;
    }
    const run<char> kept = text.finish();
    return detail::write_shared(
        ranks, path, kept.size(), count, true, [&](detail::file_output& out) {
          for_each_batch(kept,
                         [&](std::span<const char> batch) { out.append(std::as_bytes(batch)); });
        });
  });
}

}  // namespace mpi
}  // namespace outcore
