// Plans over rows whose columns are known only at run time, with CSV, stored tables and statements.
#pragma once

#include <outcore/csv.hpp>
#include <outcore/query/database.hpp>
#include <outcore/query/interpreter.hpp>
#include <outcore/query/plan.hpp>
