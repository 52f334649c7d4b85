find_package(doctest REQUIRED)
include(${doctest_DIR}/doctest.cmake)

outcore_add_program(outcore_tests
  main.cpp
  core/memory_budget_test.cpp
  core/worker_pool_test.cpp
  record/batch_test.cpp
  record/codec_test.cpp
  record/order_test.cpp
  io/context_test.cpp
  io/line_file_test.cpp
  io/posix_file_test.cpp
  io/raw_file_test.cpp
  storage/page_file_test.cpp
  storage/run_test.cpp
  sort/cost_test.cpp
  sort/failure_test.cpp
  sort/inputs_test.cpp
  sort/kernels_test.cpp
  sort/merge_test.cpp
  sort/sharing_test.cpp
  sort/sort_fixed_test.cpp
  sort/sort_variable_test.cpp)
target_include_directories(outcore_tests PRIVATE .)
target_link_libraries(outcore_tests PRIVATE doctest::doctest)
# Checked containers and spans, and half the compile time of -O3.
target_compile_definitions(outcore_tests PRIVATE _GLIBCXX_ASSERTIONS DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_compile_options(outcore_tests PRIVATE $<$<CONFIG:Release>:-O1>)
doctest_discover_tests(outcore_tests PROPERTIES TIMEOUT 300)
