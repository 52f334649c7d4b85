# Fails if a header includes one from a higher layer, or a program includes one that is not public.
# Run it with cmake -P.
cmake_minimum_required(VERSION 3.21)
get_filename_component(root ${CMAKE_CURRENT_LIST_DIR} DIRECTORY)

# From the bottom up. A folder comes after its own subfolders.
set(layers
  core/cpu core memory record system context stream io spill
  storage/pool storage/commit storage/pages storage
  sort/job sort/in_memory sort/slice sort/merging sort/forming sort/typed sort
  join/condition join/output join/block join/merge join
  group containers/heap containers csv parquet/format parquet/read parquet/write parquet
  query/types query/functions query/expression query/execute query/table query/logical
  query/optimize query/plan query/script query/sql mpi)

function(check_includes file allowed)
  file(STRINGS ${root}/${file} includes REGEX "^#include <outcore/.*/")
  foreach(line IN LISTS includes)
    string(REGEX REPLACE "^#include <outcore/(.*)/[^/]*$" "\\1" folder "${line}")
    if(NOT folder IN_LIST allowed)
      message(SEND_ERROR "${file} may not use ${folder}/: ${line}")
    endif()
  endforeach()
endfunction()

file(GLOB_RECURSE headers RELATIVE ${root}/include/outcore ${root}/include/outcore/*pp)
foreach(header IN LISTS headers)
  get_filename_component(layer ${header} DIRECTORY)
  list(FIND layers "${layer}" height)
  if(layer AND height LESS 0)
    message(SEND_ERROR "${header} is in no layer")
  elseif(layer)
    math(EXPR count "${height} + 1")
    list(SUBLIST layers 0 ${count} allowed)
    if(layer MATCHES "^(sort|join|group|containers|csv|parquet)")
      list(FILTER allowed EXCLUDE REGEX "^storage") # The operators need no random access.
    endif()
    if(layer STREQUAL mpi)
      list(FILTER allowed EXCLUDE REGEX "^(storage|csv|parquet|query)")
    endif()
    if(layer STREQUAL group)
      list(FILTER allowed EXCLUDE REGEX "^join") # It stands beside group, not below it.
    endif()
    check_includes(include/outcore/${header} "${allowed}")
  endif()
endforeach()

file(GLOB_RECURSE programs RELATIVE ${root} ${root}/examples/*pp ${root}/bench/*pp)
foreach(program IN LISTS programs)
  check_includes(${program} "")
endforeach()
