# Defines outcore::mpi if an MPI library is found. It serves both the source tree and the installed
# package. CMAKE_DISABLE_FIND_PACKAGE_MPI turns the search off.
if(NOT TARGET MPI::MPI_CXX)
  find_package(MPI QUIET COMPONENTS CXX)
endif()
if(TARGET MPI::MPI_CXX AND NOT TARGET outcore::mpi)
  add_library(outcore_mpi INTERFACE)
  add_library(outcore::mpi ALIAS outcore_mpi)
  target_link_libraries(outcore_mpi INTERFACE outcore::outcore MPI::MPI_CXX)
endif()
