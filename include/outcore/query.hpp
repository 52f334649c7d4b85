// Plans over rows whose columns are known only at run time, with CSV to read and write them.
#pragma once

#include <outcore/csv.hpp>
#include <outcore/query/plan.hpp>
