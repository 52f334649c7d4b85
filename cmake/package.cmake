# Sets up CPack. It makes an archive, and where dpkg is installed, a Debian package too.
set(CPACK_GENERATOR TGZ)
set(CPACK_PACKAGE_FILE_NAME outcore-${PROJECT_VERSION})
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
set(CPACK_STRIP_FILES ON)
set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_IGNORE_FILES "/[.]git/" "^${PROJECT_SOURCE_DIR}/build[^/]*/")

find_program(OUTCORE_DPKG_SHLIBDEPS dpkg-shlibdeps)
mark_as_advanced(OUTCORE_DPKG_SHLIBDEPS)
if(OUTCORE_DPKG_SHLIBDEPS)
  list(APPEND CPACK_GENERATOR DEB)
endif()
set(CPACK_PACKAGE_CONTACT "The outcore project" CACHE STRING "The maintainer of the Debian package")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_COMPRESSION_TYPE xz)
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
  "A header-only C++20 library of external-memory sorts, joins, group-bys and\ncontainers.")
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libboost-dev (>= 1.74), libxxhash-dev (>= 0.8)")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
  "liblz4-dev, libzstd-dev, zlib1g-dev, libsnappy-dev, libbrotli-dev, mpi-default-dev")
if(OUTCORE_BUILD_COMMAND)
  string(APPEND CPACK_DEBIAN_PACKAGE_DESCRIPTION
    " The outcore command does the same jobs on CSV, Parquet and\nJSON Lines files, and runs SQL on them.")
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON) # Adds the libraries that the command links.
else()
  set(CPACK_DEBIAN_PACKAGE_ARCHITECTURE all)
endif()
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/debian-layout.cmake)
set(CPACK_VERBATIM_VARIABLES ON)

include(CPack)
