// The rule that puts a shared source in the place of its use, if it has only one. Its rows are then
// not stored, and filters can move into it.
#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <outcore/query/logical/building_nodes.hpp>

namespace outcore::detail::logical {

class shared_inliner {
 public:
  explicit shared_inliner(const node& root) { count_uses(root); }

  node_ptr operator()(const node_ptr& top) {
    const shared* const step = top->as<shared>();
    if (step == nullptr) {
      return with_each_input(top, std::ref(*this));
    }
    if (uses_[step->source.get()] > 1) {
      return sources_(*top, std::ref(*this));
    }
    return make(
        {top->columns, {(*this)(step->source)}, project{references_to(step->source->columns)}});
  }

 private:
  void count_uses(const node& top) {
    if (const shared* const step = top.as<shared>();
        step != nullptr && ++uses_[step->source.get()] == 1) {
      count_uses(*step->source);
    }
    for (const node_ptr& input : top.inputs) {
      count_uses(*input);
    }
  }

  std::map<const node*, std::size_t> uses_;
  source_rewriter sources_;
};

}  // namespace outcore::detail::logical
