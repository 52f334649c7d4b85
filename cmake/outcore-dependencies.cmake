# Defines outcore::dependencies, or sets outcore_MISSING to a message. It serves both the source
# tree and the installed package. Only headers are needed, so only headers are looked for.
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

if(NOT outcore_MISSING)
  add_library(outcore::dependencies INTERFACE IMPORTED)
  target_link_libraries(outcore::dependencies INTERFACE Threads::Threads)
  target_include_directories(outcore::dependencies INTERFACE
    ${OUTCORE_BOOST_INCLUDE_DIR} ${OUTCORE_XXHASH_INCLUDE_DIR})
endif()
