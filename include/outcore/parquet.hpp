// Parquet files in and out, as rows or as structs.
#pragma once

#include <outcore/parquet/structs.hpp>
