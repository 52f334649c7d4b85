// Sorting, joins, grouping and storage. CSV, queries and compression are included on their own.
#pragma once

#include <outcore/group.hpp>
#include <outcore/join.hpp>
#include <outcore/sort.hpp>
#include <outcore/storage.hpp>
