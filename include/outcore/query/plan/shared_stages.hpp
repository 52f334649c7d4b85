// The stages of the subqueries that a plan uses several times.
//
// A shared source must yield every cell that any of its uses wants. So it is lowered after all of
// them, and then becomes the input of the first.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <outcore/query/execute/row_spool.hpp>
#include <outcore/query/plan/stage_maker.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

class shared_stages {
 public:
  [[nodiscard]] bool empty() const noexcept { return sources_.empty(); }

  /// The stage for one use.
  cell_source use(stage_maker& maker, const logical::node& top, const std::vector<slot>& wanted) {
    const logical::node& from = *top.as<logical::shared>()->source;
    source& own = sources_[&from];
    ++own.rows->unopened_uses;
    std::vector<std::size_t> cells;
    for (const slot each : by_position(wanted, top.columns, from.columns)) {
      cells.push_back(own.cells.try_emplace(each, own.cells.size()).first->second);
    }
    const auto connect = [rows = own.rows](const execution_ptr& run, row_streams inputs) {
      rows->source = inputs.empty() ? rows->source : inputs[0];
      return make_unary<row>(
          "a query", inputs.empty() ? stream<row>() : inputs[0],
          [run, rows](const stream<row>& /*input*/) { return rows->open(run->ctx()); });
    };
    return {maker.described({.connect = connect, .shares = &from, .spills = true}, top, wanted),
            std::move(cells)};
  }

  /// Lowers all sources that `root` uses, and adds them to it.
  void finish(stage_maker& maker, stage& root) {
    // A source that uses another is taller than that one.
    const auto height_if_open = [](const auto& each) {
      return each.second.made ? 0 : each.first->height;
    };
    while (!empty()) {
      auto& [from, own] = *std::ranges::max_element(sources_, {}, height_if_open);
      if (own.made) {
        break;
      }
      std::vector<slot> wanted(own.cells.size());
      for (const auto& [each, cell] : own.cells) {
        wanted[cell] = each;
      }
      own.made = maker.rows_of(*from, wanted, false);
    }
    attach(root);
  }

 private:
  struct source {
    std::shared_ptr<shared_rows> rows = std::make_shared<shared_rows>();
    std::map<slot, std::size_t> cells;
    std::optional<stage> made;
  };

  void attach(stage& top) {
    if (top.shares != nullptr && sources_[top.shares].made) {
      top.inputs = one_input(*std::exchange(sources_[top.shares].made, std::nullopt));
    }
    for (stage& input : top.inputs) {
      attach(input);
    }
  }

  std::map<const logical::node*, source> sources_;
};

}  // namespace outcore::detail
