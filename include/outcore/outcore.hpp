// Includes sorting, joins, grouping and storage. CSV, queries and compression have headers of their
// own, which must be included separately.
#pragma once

#include <outcore/group.hpp>
#include <outcore/join.hpp>
#include <outcore/sort.hpp>
#include <outcore/storage.hpp>
