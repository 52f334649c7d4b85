// `batch_source`, which produces records in batches, and the iterator that reads from one. Within a
// batch, incrementing the iterator only increments a pointer.
#pragma once

#include <boost/iterator/iterator_facade.hpp>
#include <cstddef>
#include <iterator>
#include <memory>
#include <outcore/core/failure_latch.hpp>
#include <outcore/record/batch.hpp>
#include <span>
#include <utility>

namespace outcore {
namespace detail {

class deferring_source;
class text_source;
template <class T>
class piece_source;

}  // namespace detail

/// One traversal of a sequence. Derive from it to write an operator.
template <class T>
class batch_source {
 public:
  batch_source() = default;
  batch_source(const batch_source&) = delete;
  batch_source& operator=(const batch_source&) = delete;
  virtual ~batch_source() = default;

  /// Returns the next records, which are valid until the next call, or an empty span at the end.
  /// After an exception, every later call throws that exception again.
  std::span<const T> next() {
    const std::span<const T> batch =
        latch_.run([this] { return ended_ ? std::span<const T>() : produce(); });
    ended_ = batch.empty();
    return batch;
  }

  // For the library's own use: each returns this traversal as a faster interface, or null if the
  // traversal does not have that interface.
  virtual detail::text_source* as_text() noexcept { return nullptr; }
  virtual detail::deferring_source* as_deferring() noexcept { return nullptr; }
  virtual detail::piece_source<T>* as_pieces() noexcept { return nullptr; }

  /// For the library's own use: whether a traversal of rows can give them as frames, which its
  /// consumer copies in bulk. Asking prepares the traversal to do so. So ask only before reading,
  /// and read frames if the answer is yes.
  virtual bool offers_frames() noexcept { return false; }

  /// For the library's own use: as `next()`, but returns up to `most` bytes of frames, or else one
  /// frame. `take_framed_row` reads them.
  std::span<const std::byte> next_frames(std::size_t most) {
    const std::span<const std::byte> frames = latch_.run(
        [this, most] { return ended_ ? std::span<const std::byte>() : produce_frames(most); });
    ended_ = frames.empty();
    return frames;
  }

 private:
  /// Produces the batch that `next()` returns. It is not called again after it has thrown or
  /// returned an empty span.
  virtual std::span<const T> produce() = 0;
  virtual std::span<const std::byte> produce_frames(std::size_t /*most*/) { return {}; }

  detail::failure_latch latch_;
  bool ended_ = false;
};

namespace detail {

template <class Derived, class T, class Source>
class batch_iterator_base
    : public boost::iterator_facade<Derived, const T, std::input_iterator_tag> {
 public:
  using iterator_concept = std::input_iterator_tag;

  [[nodiscard]] std::span<const T> batch() const noexcept { return {current_, end_}; }

  void consume(std::size_t count) {
    if (current_ + count == end_) [[unlikely]] {
      fetch();
    } else {
      current_ += count;
    }
  }

 protected:
  /// The traversal, or null once the iterator has reached the end.
  [[nodiscard]] const Source* source() const noexcept { return source_.get(); }

 private:
  friend Derived;
  friend class boost::iterator_core_access;

  batch_iterator_base() = default;

  explicit batch_iterator_base(std::shared_ptr<Source> source) : source_(std::move(source)) {
    static_assert(batched_iterator<Derived> && std::sentinel_for<Derived, Derived>);
    fetch();
  }

  [[nodiscard]] const T& dereference() const noexcept { return *current_; }
  void increment() { consume(1); }

  [[nodiscard]] bool equal(const batch_iterator_base& other) const noexcept {
    return current_ == other.current_;
  }

  void fetch() {
    const std::span<const T> next = source_->next();
    current_ = next.empty() ? nullptr : next.data();
    end_ = current_ + next.size();
    if (next.empty()) {
      source_.reset();
    }
  }

  std::shared_ptr<Source> source_;
  const T* current_ = nullptr;
  const T* end_ = nullptr;
};

}  // namespace detail

/// A single-pass `batched_iterator` that owns a traversal, including its memory and temporary
/// space. Both are freed when the iterator reaches the end or is destroyed. Copies share the
/// traversal, and advancing one copy invalidates the others. A reference to a record is valid until
/// the next increment.
template <class T>
class batch_iterator : public detail::batch_iterator_base<batch_iterator<T>, T, batch_source<T>> {
 public:
  /// Constructs the end iterator, which is the same for every sequence.
  batch_iterator() = default;

  /// Fetches the first batch.
  explicit batch_iterator(std::shared_ptr<batch_source<T>> source)
      : batch_iterator::batch_iterator_base(std::move(source)) {}
};

}  // namespace outcore
