// Sorts, joins and groups across the ranks of an MPI job. Link the CMake target outcore::mpi.
#pragma once

#include <outcore/group.hpp>
#include <outcore/join.hpp>
#include <outcore/mpi/files.hpp>
#include <outcore/mpi/group.hpp>
#include <outcore/mpi/join.hpp>
