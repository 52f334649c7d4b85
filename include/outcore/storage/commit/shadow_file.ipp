// The bodies of shadow_file.hpp, which includes this file.
#pragma once

namespace outcore::detail {

OUTCORE_INLINE shadow_file::shadow_file(context& ctx, std::unique_ptr<file> named, bool is_writer)
    : ctx_(&ctx),
      header_(slots_.read(*named)),
      file_(ctx, std::move(named), header_.page_size, header_.places),
      map_(ctx.budget(), file_, places_, header_.roots) {
  if (is_writer) {
    slots_.finish_last_commit(file_.named());
  }
}

OUTCORE_INLINE page_id shadow_file::allocate(std::uint64_t count) {
  page_id& list = free_list(count);
  if (list == 0) {
    return std::exchange(header_.end_page, header_.end_page + count);
  }
  const page_id next = std::exchange(map_.edit(list).checksum, 0);
  return std::exchange(list, next);
}

OUTCORE_INLINE void shadow_file::free(page_id first, std::uint64_t count) {
  for (page_id page = first + count; page-- > first;) {
    if (map_.get(page).place() != no_place) {
      map_.edit(page).release(places_);
    }
  }
  map_.edit(first).checksum = std::exchange(free_list(count), first);
}

OUTCORE_INLINE void shadow_file::check(page_id page) const {
  if (page == 0 || page >= header_.end_page) {
    fail<format_error>({"a store refers to page ", page, ", which it lacks"});
  }
}

OUTCORE_INLINE std::size_t shadow_file::count_written(page_id first, std::size_t most) {
  std::size_t count = 0;
  while (count < most && map_.get(first + count).place() != no_place) {
    ++count;
  }
  return count;
}

OUTCORE_INLINE void shadow_file::start_reading(std::span<const page_request> requests) {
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
  // Requests that average under two pages are scattered, and need about one read call for each
  // page. The threads take those in small parts, so that all finish at about the same time.
  const std::size_t part =
      2 * requests.size() > wanted_.size() ? 4 : std::max(worth_a_task, wanted_.size() / 4);
  next_wanted_ = 0;
  reading_.run_shared(divide_up(wanted_.size(), part), [this, part] {
    for (std::size_t first = 0; (first = next_wanted_.fetch_add(part)) < wanted_.size();) {
      read_wanted(std::span(wanted_).subspan(first, std::min(part, wanted_.size() - first)));
    }
  });
  is_reading_ = true;
}

OUTCORE_INLINE void shadow_file::finish_reading() {
  if (std::exchange(is_reading_, false)) {
    reading_.wait();
  }
}

OUTCORE_INLINE void shadow_file::write(page_id first, byte_span pages) {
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

OUTCORE_INLINE void shadow_file::commit() {
  header_.roots = map_.seal();
  header_.free_chain = places_.seal();
  header_.places = file_.places();
  ++header_.commits;
  slots_.commit(file_.named(), header_);
}

OUTCORE_INLINE page_id& shadow_file::free_list(std::uint64_t count) {
  return header_.free_pages.at(static_cast<std::size_t>(std::countr_zero(count)));
}

OUTCORE_INLINE void shadow_file::read_wanted(std::span<const wanted_page> pages) {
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

}  // namespace outcore::detail
