// A fast path for streams of strings: batches of views, for a consumer that needs only the bytes.
//
// When lines pass from a file to a sort, making a `std::string` of each costs a copy and a
// mispredicted branch on its length. That cost falls on the one thread that every line passes
// through.
#pragma once

#include <array>
#include <cstddef>
#include <cstring>
#include <memory>
#include <outcore/record/framing.hpp>
#include <outcore/stream/stream.hpp>
#include <span>
#include <string>
#include <string_view>

namespace outcore::detail {

/// Views of strings that lie in one buffer, in order.
using text_batch = std::span<const std::string_view>;

/// Storage for one batch of views, small enough to stay in the L1 cache together with its text.
using text_views = std::array<std::string_view, 256>;

/// A traversal of strings that can also return views of them, without copying. Call either
/// `next_views()` or `next()` on one traversal, not both.
class text_source : public batch_source<std::string> {
 public:
  /// Returns the next views, which are valid until the next call, or an empty batch at the end.
  virtual text_batch next_views() = 0;

 private:
  text_source* as_text() noexcept final { return this; }
};

/// Copies `text`, which must be an element of `batch`, to the start of `space`. The rest of `space`
/// may be overwritten, because copying a constant number of bytes avoids a branch on the length.
inline void copy_text(std::string_view text, text_batch batch, std::span<std::byte> space) {
  constexpr std::size_t padded = 128;
  const std::size_t readable = static_cast<std::size_t>(batch.back().data() - text.data());
  if (text.size() <= padded && readable >= padded && space.size() >= padded) [[likely]] {
    std::memcpy(space.data(), text.data(), padded);
  } else if (!text.empty()) {
    std::memcpy(space.data(), text.data(), text.size());
  }
}

/// The value of `text_gap` for a sort's scheme that does not store records as text frames.
inline constexpr std::size_t no_text = unlimited;

/// The sizes of a string with this text, as `write_text_frame` stores it.
inline record_bounds bounds_of_text(std::string_view text, std::size_t gap) noexcept {
  return {varint_size(gap + text.size()) + gap + text.size(),
          sizeof(std::string) + heap_for<std::string>(text.size())};
}

/// As `copy_text`, for a frame that holds `gap` unwritten bytes and then the text. With no gap,
/// that is the frame that `encode_frame` makes of a string.
inline void write_text_frame(std::string_view text, text_batch batch, std::size_t gap,
                             std::span<std::byte> space) {
  std::byte* const content = write_varint(space.data(), gap + text.size());
  copy_text(text, batch, {content + gap, space.data() + space.size()});
}

/// Calls `visit` with each batch of `source`. If that is a `text_source`, calls `visit_views` with
/// each `text_batch` instead.
template <class Visitor, class ViewVisitor>
void read_batches_or_views(batch_source<std::string>& source, const Visitor& visit,
                           const ViewVisitor& visit_views) {
  if (text_source* const text = source.as_text()) {
    for (text_batch views = text->next_views(); !views.empty(); views = text->next_views()) {
      visit_views(views);
    }
  } else {
    for (auto batch = source.next(); !batch.empty(); batch = source.next()) {
      visit(batch);
    }
  }
}

}  // namespace outcore::detail
