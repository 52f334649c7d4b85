// `stream`, the lazy range that readers and operators return, and the source behind it.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/core/error.hpp>
#include <outcore/core/ownership.hpp>
#include <outcore/record/batch_iterator.hpp>
#include <ranges>
#include <span>
#include <string>
#include <utility>

namespace outcore {

/// Describes how to produce a sequence, and starts each traversal of it. Derive from this class to
/// write an operator.
template <class T>
class stream_source {
 public:
  stream_source() = default;
  stream_source(const stream_source&) = delete;
  stream_source& operator=(const stream_source&) = delete;
  virtual ~stream_source() = default;

  /// Starts a traversal. A second call throws `usage_error`, unless `is_rereadable()`.
  std::shared_ptr<batch_source<T>> open() {
    if (opened_ && !is_rereadable()) {
      detail::fail<usage_error>({name(),
                                 " can be read only once: keep it with outcore::materialize to "
                                 "read it again"});
    }
    opened_ = true;
    return start();
  }

  /// Whether there can be more than one traversal.
  [[nodiscard]] virtual bool is_rereadable() { return false; }

  /// Whether another traversal only reads the records again, and does not compute them again.
  [[nodiscard]] virtual bool is_stored() { return false; }

  /// The number of records, if it is known without reading them.
  [[nodiscard]] virtual std::optional<std::uint64_t> size_hint() { return std::nullopt; }

 private:
  /// The name of the sequence in error messages.
  [[nodiscard]] virtual std::string name() const = 0;

  /// Creates the traversal for `open()`. The traversal may outlive this object.
  virtual std::shared_ptr<batch_source<T>> start() = 0;

  bool opened_ = false;
};

/// A lazy input range of `T`. It is a view: copies are cheap and share one `stream_source`. Its
/// type does not depend on where the records come from, so streams can be returned from functions
/// and kept in containers. A stream must not outlive its context, or the lvalue ranges that it was
/// made from.
template <class T>
class stream : public std::ranges::view_base {
 public:
  using iterator = batch_iterator<T>;
  using value_type = T;

  /// An empty sequence.
  stream() = default;

  explicit stream(std::shared_ptr<stream_source<T>> source) noexcept : source_(std::move(source)) {}

  /// Starts a traversal, and with it the work. If `is_rereadable()`, each call starts a new
  /// traversal; otherwise the second call throws `usage_error`.
  [[nodiscard]] iterator begin() const { return iterator(open()); }

  [[nodiscard]] iterator end() const noexcept { return {}; }

  /// Like `begin()`, for an operator that reads whole batches. Does not fetch the first batch.
  [[nodiscard]] std::shared_ptr<batch_source<T>> open() const {
    return source_ ? source_->open() : detail::make_shared_as<batch_source<T>, no_records>();
  }

  [[nodiscard]] bool is_rereadable() const { return !source_ || source_->is_rereadable(); }

  /// Whether another traversal only reads the records again, as for a file.
  [[nodiscard]] bool is_stored() const { return !source_ || source_->is_stored(); }

  /// The number of records, if it is known without reading them.
  [[nodiscard]] std::optional<std::uint64_t> size_hint() const {
    return source_ ? source_->size_hint() : 0;
  }

 private:
  class no_records final : public batch_source<T> {
    std::span<const T> produce() override { return {}; }
  };

  std::shared_ptr<stream_source<T>> source_;
};

}  // namespace outcore
