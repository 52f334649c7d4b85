# What find_package(outcore) reads. It defines the target outcore::outcore.
include(${CMAKE_CURRENT_LIST_DIR}/outcore-dependencies.cmake)
if(outcore_MISSING)
  set(outcore_FOUND FALSE)
  set(outcore_NOT_FOUND_MESSAGE "${outcore_MISSING}")
  return()
endif()
include(${CMAKE_CURRENT_LIST_DIR}/outcore-targets.cmake)
