find_package(benchmark REQUIRED)

outcore_add_program(sort_tool sort_tool.cpp)
outcore_add_program(join_tool join_tool.cpp)
outcore_add_program(sort_benchmarks sort_benchmarks.cpp)
target_link_libraries(sort_benchmarks PRIVATE benchmark::benchmark)

# The peer gets its best settings. STXXL does not compile as C++20.
find_path(STXXL_INCLUDE_DIR stxxl/sorter)
find_library(STXXL_LIBRARY stxxl)
find_package(OpenMP QUIET)
if(STXXL_INCLUDE_DIR AND STXXL_LIBRARY AND OpenMP_CXX_FOUND)
  add_executable(stxxl_sort peers/stxxl_sort.cpp)
  set_target_properties(stxxl_sort PROPERTIES CXX_STANDARD 14)
  target_compile_options(stxxl_sort PRIVATE -O3 -march=native)
  target_include_directories(stxxl_sort SYSTEM PRIVATE ${STXXL_INCLUDE_DIR})
  target_link_libraries(stxxl_sort PRIVATE ${STXXL_LIBRARY} OpenMP::OpenMP_CXX Threads::Threads)
else()
  message(STATUS "STXXL or OpenMP was not found, so the side-by-side run will show it as missing")
endif()

get_directory_property(programs BUILDSYSTEM_TARGETS)
add_custom_target(benchmarks)
add_dependencies(benchmarks ${programs})
