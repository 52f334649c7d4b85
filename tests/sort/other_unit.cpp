#include "sort/other_unit.hpp"

outcore::stream<int> sort_in_another_translation_unit(outcore::context& ctx,
                                                      const std::vector<int>& input) {
  return outcore::sort(ctx, input);
}
