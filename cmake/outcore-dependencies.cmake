# Defines outcore::dependencies, or sets outcore_MISSING to a message. It serves both the source
# tree and the installed package.

# A project with an old minimum version of CMake would otherwise let option() discard its
# set(OUTCORE_WITH_LZ4 ON). The policy ends with this file.
cmake_policy(SET CMP0077 NEW)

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
else()
  file(STRINGS ${OUTCORE_XXHASH_INCLUDE_DIR}/xxhash.h outcore_XXHASH_VERSION
       REGEX "^#define +XXH_VERSION_(MAJOR|MINOR) +[0-9]+")
  string(REGEX REPLACE "^[^0-9]*([0-9]+)[^0-9]*([0-9]+).*" "\\1.\\2" outcore_XXHASH_VERSION
         "${outcore_XXHASH_VERSION}")
  if(outcore_XXHASH_VERSION VERSION_LESS 0.8)
    string(APPEND outcore_MISSING "outcore needs xxHash 0.8 or later, as older versions give other "
           "checksums, but ${OUTCORE_XXHASH_INCLUDE_DIR} has ${outcore_XXHASH_VERSION}. ")
  endif()
endif()

# The only libraries that can be linked. Programs see a macro with the option's name.
option(OUTCORE_WITH_LZ4 "Link LZ4, for <outcore/lz4.hpp> and Parquet" OFF)
option(OUTCORE_WITH_ZSTD "Link Zstandard, for <outcore/zstd.hpp> and Parquet" OFF)
option(OUTCORE_WITH_ZLIB "Link zlib, for <outcore/gzip.hpp> and Parquet" OFF)
option(OUTCORE_WITH_SNAPPY "Link Snappy, for Parquet" OFF)
option(OUTCORE_WITH_BROTLI "Link Brotli's decoder, for Parquet" OFF)
set(outcore_COMPRESSORS "")
macro(outcore_find_compressor name header library package)
  if(OUTCORE_WITH_${name})
    find_path(OUTCORE_${name}_INCLUDE_DIR ${header})
    find_library(OUTCORE_${name}_LIBRARY ${library})
    if(NOT OUTCORE_${name}_INCLUDE_DIR OR NOT OUTCORE_${name}_LIBRARY)
      string(APPEND outcore_MISSING "OUTCORE_WITH_${name} is on: install ${package}, or turn it off. ")
    endif()
    list(APPEND outcore_COMPRESSORS ${name})
  endif()
endmacro()
outcore_find_compressor(LZ4 lz4.h lz4 liblz4-dev)
outcore_find_compressor(ZSTD zstd.h zstd libzstd-dev)
outcore_find_compressor(ZLIB zlib.h z zlib1g-dev)
outcore_find_compressor(SNAPPY snappy-c.h snappy libsnappy-dev)
outcore_find_compressor(BROTLI brotli/decode.h brotlidec libbrotli-dev)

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
