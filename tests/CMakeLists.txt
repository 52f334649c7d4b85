find_package(doctest REQUIRED)
include(${doctest_DIR}/doctest.cmake)

outcore_add_program(outcore_tests HEADER_ONLY main.cpp)

# The files of a group are compiled as one, because the standard headers and the shared templates
# are most of what the compiler and clang-tidy spend their time on. cmake/lint names the groups too.
set_target_properties(outcore_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
function(outcore_test_group group)
  target_sources(outcore_tests PRIVATE ${ARGN})
  set_source_files_properties(${ARGN} PROPERTIES UNITY_GROUP ${group})
endfunction()

outcore_test_group(parts
  memory/memory_budget_test.cpp
  memory/memory_cache_test.cpp
  memory/memory_grant_test.cpp
  core/message_test.cpp
  core/worker_pool_test.cpp
  record/batch_test.cpp
  record/bytes_test.cpp
  record/codec_test.cpp
  record/order_test.cpp
  record/struct_codec_test.cpp
  io/block_writer_test.cpp
  io/compressed_text_test.cpp
  context/context_test.cpp
  io/line_file_test.cpp
  system/posix_file_test.cpp
  io/raw_file_test.cpp
  io/record_file_test.cpp
  spill/page_file_test.cpp
  spill/run_test.cpp
  sort/other_unit.cpp)
outcore_test_group(structures
  storage/btree_test.cpp
  storage/buffer_pool_test.cpp
  storage/crash_test.cpp
  storage/heap_file_test.cpp
  storage/store_test.cpp
  storage/temporary_store_test.cpp
  storage/vector_test.cpp)
outcore_test_group(sort
  system/process_test.cpp
  sort/changing_key_test.cpp
  sort/chunk_sizing_test.cpp
  sort/cost_test.cpp
  sort/failure_test.cpp
  sort/inputs_test.cpp
  sort/kernels_test.cpp
  sort/many_threads_test.cpp
  sort/merge_test.cpp
  sort/ordered_input_test.cpp
  sort/sharing_test.cpp
  sort/sort_fixed_test.cpp
  sort/sort_variable_test.cpp)
outcore_test_group(join
  join/cost_test.cpp
  join/join_test.cpp
  join/keys_test.cpp
  join/move_only_test.cpp
  join/sharing_test.cpp)
outcore_test_group(group
  stream/as_stream_test.cpp
  group/aggregates_test.cpp
  group/distinct_test.cpp
  group/group_by_test.cpp
  group/pipeline_test.cpp
  sort/top_k_test.cpp)
outcore_test_group(promises
  promises/compression_test.cpp
  promises/faults_test.cpp
  promises/temporary_space_test.cpp)
outcore_test_group(threads
  promises/threads_test.cpp
  sort/producer_test.cpp
  stream/transform_test.cpp)
outcore_test_group(containers
  containers/cost_test.cpp
  containers/deque_test.cpp
  containers/priority_queue_test.cpp
  sort/search_test.cpp)
outcore_test_group(order
  group/ranked_test.cpp
  join/as_of_test.cpp
  join/interval_test.cpp
  sort/shuffle_test.cpp)
outcore_test_group(crowd
  promises/crowd_test.cpp)
option(OUTCORE_TEST_QUERIES "Also test CSV, Parquet, plans and statements (needs SQLite)" ON)
if(OUTCORE_TEST_QUERIES)
  find_package(SQLite3 REQUIRED)
  target_link_libraries(outcore_tests PRIVATE SQLite::SQLite3)
  outcore_test_group(query
    fuzz/entry.cpp
    fuzz/replay_test.cpp
    csv/dialect_test.cpp
    csv/files_test.cpp
    csv/layout_test.cpp
    csv/reader_test.cpp
    csv/writer_test.cpp
    parquet/reader_test.cpp
    parquet/structs_test.cpp
    parquet/writer_test.cpp
    query/aggregate_test.cpp
    query/cells_test.cpp
    query/database_test.cpp
    query/estimate_test.cpp
    query/expression_test.cpp
    query/faults_test.cpp
    query/function_test.cpp
    query/growth_test.cpp
    query/optimizer_test.cpp
    query/order_test.cpp
    query/parquet_test.cpp
    query/pipeline_test.cpp
    query/plan_test.cpp
    query/probing_test.cpp
    query/random_script_test.cpp
    query/random_sql_test.cpp
    query/sql_test.cpp
    query/sqlite_test.cpp
    query/statement_test.cpp
    query/values_test.cpp
    query/window_test.cpp)
endif()

target_include_directories(outcore_tests PRIVATE .)
target_link_libraries(outcore_tests PRIVATE doctest::doctest)

# The tests have their own build of the bodies, with the same checks as they have.
target_compile_definitions(outcore_tests PRIVATE OUTCORE_COMPILED)
target_sources(outcore_tests PRIVATE ${PROJECT_SOURCE_DIR}/include/outcore/compiled.cpp)
target_compile_definitions(outcore_tests PRIVATE OUTCORE_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}/fixtures")
# Checked containers and spans, and half the compile time of -O3.
target_compile_definitions(outcore_tests PRIVATE _GLIBCXX_ASSERTIONS DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_compile_options(outcore_tests PRIVATE $<$<CONFIG:Release>:-O1> -UNDEBUG)
# Clang 19 warns about the insides of libstdc++ 12's std::stable_sort, which is the tests' model.
target_compile_options(outcore_tests PRIVATE $<$<CXX_COMPILER_ID:Clang>:-Wno-deprecated-declarations>)
doctest_discover_tests(outcore_tests PROPERTIES TIMEOUT 900)

include(docs.cmake)
outcore_test_page(readme ${PROJECT_SOURCE_DIR}/README.md HEADER_ONLY)
outcore_test_page(joins ${PROJECT_SOURCE_DIR}/docs/joins.md)
outcore_test_page(grouping ${PROJECT_SOURCE_DIR}/docs/grouping.md)
outcore_test_page(threads_page ${PROJECT_SOURCE_DIR}/docs/threads.md)
outcore_test_page(containers_page ${PROJECT_SOURCE_DIR}/docs/containers.md)
outcore_test_page(queries ${PROJECT_SOURCE_DIR}/docs/queries.md ${PROJECT_SOURCE_DIR}/docs/sql.md
  ${PROJECT_SOURCE_DIR}/docs/parquet.md)
outcore_test_page(storage ${PROJECT_SOURCE_DIR}/docs/storage.md)
outcore_test_page(extending ${PROJECT_SOURCE_DIR}/docs/extending.md)
outcore_test_page(from_stxxl ${PROJECT_SOURCE_DIR}/docs/from-stxxl.md)
outcore_test_page(guide ${PROJECT_SOURCE_DIR}/docs/guide.md)
if(OUTCORE_WITH_ZLIB AND OUTCORE_WITH_ZSTD)
  outcore_test_page(compression ${PROJECT_SOURCE_DIR}/docs/compression.md)
endif()

# These use std::stop_source, which libc++ 19 keeps behind a flag. The library does not.
if(CMAKE_CXX_FLAGS MATCHES "libc[+][+]" OR APPLE)
  set(stop_source_flags -fexperimental-library)
  target_compile_options(outcore_tests PRIVATE ${stop_source_flags})
  target_compile_options(guide PRIVATE ${stop_source_flags})
endif()

if(TARGET outcore::mpi)
  add_subdirectory(mpi)
endif()

if(OUTCORE_BUILD_EXAMPLES)
  add_subdirectory(released)
  add_test(NAME examples COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check_examples $<TARGET_FILE_DIR:demo>)
endif()

if(OUTCORE_BUILD_COMMAND)
  foreach(part commands everyday files mistakes large signals streams scripts sql parquet json prompt)
    add_test(NAME "command: ${part}" COMMAND
      ${CMAKE_CURRENT_SOURCE_DIR}/cli/check $<TARGET_FILE:outcore_command> ${part})
  endforeach()
  foreach(part manual in_bash in_zsh)
    add_test(NAME "shells: ${part}" COMMAND
      ${CMAKE_CURRENT_SOURCE_DIR}/cli/shells $<TARGET_FILE:outcore_command> ${part})
  endforeach()
  set_tests_properties("command: prompt" PROPERTIES SKIP_RETURN_CODE 77) # There is no terminal.
  if(CMAKE_SYSTEM_NAME STREQUAL Linux)
    add_library(faulty_system MODULE cli/faulty_system.cpp)
    target_link_libraries(faulty_system PRIVATE outcore_development ${CMAKE_DL_LIBS})
    foreach(part failing_calls killed old_file_system limits permissions mounts process_one)
      add_test(NAME "conditions: ${part}" COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/cli/conditions
        $<TARGET_FILE:outcore_command> ${part} $<TARGET_FILE:faulty_system> $<TARGET_FILE:outcore_tests>)
    endforeach()
    # These need ACLs or namespaces, which a system may not allow.
    set_tests_properties("conditions: permissions" "conditions: mounts" "conditions: process_one"
      PROPERTIES SKIP_RETURN_CODE 77)
  endif()
  foreach(page README.md docs/command.md docs/expressions.md docs/json.md docs/parquet.md
      docs/reading.md docs/sql.md docs/statements.md)
    add_test(NAME "docs: the command in ${page}" COMMAND
      ${CMAKE_CURRENT_SOURCE_DIR}/cli/check $<TARGET_FILE:outcore_command> page ${PROJECT_SOURCE_DIR}/${page})
  endforeach()
  add_test(NAME "command: demo" COMMAND
    ${PROJECT_SOURCE_DIR}/examples/cli/demo $<TARGET_FILE:outcore_command> 16 1)
endif()
if(OUTCORE_BUILD_COMMAND AND OUTCORE_INSTALL)
  add_test(NAME "package: the command" COMMAND sh -c
    [[work=$(mktemp -d) && trap 'rm -r "$work"' EXIT && "$0" --install "$1" --prefix "$work" && "$work/$2/outcore" --generate man | cmp - "$work/$3/man1/outcore.1"]]
    ${CMAKE_COMMAND} ${PROJECT_BINARY_DIR} ${CMAKE_INSTALL_BINDIR} ${CMAKE_INSTALL_MANDIR})
endif()

foreach(way find_package compiled add_subdirectory FetchContent pkg-config debian bare-system old-project old-xxhash)
  add_test(NAME "package: ${way}" COMMAND
    ${CMAKE_CURRENT_SOURCE_DIR}/package/check ${way} ${PROJECT_SOURCE_DIR} ${CMAKE_CXX_COMPILER})
endforeach()
set_tests_properties("package: debian" PROPERTIES SKIP_RETURN_CODE 77) # There is no dpkg.

# The first error that the compiler prints must match the advice. The library is parsed only once.
set(compile ${CMAKE_CXX_COMPILER} -std=c++20 -I${PROJECT_SOURCE_DIR}/include
  -I${OUTCORE_BOOST_INCLUDE_DIR} -I${OUTCORE_XXHASH_INCLUDE_DIR})
set(library ${CMAKE_CURRENT_BINARY_DIR}/library.hpp)
file(CONFIGURE OUTPUT ${library} CONTENT "#include <outcore/outcore.hpp>\n")
add_test(NAME "mistake: none" COMMAND ${compile} -x c++-header ${library} -o ${library}.gch)
set_tests_properties("mistake: none" PROPERTIES FIXTURES_SETUP parsed_library)

function(outcore_test_mistake name advice)
  add_test(NAME "mistake: ${name}" COMMAND sh -c [["$0" "$@" 2>&1 | grep -m 1 'error']]
    ${compile} -fsyntax-only -include ${library} -DMISTAKE_${name} ${CMAKE_CURRENT_SOURCE_DIR}/mistakes.cpp)
  set_tests_properties("mistake: ${name}" PROPERTIES
    PASS_REGULAR_EXPRESSION "${advice}" FIXTURES_REQUIRED parsed_library)
endfunction()

outcore_test_mistake(view_as_record "use a type that owns it")
outcore_test_mistake(no_codec "it needs a codec")
outcore_test_mistake(view_as_member "a member of this struct cannot be stored")
outcore_test_mistake(no_order "pass an order")
outcore_test_mistake(key_as_order "must be outcore::by")
outcore_test_mistake(key_without_order "pass the order that the records are sorted by")
outcore_test_mistake(pointer_as_key "would sort by address")
outcore_test_mistake(raw_strings "use read_lines")
outcore_test_mistake(field_as_aggregate "is a call such as outcore::agg::sum")
outcore_test_mistake(state_by_value "change the state through that reference")
outcore_test_mistake(mutable_function "must not be mutable")
outcore_test_mistake(order_as_condition "must be outcore::on")
outcore_test_mistake(swapped_where "a left and then a right record")
outcore_test_mistake(band_on_tuple "put the band on one member")
outcore_test_mistake(pointer_as_join_key "would match by address")
