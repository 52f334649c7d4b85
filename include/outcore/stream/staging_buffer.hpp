// A buffer in which a thread encodes records, so that an operator can take them with one copy.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <memory>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/stream/text_batch.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// Records in their stored form. For fixed-size records, only `bytes` is meaningful.
struct staged_records {
  record_range bytes;
  std::size_t count = 0;
  std::size_t decoded = 0;  // The sum of their decoded sizes.
  record_bounds largest{};
};

/// Only the constructor, the destructor and `fit_refused` use the budget.
class staging_buffer {
 public:
  /// If a record is too large, the error asks for the budget that a sort would need for a record
  /// `copies` times as large.
  staging_buffer(context& ctx, std::size_t size, std::size_t copies = 1)
      : ctx_(&ctx),
        usual_size_(size),
        copies_(copies),
        memory_(ctx.budget(), size, "a buffer of records") {
    clear();
  }

  void clear() noexcept {
    next_ = memory_.data();
    end_ = next_ + memory_.size();
    staged_ = {};
    refused_ = 0;
  }

  // Each `add` returns false, and adds nothing, if the record does not fit.

  template <fixed_size_record T>
  bool add(const T& record) noexcept {
    if (count_between(next_, end_) < sizeof(T)) [[unlikely]] {
      return refuse(sizeof(T));
    }
    const void* const object = std::addressof(record);
    std::memcpy(std::exchange(next_, next_ + sizeof(T)), object, sizeof(T));
    return true;
  }

  /// Adds the frame of a `T`, which `encode` writes. A record whose decoded size exceeds the whole
  /// buffer is refused too. The buffer therefore grows for such a record, and `fit_refused` checks
  /// it against the budget.
  template <class T, class Encode>
  bool add_frame(const Encode& encode) {
    encoder out({next_, end_});
    encode(out);
    const record_bounds size = bounds_of<T>(out);
    const bool fits = out.fits() && size.decoded <= memory_.size();
    return fits ? accept(size) : refuse(std::max(size.stored, size.decoded));
  }

  /// Adds the frame of a string, as `write_text_frame` does.
  bool add_text(std::string_view text, text_batch batch, std::size_t gap) {
    const record_bounds size = bounds_of_text(text, gap);
    if (size.stored > count_between(next_, end_)) [[unlikely]] {
      return refuse(size.stored);
    }
    write_text_frame(text, batch, gap, {next_, end_});
    return accept(size);
  }

  /// Whether a record was refused since the last `clear()`.
  [[nodiscard]] bool is_full() const noexcept { return refused_ > 0; }

  /// Clears the buffer, and gives it room for the record that it refused last, if any.
  void fit_refused() {
    const std::size_t size = std::max(usual_size_, refused_);
    if (size > memory_.size() && !ctx_->budget().make_room(size - memory_.size())) {
      fail_record_too_large(*ctx_, copies_ * size);
    }
    if (size != memory_.size()) {
      memory_.resize(size);
    }
    clear();
  }

  [[nodiscard]] staged_records records() const noexcept {
    return {{memory_.data(), next_}, staged_.count, staged_.decoded, staged_.largest};
  }

  [[nodiscard]] std::size_t memory() const noexcept { return memory_.size(); }

  /// How full the buffer is, from 0 to 1.
  [[nodiscard]] double load() const noexcept {
    return static_cast<double>(next_ - memory_.data()) / static_cast<double>(memory_.size());
  }

 private:
  bool accept(const record_bounds& size) noexcept {
    next_ += size.stored;
    ++staged_.count;
    staged_.decoded += size.decoded;
    staged_.largest.include(size);
    return true;
  }

  bool refuse(std::size_t size) noexcept {
    refused_ = size;
    return false;
  }

  context* ctx_;
  std::size_t usual_size_;
  std::size_t copies_;
  memory_block memory_;
  std::byte* next_ = nullptr;
  std::byte* end_ = nullptr;
  staged_records staged_;
  std::size_t refused_ = 0;
};

}  // namespace outcore::detail
