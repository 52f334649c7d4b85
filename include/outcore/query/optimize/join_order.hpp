// Finds a cheap order for the joins of a graph.
//
// With few tables it is the cheapest of all trees, by dynamic programming: the best tree for a set
// of tables is made of the best trees for two of its parts. That takes 3^n steps. With more tables,
// the two trees whose join has the fewest rows are joined, again and again, which takes n^3 steps.
//
// The cost of a tree is the number of rows that its joins handle. The order decides that number,
// and the time and the spills both grow with it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <map>
#include <optional>
#include <outcore/query/optimize/join_sizes.hpp>
#include <tuple>
#include <vector>

namespace outcore::detail::logical {

class join_order {
 public:
  static constexpr std::size_t most_searched = 10;

  /// Keeps references to its arguments.
  join_order(const join_graph& graph, const join_sizes& sizes) : graph_(&graph), sizes_(&sizes) {
    for (std::size_t table = 0; table < graph.tables.size(); ++table) {
      all_ |= only(table);
      trees_[only(table)] = {0, sizes.rows_of(only(table))};
    }
    graph.tables.size() <= most_searched ? search_all() : search_greedily();
  }

  [[nodiscard]] table_set all() const noexcept { return all_; }

  /// The right input of the topmost join of `tables`. `tables` must be a subtree of the chosen
  /// order, with at least two tables.
  [[nodiscard]] table_set right_of(table_set tables) const { return trees_.at(tables).right; }

 private:
  struct tree {
    double cost = std::numeric_limits<double>::infinity();
    double rows = 0;
    table_set right = 0;
  };

  /// The cost of joining two trees into `rows` rows. Each row of the build side counts twice. If
  /// the join has no equality, each pair of rows counts too.
  [[nodiscard]] double cost_of(table_set left, table_set right, double rows) const {
    const tree& first = trees_.at(left);
    const tree& second = trees_.at(right);
    const double matching = sizes_->have_key(left, right) ? std::min(first.rows, second.rows)
                                                          : first.rows * second.rows;
    return first.cost + second.cost + first.rows + second.rows + matching + rows;
  }

  void search_all() {
    for (table_set tables = 1; tables <= all_; ++tables) {
      tree best{.rows = sizes_->rows_of(tables)};
      for (table_set right = (tables - 1) & tables; right != 0; right = (right - 1) & tables) {
        const table_set left = tables & ~right;
        if (trees_.contains(left) && trees_.contains(right) && graph_->can_join(left, right)) {
          const double cost = cost_of(left, right, best.rows);
          best = best.right == 0 || cost < best.cost ? tree{cost, best.rows, right} : best;
        }
      }
      if (best.right != 0) {
        trees_[tables] = best;
      }
    }
  }

  /// A join with a key is taken before any without one.
  void search_greedily() {
    std::vector<table_set> open;
    open.reserve(trees_.size());
    for (const auto& [table, made] : trees_) {
      open.push_back(table);
    }
    std::map<table_set, double> known_rows;
    while (open.size() > 1) {
      std::optional<std::tuple<bool, double, table_set, table_set>> best;
      for (const table_set left : open) {
        for (const table_set right : open) {
          if (left != right && graph_->can_join(left, right)) {
            double& rows = known_rows[left | right];
            rows = rows > 0 ? rows : sizes_->rows_of(left | right);
            const std::tuple next(!sizes_->have_key(left, right), rows, left, right);
            best = std::min(next, best.value_or(next));
          }
        }
      }
      const auto [lacks_key, rows, left, right] = best.value();
      trees_[left | right] = {0, rows, right};
      std::erase(open, right);
      *std::ranges::find(open, left) |= right;
    }
  }

  const join_graph* graph_;
  const join_sizes* sizes_;
  table_set all_ = 0;
  std::map<table_set, tree> trees_;
};

}  // namespace outcore::detail::logical
