// Numbered pages in a file that goes from one commit to the next at a stroke.
//
// This is shadow paging. A page keeps its number, but is never written where the last commit has
// it: it goes to a free place, and the map is changed in the same way. A commit syncs all that, and
// then writes a header with the new roots. So there is no log, no second file and nothing to
// recover, and the structures above need not know of it. The price is that pages which are changed
// at random drift apart in the file.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/storage/commit/store_header.hpp>
#include <outcore/storage/pool/page_device.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

class shadow_file final : public page_device {
 public:
  /// In temporary space. It is never committed.
  shadow_file(context& ctx, std::size_t page_size)
      : ctx_(&ctx),
        header_{.page_size = page_size},
        file_(ctx, nullptr, page_size, 0),
        map_(ctx.budget(), file_, places_, header_.roots) {}

  shadow_file(context& ctx, std::unique_ptr<file> named, bool is_writer)
      : ctx_(&ctx),
        header_(slots_.read(*named)),
        file_(ctx, std::move(named), header_.page_size, header_.places),
        map_(ctx.budget(), file_, places_, header_.roots) {
    if (is_writer) {
      slots_.finish_last_commit(file_.named());
    }
  }

  [[nodiscard]] std::size_t page_size() const noexcept override { return file_.page_size(); }
  [[nodiscard]] std::uint64_t places() const noexcept { return file_.places(); }
  [[nodiscard]] page_id end_page() const noexcept { return header_.end_page; }
  [[nodiscard]] blob_ref& catalog() noexcept { return header_.catalog; }

  /// For a writer, once it knows that the file is sound.
  void discard_tail() { file_.discard_tail(); }

  page_id allocate(std::uint64_t count) override {
    page_id& list = free_list(count);
    if (list == 0) {
      return std::exchange(header_.end_page, header_.end_page + count);
    }
    const page_id next = std::exchange(map_.edit(list).checksum, 0);
    return std::exchange(list, next);
  }

  void free(page_id first, std::uint64_t count) override {
    for (page_id page = first + count; page-- > first;) {
      if (map_.get(page).place() != no_place) {
        map_.edit(page).release(places_);
      }
    }
    map_.edit(first).checksum = std::exchange(free_list(count), first);
  }

  void check(page_id page) const override {
    if (page == 0 || page >= header_.end_page) {
      fail<format_error>({"a store refers to page ", page, ", which it lacks"});
    }
  }

  std::size_t count_written(page_id first, std::size_t most) override {
    std::size_t count = 0;
    while (count < most && map_.get(first + count).place() != no_place) {
      ++count;
    }
    return count;
  }

  /// The map is looked up here. Workers only copy and verify, which is most of the time.
  void start_reading(std::span<const page_request> requests) override {
    wanted_.clear();
    for (const page_request& request : requests) {
      for (std::size_t index = 0; index * page_size() < request.buffer.size(); ++index) {
        wanted_.push_back({map_.get(request.first + index), &request.buffer[index * page_size()]});
        file_.check_place(wanted_.back().entry.place());
      }
    }

    constexpr std::size_t worth_a_task = 16;
    if (wanted_.size() < worth_a_task || (ctx_->threads() == 1 && !ctx_->options().direct_io)) {
      read_wanted(wanted_);
      return;
    }
    // Scattered pages take a call each. Short tasks let all threads finish together.
    const std::size_t task_size =
        2 * requests.size() > wanted_.size() ? 4 : std::max(worth_a_task, wanted_.size() / 4);
    for (std::span<const wanted_page> rest = wanted_; !rest.empty();) {
      const auto part = rest.first(std::min(task_size, rest.size()));
      reading_.run([this, part] { read_wanted(part); });
      rest = rest.subspan(part.size());
      is_reading_ = true;
    }
  }

  void finish_reading() override {
    if (std::exchange(is_reading_, false)) {
      reading_.wait();
    }
  }

  void write(page_id first, byte_span pages) override {
    const std::size_t count = pages.size() / page_size();
    const auto prepare = [&](std::size_t index) {
      const byte_span page = pages.subspan(index * page_size(), page_size());
      return map_.edit(first + index).prepare(places_, page);
    };

    std::size_t start = 0;
    place_id start_place = prepare(0);
    for (std::size_t index = 1; index <= count; ++index) {
      const place_id place = index < count ? prepare(index) : no_place;
      if (place != start_place + (index - start)) {
        file_.write(start_place, pages.subspan(start * page_size(), (index - start) * page_size()));
        start = index;
        start_place = place;
      }
    }
  }

  [[nodiscard]] std::size_t cache_memory() const noexcept override { return map_.memory(); }
  void drop_cache() override { map_.drop_cache(); }

  /// Requires a named file. After a failure, it must not be used again.
  void commit() {
    header_.roots = map_.seal();
    header_.free_chain = places_.seal();
    header_.places = file_.places();
    ++header_.commits;
    slots_.commit(file_.named(), header_);
  }

 private:
  struct wanted_page {
    map_entry entry;
    std::byte* buffer;
  };

  page_id& free_list(std::uint64_t count) {
    return header_.free_pages.at(static_cast<std::size_t>(std::countr_zero(count)));
  }

  /// Pages that are adjacent both in the file and in memory take one call.
  void read_wanted(std::span<const wanted_page> pages) {
    while (!pages.empty()) {
      const wanted_page& first = pages.front();
      std::size_t count = 1;
      while (count < pages.size() && pages[count].entry.place() == first.entry.place() + count &&
             pages[count].buffer == pages[count - 1].buffer + page_size()) {
        ++count;
      }
      file_.read(first.entry.place(), {first.buffer, count * page_size()});
      for (const wanted_page& page : pages.first(count)) {
        file_.verify(page.entry.place(), {page.buffer, page_size()}, page.entry.checksum);
      }
      pages = pages.subspan(count);
    }
  }

  context* ctx_;
  header_slots slots_;
  store_header header_;
  place_file file_;
  free_places places_{file_, header_.free_chain};
  page_map map_;
  std::vector<wanted_page> wanted_;
  bool is_reading_ = false;
  task_group reading_{ctx_->io_workers()};
};

}  // namespace outcore::detail
