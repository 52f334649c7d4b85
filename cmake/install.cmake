# Installs the headers, the CMake package and the pkg-config file. An installed tree
# can be moved: nothing in it names its prefix.
include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/outcore)

install(DIRECTORY include/outcore TYPE INCLUDE)
install(FILES LICENSE README.md CHANGELOG.md DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/outcore)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/outcore)

install(TARGETS outcore EXPORT outcore-targets)
install(EXPORT outcore-targets NAMESPACE outcore:: DESTINATION ${package_dir})
write_basic_package_version_file(outcore-config-version.cmake
  COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES cmake/outcore-config.cmake cmake/outcore-dependencies.cmake cmake/outcore-compiled.cmake
              cmake/outcore-mpi.cmake ${PROJECT_BINARY_DIR}/outcore-config-version.cmake
        DESTINATION ${package_dir})

file(RELATIVE_PATH pkg_config_to_headers
     ${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
# Boost and xxHash are named only if the compiler would not find them by itself.
set(dependency_dirs ${OUTCORE_BOOST_INCLUDE_DIR} ${OUTCORE_XXHASH_INCLUDE_DIR})
list(REMOVE_DUPLICATES dependency_dirs)
list(REMOVE_ITEM dependency_dirs "" ${CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES})
list(TRANSFORM dependency_dirs REPLACE " " "\\\\ ")
list(TRANSFORM dependency_dirs PREPEND " -I")
list(JOIN dependency_dirs "" pkg_config_dependencies)
configure_file(cmake/outcore.pc.in outcore.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/outcore.pc DESTINATION ${CMAKE_INSTALL_DATADIR}/pkgconfig)

if(PROJECT_IS_TOP_LEVEL)
  include(cmake/package.cmake)
endif()
