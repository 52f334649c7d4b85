// Grouping, aggregates, the first records of each group, distinct records and set operations.
#pragma once

#include <outcore/group/aggregate.hpp>
#include <outcore/group/aggregates.hpp>
#include <outcore/group/covariance.hpp>
#include <outcore/group/distinct.hpp>
#include <outcore/group/group_by.hpp>
#include <outcore/group/groups.hpp>
#include <outcore/group/ranked_aggregates.hpp>
#include <outcore/group/set_operations.hpp>
#include <outcore/group/top_k_per_group.hpp>
#include <outcore/sort.hpp>
