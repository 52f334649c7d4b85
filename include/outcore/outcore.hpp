// Includes sorting, joins, grouping, containers and storage. CSV, Parquet, queries, MPI and
// compression have headers of their own, which must be included separately.
#pragma once

#include <outcore/containers.hpp>
#include <outcore/group.hpp>
#include <outcore/join.hpp>
#include <outcore/sort.hpp>
#include <outcore/storage.hpp>
