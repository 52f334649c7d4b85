# Fails if a header includes one from a higher layer. Run it with cmake -P.
cmake_minimum_required(VERSION 3.21)

set(allowed "")
foreach(layer core record io storage sort join group)
  list(REMOVE_ITEM allowed join) # It stands beside group, not below it.
  list(APPEND allowed ${layer})
  file(GLOB headers ${CMAKE_CURRENT_LIST_DIR}/../include/outcore/${layer}/*.hpp)
  foreach(header IN LISTS headers)
    file(STRINGS ${header} includes REGEX "^#include <outcore/")
    foreach(line IN LISTS includes)
      string(REGEX REPLACE "^#include <outcore/([^/>]*).*" "\\1" folder "${line}")
      if(NOT folder IN_LIST allowed)
        message(SEND_ERROR "${header} reaches upward: ${line}")
      endif()
    endforeach()
  endforeach()
endforeach()
