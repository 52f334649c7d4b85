// The joins, and the textbook's formulas for their cost.
#pragma once

#include <outcore/join/block_nested_loop_join.hpp>
#include <outcore/join/cost.hpp>
#include <outcore/join/grace_hash_join.hpp>
#include <outcore/join/join.hpp>
#include <outcore/join/sort_merge_join.hpp>
#include <outcore/sort.hpp>
