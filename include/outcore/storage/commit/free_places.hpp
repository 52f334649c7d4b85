// Keeps track of the free places of a store. In the file they form a chain of lists, a page each.
//
// A place that the last commit uses must not be written until the next commit is durable. There are
// therefore two kinds of free place, and up to a page's worth of each is kept in memory:
//
//  - Reusable places come from the committed chain, or were taken and freed since the last commit.
//  - Pending places were freed, but the last commit still uses them. The next commit links their
//    lists in front of what is left of the chain.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/storage/commit/place_file.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

class free_places {
 public:
  /// Keeps a reference to `file`. `chain` is the place of the first committed list.
  free_places(place_file& file, place_id chain) noexcept
      : file_(&file), capacity_((file.page_size() / word_bytes) - first_item), chain_(chain) {}

  /// Returns a place that may be written. Extends the file if no place is reusable.
  place_id take() {
    while (reusable_.empty() && chain_ != no_place) {
      load_list();
    }
    if (reusable_.empty()) {
      return file_->extend();
    }
    const place_id place = reusable_.back();
    reusable_.pop_back();
    return place;
  }

  /// Frees `place`. `is_fresh` says that it was taken since the last commit, so is reusable at
  /// once.
  void release(place_id place, bool is_fresh) {
    if (!is_fresh) {
      pending_.push_back(place);
    } else if (reusable_.size() < capacity_) {
      reusable_.push_back(place);
    } else {
      write_list(place, chain_, std::exchange(reusable_, {}));
      chain_ = place;
      ++fresh_lists_;
    }
    while (pending_.size() > capacity_) {
      write_pending();
    }
  }

  /// Writes the lists that are in memory, and returns the start of the chain. No place may be taken
  /// or released until that chain has been committed.
  place_id seal() {
    if (!pending_.empty() || !reusable_.empty() || last_pending_ != no_place) {
      start_pending();
      while (pending_.size() + reusable_.size() > capacity_) {
        write_pending();
      }
      write_list(std::exchange(last_pending_, no_place), chain_, take_a_list());
      chain_ = first_pending_;
    }
    fresh_lists_ = 0;
    return chain_;
  }

 private:
  // The layout of a list page, in 8-byte words. The checksum covers all the other words.
  static constexpr std::size_t checksum_word = 0;
  static constexpr std::size_t next_word = 1;
  static constexpr std::size_t count_word = 2;
  static constexpr std::size_t first_item = 3;

  void load_list() {
    std::vector<std::uint64_t> words(first_item + capacity_);
    file_->read_unaligned(chain_, std::as_writable_bytes(std::span(words)));
    file_->verify(chain_, std::as_bytes(std::span(words).subspan(next_word)), words[checksum_word]);

    const auto items = std::span(words).subspan(first_item, std::min(words[count_word], capacity_));
    reusable_.assign(items.begin(), items.end());
    const place_id list = std::exchange(chain_, words[next_word]);
    if (fresh_lists_ > 0) {
      --fresh_lists_;
      reusable_.push_back(list);
    } else {
      pending_.push_back(list);
    }
  }

  /// Writes one list at `place`. The items are stored in descending order, so that `take` returns
  /// them in ascending order and adjacent pages can be written together.
  void write_list(place_id place, place_id next, std::vector<place_id> items) {
    std::ranges::sort(items, std::ranges::greater{});
    std::vector<std::uint64_t> words{0, next, items.size()};
    words.insert(words.end(), items.begin(), items.end());
    words.resize(first_item + capacity_);
    words[checksum_word] = hash_bytes(std::as_bytes(std::span(words).subspan(next_word)));
    file_->write_unaligned(place, std::as_bytes(std::span(words)));
  }

  void start_pending() {
    if (last_pending_ == no_place) {
      first_pending_ = take();
      last_pending_ = first_pending_;
    }
  }

  /// Writes one list of pending places. The place of the next list is reserved in advance, so that
  /// the last list, which `seal` writes, can link to the old chain.
  void write_pending() {
    start_pending();
    const place_id next = take();
    write_list(std::exchange(last_pending_, next), next, take_a_list());
  }

  /// Removes and returns up to one list's worth of places, the pending ones first.
  std::vector<place_id> take_a_list() {
    std::vector<place_id> items;
    for (std::vector<place_id>* source : {&pending_, &reusable_}) {
      for (; items.size() < capacity_ && !source->empty(); source->pop_back()) {
        items.push_back(source->back());
      }
    }
    return items;
  }

  place_file* file_;
  std::uint64_t capacity_;
  place_id chain_;
  std::uint64_t fresh_lists_ = 0;  // How many lists at the front of the chain are uncommitted.
  std::vector<place_id> reusable_;
  std::vector<place_id> pending_;
  place_id first_pending_ = no_place;
  place_id last_pending_ = no_place;  // Reserved for the next list, but not written yet.
};

}  // namespace outcore::detail
