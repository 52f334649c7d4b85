// A sort that is instantiated in another translation unit than the test that uses it.
#pragma once

#include <outcore/outcore.hpp>
#include <vector>

outcore::stream<int> sort_in_another_translation_unit(outcore::context& ctx,
                                                      const std::vector<int>& input);
