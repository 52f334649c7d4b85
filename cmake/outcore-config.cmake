# What find_package(outcore) reads. It defines the targets outcore::outcore and outcore::compiled, and
# outcore::mpi if there is an MPI library.
include(${CMAKE_CURRENT_LIST_DIR}/outcore-dependencies.cmake)
if(outcore_MISSING)
  set(outcore_FOUND FALSE)
  set(outcore_NOT_FOUND_MESSAGE "${outcore_MISSING}")
  return()
endif()
include(${CMAKE_CURRENT_LIST_DIR}/outcore-targets.cmake)

include(${CMAKE_CURRENT_LIST_DIR}/outcore-compiled.cmake)
get_target_property(outcore_INCLUDE_DIRS outcore::outcore INTERFACE_INCLUDE_DIRECTORIES)
list(GET outcore_INCLUDE_DIRS 0 outcore_INCLUDE_DIR)
outcore_add_compiled_target(${outcore_INCLUDE_DIR})
include(${CMAKE_CURRENT_LIST_DIR}/outcore-mpi.cmake)
