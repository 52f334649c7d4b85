// A line is the bytes before a newline, whatever they are, and lines are ordered by their bytes.
// That is what `LC_ALL=C sort` does. Each job is one operator of the library, on strings.
#include "lines.hpp"

#include <outcore/group.hpp>
#include <outcore/sort.hpp>
#include <ranges>
#include <string>

#include "job.hpp"

namespace cli {
namespace {

namespace oc = outcore;
using line_stream = oc::stream<std::string>;

line_stream lines_of(oc::context& ctx, const std::filesystem::path& path) {
  return oc::read_lines(ctx, path, {.verbatim = true});
}

/// The lines of several files, one file after another.
class chained_lines final : public oc::stream_source<std::string> {
 public:
  /// Keeps references to both arguments.
  chained_lines(oc::context& ctx, const std::vector<std::filesystem::path>& paths) noexcept
      : ctx_(&ctx), paths_(paths) {}

 private:
  class traversal final : public oc::batch_source<std::string> {
   public:
    traversal(oc::context& ctx, std::span<const std::filesystem::path> paths) noexcept
        : ctx_(&ctx), unread_(paths) {}

   private:
    std::span<const std::string> produce() override {
      std::span<const std::string> batch =
          current_ ? current_->next() : std::span<const std::string>();
      for (; batch.empty() && !unread_.empty(); unread_ = unread_.subspan(1)) {
        current_.reset();
        current_ = lines_of(*ctx_, unread_.front()).open();
        batch = current_->next();
      }
      return batch;
    }

    oc::context* ctx_;
    std::span<const std::filesystem::path> unread_;
    std::shared_ptr<oc::batch_source<std::string>> current_;
  };

  [[nodiscard]] std::string name() const override { return "the lines of several files"; }
  std::shared_ptr<oc::batch_source<std::string>> start() override {
    return std::make_shared<traversal>(*ctx_, paths_);
  }

  oc::context* ctx_;
  std::span<const std::filesystem::path> paths_;
};

/// The lines of a file, with an error at the first that is out of order. `previous` is the line
/// before them.
line_stream checked_lines(oc::context& ctx, const std::filesystem::path& path,
                          const std::shared_ptr<std::string>& previous) {
  auto check = [path, previous,
                number = std::uint64_t{0}](const std::string& line) mutable -> const std::string& {
    ++number;
    if (line < *previous) {
      throw oc::format_error(
          (path == oc::standard_input ? "standard input" : '\'' + path.string() + '\'') +
          ", line " + std::to_string(number) +
          ": the lines are out of order: this one belongs before the one above it");
    }
    return *previous = line;
  };
  return oc::as_stream(ctx, std::views::transform(lines_of(ctx, path), check));
}

line_stream result_of(oc::context& ctx, const request& asked) {
  const std::vector<std::filesystem::path>& paths = asked.inputs.front().paths;
  if (asked.merges) {
    std::vector<line_stream> inputs;
    inputs.reserve(paths.size());
    for (const std::filesystem::path& path : paths) {
      inputs.push_back(checked_lines(ctx, path, std::make_shared<std::string>()));
    }
    return oc::merge(ctx, std::move(inputs));
  }

  const line_stream lines = paths.size() == 1
                                ? lines_of(ctx, paths.front())
                                : line_stream(std::make_shared<chained_lines>(ctx, paths));
  if (asked.command == command::shuffle) {
    return asked.limit ? sample_of(ctx, lines, asked) : oc::shuffle(ctx, lines, asked.seed);
  }
  if (asked.command == command::distinct) {
    return oc::distinct(ctx, lines);
  }
  return asked.limit ? oc::top_k(ctx, lines, *asked.limit) : oc::sort(ctx, lines);
}

}  // namespace

std::uint64_t run_on_lines(oc::context& ctx, const request& asked) {
  if (asked.checks) {
    const auto previous = std::make_shared<std::string>();
    for (const std::filesystem::path& path : asked.inputs.front().paths) {
      oc::for_each_batch(checked_lines(ctx, path, previous),
                         [](std::span<const std::string> /*lines*/) {});
    }
    return 0;
  }
  if (oc::detail::format_extension(asked.output) == ".parquet") {
    asked.values.on_warning(
        {"'" + asked.output + "' is written as lines of text, whatever its name says"});
  }
  const line_stream lines = result_of(ctx, asked);
  if (!asked.limit) {
    return oc::write_lines(ctx, lines, asked.output);
  }
  constexpr std::uint64_t most = std::numeric_limits<std::ptrdiff_t>::max();
  return oc::write_lines(
      ctx, std::views::take(lines, static_cast<std::ptrdiff_t>(std::min(*asked.limit, most))),
      asked.output);
}

}  // namespace cli
