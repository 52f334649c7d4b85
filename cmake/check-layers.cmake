# Fails if a header includes one from a higher layer. Run it with cmake -P.
cmake_minimum_required(VERSION 3.21)

set(below "")
foreach(layer core record io storage sort join group csv
    query/value query/expression query/step query/cost query/plan query/table query/script)
  list(APPEND below ${layer})
  set(allowed ${below})
  if(layer STREQUAL group)
    list(REMOVE_ITEM allowed join) # It stands beside group, not below it.
  endif()
  file(GLOB_RECURSE headers ${CMAKE_CURRENT_LIST_DIR}/../include/outcore/${layer}/*.hpp)
  foreach(header IN LISTS headers)
    file(STRINGS ${header} includes REGEX "^#include <outcore/")
    foreach(line IN LISTS includes)
      string(REGEX REPLACE "^#include <outcore/(.*)/[^/]*$" "\\1" folder "${line}")
      if(NOT folder IN_LIST allowed)
        message(SEND_ERROR "${header} reaches upward: ${line}")
      endif()
    endforeach()
  endforeach()
endforeach()

file(GLOB_RECURSE headers RELATIVE ${CMAKE_CURRENT_LIST_DIR}/../include/outcore
     ${CMAKE_CURRENT_LIST_DIR}/../include/outcore/*.hpp)
foreach(header IN LISTS headers)
  get_filename_component(folder ${header} DIRECTORY)
  if(folder AND NOT folder IN_LIST below)
    message(SEND_ERROR "${header} is in no layer")
  endif()
endforeach()
