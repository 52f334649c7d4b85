# One program has all tests, and runs on several numbers of ranks.
file(GLOB sources CONFIGURE_DEPENDS *_test.cpp)
outcore_add_program(mpi_tests main.cpp ${sources})
set_target_properties(mpi_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(mpi_tests PRIVATE ..)
target_link_libraries(mpi_tests PRIVATE outcore::mpi doctest::doctest)
target_compile_definitions(mpi_tests PRIVATE _GLIBCXX_ASSERTIONS DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_compile_options(mpi_tests PRIVATE -O0 -UNDEBUG)

# These let Open MPI run in a container, as root, with more ranks than cores. MPICH needs none.
set(environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
  PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe OMPI_MCA_hwloc_base_binding_policy=none
  OMPI_MCA_btl_vader_single_copy_mechanism=none)
# Open MPI does not free all of its own memory, partly in plugins that it has unloaded by the end.
# Its TCP plugin also takes two locks in one order when it starts, and in the other when it ends.
list(APPEND environment ASAN_OPTIONS=detect_leaks=0 TSAN_OPTIONS=detect_deadlocks=0)
set(launch ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG})

foreach(ranks 1 2 3 8)
  add_test(NAME "mpi: ${ranks} rank(s)" COMMAND ${launch} ${ranks} $<TARGET_FILE:mpi_tests>)
  set_tests_properties("mpi: ${ranks} rank(s)" PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900)
endforeach()

outcore_test_page(mpi_page ${PROJECT_SOURCE_DIR}/docs/mpi.md)
target_link_libraries(mpi_page PRIVATE outcore::mpi)
set_tests_properties("docs: mpi_page" PROPERTIES ENVIRONMENT "${environment}")

if(OUTCORE_BUILD_EXAMPLES)
  add_test(NAME "mpi: the example" COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check_example ${launch} 3 $<TARGET_FILE:mpi_sort>)
  set_tests_properties("mpi: the example" PROPERTIES ENVIRONMENT "${environment}")
endif()
