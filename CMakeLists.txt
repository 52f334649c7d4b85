cmake_minimum_required(VERSION 3.21)
project(outcore VERSION 0.2.0 LANGUAGES CXX
        DESCRIPTION "Sorts, joins and groups more data than fits in memory, in a budget that holds")

option(OUTCORE_BUILD_TESTS "Build the tests (needs doctest)" ${PROJECT_IS_TOP_LEVEL})
option(OUTCORE_BUILD_EXAMPLES "Build the examples and the demo" ${PROJECT_IS_TOP_LEVEL})
option(OUTCORE_BUILD_COMMAND "Build the outcore command (needs CLI11, RE2, simdjson, libedit and the compression libraries)" ${OUTCORE_BUILD_EXAMPLES})
option(OUTCORE_BUILD_BENCHMARKS "Build the benchmarks (needs Google Benchmark)" OFF)
option(OUTCORE_INSTALL "Add install rules" ${PROJECT_IS_TOP_LEVEL})
option(OUTCORE_WARNINGS_AS_ERRORS "Fail on a warning in the project's own programs" OFF)

include(GNUInstallDirs)
include(cmake/outcore-dependencies.cmake)
if(outcore_MISSING)
  message(FATAL_ERROR "${outcore_MISSING}")
endif()

add_library(outcore INTERFACE)
add_library(outcore::outcore ALIAS outcore)
target_compile_features(outcore INTERFACE cxx_std_20)
target_link_libraries(outcore INTERFACE outcore::dependencies)
target_include_directories(outcore INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

include(cmake/outcore-compiled.cmake)
outcore_add_compiled_target(${PROJECT_SOURCE_DIR}/include)
include(cmake/outcore-mpi.cmake)

if(OUTCORE_INSTALL)
  include(cmake/install.cmake)
endif()

if(OUTCORE_BUILD_TESTS OR OUTCORE_BUILD_EXAMPLES OR OUTCORE_BUILD_COMMAND OR OUTCORE_BUILD_BENCHMARKS)
  include(cmake/development.cmake)
endif()
if(OUTCORE_BUILD_COMMAND)
  add_subdirectory(examples/cli)
endif()
if(OUTCORE_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(OUTCORE_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()
if(OUTCORE_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
