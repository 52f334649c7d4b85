// Plans over rows whose columns are known only at run time, with CSV, stored tables and statements.
#pragma once

#include <outcore/csv.hpp>
#include <outcore/query/plan/database.hpp>
#include <outcore/query/plan/plan.hpp>
#include <outcore/query/script/interpreter.hpp>
