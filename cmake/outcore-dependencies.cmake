# Defines outcore::dependencies, or sets outcore_MISSING to a message. It serves both the source
# tree and the installed package.
set(outcore_MISSING "")
if(TARGET outcore::dependencies)
  return()
endif()

find_package(Threads QUIET)
find_path(OUTCORE_BOOST_INCLUDE_DIR boost/iterator/iterator_facade.hpp
          HINTS ${Boost_INCLUDE_DIRS} ${Boost_ROOT} ${BOOST_ROOT} ENV BOOST_ROOT
          PATH_SUFFIXES include)
find_path(OUTCORE_XXHASH_INCLUDE_DIR xxhash.h)
mark_as_advanced(OUTCORE_BOOST_INCLUDE_DIR OUTCORE_XXHASH_INCLUDE_DIR)

if(NOT Threads_FOUND)
  string(APPEND outcore_MISSING "outcore needs a threads library. ")
endif()
if(NOT OUTCORE_BOOST_INCLUDE_DIR)
  string(APPEND outcore_MISSING "outcore needs the Boost headers, 1.74 or later: "
                                "install libboost-dev or set OUTCORE_BOOST_INCLUDE_DIR. ")
endif()
if(NOT OUTCORE_XXHASH_INCLUDE_DIR)
  string(APPEND outcore_MISSING "outcore needs xxhash.h, 0.8 or later: "
                                "install libxxhash-dev or set OUTCORE_XXHASH_INCLUDE_DIR. ")
endif()

# The only libraries that can be linked. Programs see a macro with the option's name.
option(OUTCORE_WITH_LZ4 "Link LZ4, for <outcore/lz4.hpp>" OFF)
option(OUTCORE_WITH_ZSTD "Link Zstandard, for <outcore/zstd.hpp>" OFF)
set(outcore_COMPRESSORS "")
foreach(outcore_NAME IN ITEMS LZ4 ZSTD)
  if(OUTCORE_WITH_${outcore_NAME})
    string(TOLOWER ${outcore_NAME} outcore_FILE)
    find_path(OUTCORE_${outcore_NAME}_INCLUDE_DIR ${outcore_FILE}.h)
    find_library(OUTCORE_${outcore_NAME}_LIBRARY ${outcore_FILE})
    if(NOT OUTCORE_${outcore_NAME}_INCLUDE_DIR OR NOT OUTCORE_${outcore_NAME}_LIBRARY)
      string(APPEND outcore_MISSING "OUTCORE_WITH_${outcore_NAME} is on: "
                                    "install lib${outcore_FILE}-dev, or turn it off. ")
    endif()
    list(APPEND outcore_COMPRESSORS ${outcore_NAME})
  endif()
endforeach()

if(NOT outcore_MISSING)
  add_library(outcore::dependencies INTERFACE IMPORTED)
  target_link_libraries(outcore::dependencies INTERFACE Threads::Threads)
  target_include_directories(outcore::dependencies INTERFACE
    ${OUTCORE_BOOST_INCLUDE_DIR} ${OUTCORE_XXHASH_INCLUDE_DIR})
  foreach(outcore_NAME IN LISTS outcore_COMPRESSORS)
    target_include_directories(outcore::dependencies INTERFACE ${OUTCORE_${outcore_NAME}_INCLUDE_DIR})
    target_link_libraries(outcore::dependencies INTERFACE ${OUTCORE_${outcore_NAME}_LIBRARY})
    target_compile_definitions(outcore::dependencies INTERFACE OUTCORE_WITH_${outcore_NAME})
  endforeach()
endif()
