// Plans over rows whose columns are known only at run time, with CSV, Parquet, stored tables,
// statements and SQL.
#pragma once

#include <outcore/csv.hpp>
#include <outcore/parquet.hpp>
#include <outcore/query/plan/database.hpp>
#include <outcore/query/plan/describe.hpp>
#include <outcore/query/plan/plan.hpp>
#include <outcore/query/plan/write_parquet.hpp>
#include <outcore/query/script/interpreter.hpp>
#include <outcore/query/sql/sql.hpp>
