// A tournament tree that finds the smallest of k heads in log k comparisons.
//
// Each inner node keeps the loser of the match played there. When the winner is replaced, the
// newcomer meets exactly the losers on its path to the root. A heap needs two comparisons a level,
// and its path depends on their results. Here the path is known in advance, so the loads do not
// wait for the comparisons and the loop has no branch to mispredict.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <outcore/core/cpu/branchless.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// A player is a 64-bit number that means something to the caller. `match(stored, climbing,
/// stored_is_left)` returns the winner of a stored loser and the player who is climbing. The flag
/// says which comes from the earlier input, and must win a tie if the merge is to be stable.
class loser_tree {
 public:
  using player = std::uint64_t;

  /// The leaves for `ways` inputs. With a power of two, all paths have one length.
  static std::size_t leaves_for(std::size_t ways) noexcept { return std::bit_ceil(ways); }

  /// Plays the first tournament, among `leaf(0)` to `leaf(leaves - 1)`, and returns the winner.
  template <class Leaf, class Match>
  player start(std::size_t leaves, const Leaf& leaf, const Match& match) {
    losers_.resize(leaves);
    return play(1, leaf, match);
  }

  /// The part of the tree that a hot loop keeps in registers.
  struct view {
    player* losers;
    std::size_t leaves;

    /// Enters `climbing` at the leaf of the last winner, and returns the new winner.
    template <class Match>
    [[nodiscard]] player replay(std::size_t way, player climbing, const Match& match) const {
      for (std::size_t node = leaves + way; node > 1; node /= 2) {
        const player stored = losers[node / 2];
        const player winner = match(stored, climbing, node % 2 != 0);
        losers[node / 2] = stored ^ climbing ^ winner;
        climbing = winner;
      }
      return climbing;
    }
  };

  [[nodiscard]] view nodes() noexcept { return {losers_.data(), losers_.size()}; }

 private:
  template <class Leaf, class Match>
  player play(std::size_t node, const Leaf& leaf, const Match& match) {
    if (node >= losers_.size()) {
      return leaf(node - losers_.size());
    }
    const player left = play(2 * node, leaf, match);
    const player right = play((2 * node) + 1, leaf, match);
    const player winner = match(left, right, true);
    losers_[node] = left ^ right ^ winner;
    return winner;
  }

  std::vector<player> losers_;
};

/// A loser tree over the heads of the inputs, for an order that can only compare. An input that has
/// ended has a null head, so no key value is reserved as a sentinel.
template <class Head, class Less>
class head_tournament {
 public:
  head_tournament(std::vector<const Head*> heads, Less less)
      : heads_(std::move(heads)), less_(less) {
    heads_.resize(loser_tree::leaves_for(heads_.size()), nullptr);
    winner_ = tree_.start(heads_.size(), [](std::size_t way) { return way; }, match());
  }

  /// The input whose head is the smallest; the first of them, if several are.
  [[nodiscard]] std::size_t winner() const noexcept { return winner_; }

  /// Null when all inputs have ended.
  [[nodiscard]] const Head* smallest() const noexcept { return heads_[winner_]; }

  /// Gives the winner its next head.
  void replace(const Head* head) {
    heads_[winner_] = head;
    winner_ = tree_.nodes().replay(winner_, winner_, match());
  }

 private:
  /// One comparison a match: the later input wins only if it is strictly less.
  [[nodiscard]] auto match() const noexcept {
    return [heads = heads_.data(), less = less_](std::uint64_t stored, std::uint64_t climbing,
                                                 bool stored_is_left) {
      const std::uint64_t left = select(stored_is_left, stored, climbing);
      const std::uint64_t right = left ^ stored ^ climbing;
      if (heads[left] == nullptr || heads[right] == nullptr) [[unlikely]] {
        return heads[left] == nullptr ? right : left;
      }
      return select(less(*heads[right], *heads[left]), right, left);
    };
  }

  std::vector<const Head*> heads_;
  Less less_;
  loser_tree tree_;
  std::size_t winner_ = 0;
};

}  // namespace outcore::detail
