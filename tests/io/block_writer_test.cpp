#include <chrono>
#include <cstring>
#include <future>
#include <outcore/io/block_writer.hpp>

#include "support/helpers.hpp"

TEST_CASE("block_writer: with direct I/O, a block does not wait for the one before it") {
  oc::context ctx({.memory = 1_MiB, .page_size = 4_KiB, .direct_io = true});
  const std::string text =
      std::string(4_KiB, 'a') + std::string(4_KiB, 'b') + std::string(4_KiB, 'c') + "end";
  std::string written(text.size(), '?');
  std::promise<void> second_written;
  bool overtaken = false;

  const auto write = [&](std::uint64_t offset, std::span<const std::byte> pages, std::size_t size) {
    if (offset == 0) {
      const std::chrono::minutes for_ever(1);
      overtaken = second_written.get_future().wait_for(for_ever) == std::future_status::ready;
    }
    std::memcpy(&written[offset], pages.data(), size);
    if (offset == 4_KiB) {
      second_written.set_value();
    }
  };
  oc::detail::block_writer writer(ctx, {.paged = 4_KiB, .blocks = 2}, write);
  writer.append(std::as_bytes(std::span(text)));
  writer.finish();

  CHECK(overtaken);
  CHECK(writer.size() == text.size());
  CHECK(written == text);
}
