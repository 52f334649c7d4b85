// A short cut for strings: batches of views, for a consumer that only wants the bytes.
//
// Between a file of lines and a sort, a `std::string` for each line costs a copy and a wrongly
// predicted branch on its length, on the one thread that everything passes through.
#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <cstring>
#include <memory>
#include <outcore/record/bytes.hpp>
#include <outcore/stream/stream.hpp>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>

namespace outcore::detail {

/// Views of strings that lie in one buffer, in order.
using text_batch = std::span<const std::string_view>;

/// Room for a batch. It stays in the first-level cache, together with its text.
using text_views = std::array<std::string_view, 256>;

/// A traversal of strings that can show them where they lie. Use this or `next()`, not both.
class text_source : public batch_source<std::string> {
 public:
  /// They last until the next call; none at the end.
  virtual text_batch next_views() = 0;

 private:
  text_source* as_text() noexcept final { return this; }
};

/// Copies `text`, which is one of `batch`, to the start of `space`, and may overwrite the rest of
/// that. Copying a constant length has no branch on the length.
inline void copy_text(std::string_view text, text_batch batch, std::span<std::byte> space) {
  constexpr std::size_t padded = 128;
  const std::size_t readable = static_cast<std::size_t>(batch.back().data() - text.data());
  if (text.size() <= padded && readable >= padded && space.size() >= padded) [[likely]] {
    std::memcpy(space.data(), text.data(), padded);
  } else if (!text.empty()) {
    std::memcpy(space.data(), text.data(), text.size());
  }
}

/// As `for_each_batch`, but calls `visit_views` with each `text_batch` if `range` can show those.
template <class Range, class Visitor, class ViewVisitor>
void for_each_batch_or_views(Range& range, const Visitor& visit, const ViewVisitor& visit_views) {
  if constexpr (std::derived_from<std::remove_cv_t<Range>, stream<std::string>>) {
    const std::shared_ptr<batch_source<std::string>> source = range.open();
    if (text_source* const text = source->as_text()) {
      for (text_batch views = text->next_views(); !views.empty(); views = text->next_views()) {
        visit_views(views);
      }
    } else {
      for (auto batch = source->next(); !batch.empty(); batch = source->next()) {
        visit(batch);
      }
    }
  } else {
    for_each_batch(range, visit);
  }
}

}  // namespace outcore::detail
