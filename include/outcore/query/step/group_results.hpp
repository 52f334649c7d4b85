// Turns the sorted partial groups of a query into its rows.
//
// It does the work of `group_fold`, which would copy each key and state several times on the one
// thread that all groups pass through. Most have been combined by now, and are read where they lie.
#pragma once

#include <cstddef>
#include <memory>
#include <outcore/query/step/group_steps.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

class group_results final : public batch_source<row> {
 public:
  group_results(context& ctx, accumulator_set accumulators, result_maker finish,
                std::shared_ptr<batch_source<keyed_row>> partials)
      : accumulators_(std::move(accumulators)),
        finish_(std::move(finish)),
        open_group_(ctx.budget(), 0, "the state of one group"),
        rows_(ctx.budget(), batch_size(ctx), 0),
        input_(ctx, std::move(partials)) {}

 private:
  std::span<const row> produce() override {
    rows_.clear();
    while (!rows_.full() && !input_.peek().empty()) {
      const std::span<const keyed_row> unread = input_.peek();
      if (unread.size() > 1 && !has_key(unread[1], unread[0].key.view())) {
        add_row(unread[0].key.view(), unread[0].cells.internals().view());
        input_.consume_before(&unread[1]);
      } else {
        fold_group();
      }
    }
    return rows_.records();
  }

  static bool has_key(const keyed_row& partial, std::string_view key) noexcept {
    return partial.key.size() == key.size() &&
           are_same_bytes(partial.key.data(), key.data(), key.size());
  }

  /// For a group that is in several parts, or may go on in the next batch.
  void fold_group() {
    constexpr std::size_t worth_telling = 256;
    const std::string key(input_.peek().front().key.view());
    std::string state;
    while (!input_.peek().empty() && has_key(input_.peek().front(), key)) {
      accumulators_.add(state, input_.peek().front());
      input_.consume_before(input_.peek().data() + 1);
      open_group_.resize(round_up(key.capacity() + state.capacity(), worth_telling));
    }
    add_row(key, state);
  }

  void add_row(std::string_view key, std::string_view state) {
    add_filled(rows_, [&](row& result) { finish_.make(key, state, result); });
  }

  accumulator_set accumulators_;
  result_maker finish_;
  memory_reservation open_group_;
  record_batch<row> rows_;
  batch_feed<keyed_row> input_;
};

}  // namespace outcore::detail
