find_package(benchmark REQUIRED)

# These measure the library as it is used by default, from the headers alone. An unoptimised build
# only checks their results, so it links outcore::compiled, which halves the time to compile them.
if(NOT CMAKE_CXX_FLAGS_RELEASE MATCHES -O0)
  set(linkage HEADER_ONLY)
endif()
foreach(program sort_tool join_tool group_tool threads_tool csv_tool lineitem_tool pipeline_tool
    extreme_tool storage_tool order_tool queue_tool one_sort sort_benchmarks)
  outcore_add_program(${program} ${linkage} ${program}.cpp)
endforeach()
target_link_libraries(sort_benchmarks PRIVATE benchmark::benchmark)

if(TARGET outcore::mpi)
  outcore_add_program(ranks_tool ranks_tool.cpp)
  target_link_libraries(ranks_tool PRIVATE outcore::mpi)
endif()

# The peer gets its best settings. STXXL does not compile as C++20.
find_path(STXXL_INCLUDE_DIR stxxl/sorter)
find_library(STXXL_LIBRARY stxxl)
find_package(OpenMP QUIET)
if(STXXL_INCLUDE_DIR AND STXXL_LIBRARY AND OpenMP_CXX_FOUND)
  add_executable(stxxl_peer peers/stxxl_peer.cpp)
  set_target_properties(stxxl_peer PROPERTIES CXX_STANDARD 14)
  target_compile_options(stxxl_peer PRIVATE -O3 -march=native)
  target_include_directories(stxxl_peer SYSTEM PRIVATE ${STXXL_INCLUDE_DIR})
  target_link_libraries(stxxl_peer PRIVATE ${STXXL_LIBRARY} OpenMP::OpenMP_CXX Threads::Threads)
else()
  message(STATUS "STXXL or OpenMP was not found, so the side-by-side run will show it as missing")
endif()

find_package(SQLite3 QUIET)
if(SQLite3_FOUND)
  outcore_add_program(sqlite_peer peers/sqlite_peer.cpp)
  target_link_libraries(sqlite_peer PRIVATE SQLite::SQLite3)
else()
  message(STATUS "SQLite was not found, so the side-by-side run will show it as missing")
endif()

get_directory_property(programs BUILDSYSTEM_TARGETS)
add_custom_target(benchmarks)
add_dependencies(benchmarks ${programs} outcore_compiled)
if(OUTCORE_BUILD_COMMAND)
  add_dependencies(benchmarks outcore_command)
endif()
